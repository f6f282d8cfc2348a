"""Test vectors for the three linear programs, each on data that are given outright."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from types import ModuleType
from typing import TypeAlias

from flint import arb

from qkdcert.records import run_from_dict
from qkdcert.verify.certification.witnesses import find_witness
from qkdcert.verify.checker.balls import Infeasible, ball
from qkdcert.verify.checker.derivation import Enclosure
from qkdcert.verify.checker.passive.decoy_lps import IDEAL_ERROR, YIELD, decoy_rows, noise_rows
from qkdcert.verify.checker.passive.programs import Program, optimum
from qkdcert.verify.conformance.oracles.definitions import (
    BITS,
    Arguments,
    Faults,
    Function,
    Knobs,
    Truth,
    marks,
    to_digits,
)
from qkdcert.verify.conformance.oracles.symptoms import off_by_at_most
from qkdcert.verify.conformance.oracles.whole_runs import derivation
from qkdcert.verify.conformance.vectors.sets import HIGHER, LOWER, Signature, converted

from .runs import WIDE_SOURCE, run_document

FAULTS = {
    "dropped_tail": "the decoy rows drop the Poisson tail beyond the cut-off",
    "wrong_direction": "a linear program minimises where it should maximise, or the reverse",
    "equal_yields": "all settings share their yields, as if every trace distance were 0",
    "no_distance_rows": "the trace-distance rows are left out",
    "no_white_noise": "the noise-suppressing rows leave out the white noise (1 - lambda) y1/2",
    "solver_tolerance": "the solver's absolute tolerances swamp small gains; scale the program",
}
# A solver's default tolerance is about 1e-7 on each gain, and a yield is a gain over some p_1.
SYMPTOMS = {"solver_tolerance": off_by_at_most(lambda vector: 1e-5, or_fails=True)}

_DECOYS = ("photon_statistics", "tails", "trace_distances", "gain_lower", "gain_upper")
_SMALL_GAIN = 1e-4

_Stage: TypeAlias = "Enclosure | tuple[_Stage, ...]"


@dataclass(frozen=True)
class _Problem:
    sign: int
    statistics: list[list[Fraction]]
    tails: list[Fraction]
    distances: list[list[list[Fraction]]]
    lower: list[Fraction]
    upper: list[Fraction]
    lambdas: list[Fraction] | None = None
    """Only the error program has them."""
    y1_lower: Fraction = Fraction(0)

    def solve(self) -> arb:
        # The core's rows take the tail as 1 − Σp, so the given one goes into the lower gain.
        settings = zip(self.lower, self.statistics, self.tails, strict=True)
        lower = [gain + 1 - sum(statistics) - tail for gain, statistics, tail in settings]
        rows = decoy_rows(
            _balls(self.statistics),
            list(map(_balls, self.distances)),
            list(map(ball, lower)),
            list(map(ball, self.upper)),
            1 if self.lambdas else 2,
        )
        if self.lambdas:
            # The search for a witness leaves room for rounding only in rows that are inexact.
            lambdas = [ball(factor) + arb(0, 2.0 ** (-2 * BITS)) for factor in self.lambdas]
            rows |= noise_rows(lambdas, ball(self.y1_lower))
        program = Program("vector", rows, IDEAL_ERROR if self.lambdas else YIELD, self.sign)
        return optimum(program, find_witness(program, BITS), "the program is infeasible")


def _balls(rows: list[list[Fraction]]) -> list[list[arb]]:
    return [list(map(ball, row)) for row in rows]


def _enclose(problem: _Problem) -> Truth:
    white_noise = (1 - min(problem.lambdas or [Fraction(1)])) * problem.y1_lower / 2
    return Truth(problem.solve(), max(min(problem.upper), white_noise))


def _faults(problem: _Problem) -> Faults:
    def everywhere(distance: int) -> _Problem:
        distances = [
            [[Fraction(distance)] * len(row) for row in rows] for rows in problem.distances
        ]
        return replace(problem, distances=distances)

    altered = {
        "dropped_tail": replace(problem, tails=[Fraction(0)] * len(problem.tails)),
        "wrong_direction": replace(problem, sign=-problem.sign),
        "equal_yields": everywhere(0),
        "no_distance_rows": everywhere(1),
    }
    if problem.lambdas:
        altered["no_white_noise"] = replace(problem, y1_lower=Fraction(0))
    faults = marks(solver_tolerance=min(problem.upper) < _SMALL_GAIN)
    for flag, each in altered.items():
        faults[flag] = None
        with suppress(Infeasible):
            faults[flag] = each.solve()
    return faults


def _short(value: _Stage) -> object:
    if isinstance(value, Enclosure):
        return 0.0 if value.lower <= 0 else to_digits(value.lower)
    return list(map(_short, value))


def _examples(errors: bool) -> Iterator[Arguments]:
    """The programs of some runs, with their data rounded."""
    basis, gain = ("test", "test_error_gain") if errors else ("key", "key_gain")
    for run in (
        run_document(),
        run_document(10**12, 0.0),
        run_document(10**9, 10.0, edges=(0.1, 0.2), cutoff=3, epsilon=1e-10, test_probability=0.2),
        run_document(10**10, 20.0, source=WIDE_SOURCE, edges=(0.15, 0.3), cutoff=2),
        run_document(10**16, 250.0, edges=(0.01, 0.02, 0.04), dark_count=1e-9),
        run_document(10**13, 100.0, edges=(0.05, 0.1), dark_count=0.0, epsilon=1e-50, cutoff=6),
    ):
        found = derivation(run_from_dict(run)).enclosures
        statistics = found[f"{basis}_photon_statistics"]
        tails = [to_digits(1 - sum(Fraction(p.lower) for p in row)) for row in statistics]
        names = [f"{basis}_trace_distances", f"{gain}_lower", f"{gain}_upper"]
        names += ["lambda_test", "y1_lower"] if errors else []
        yield _short(statistics), tails, *(_short(found[name]) for name in names)


def _sample(errors: bool, knobs: Knobs) -> Arguments:
    """Poisson settings and a planted channel, so that the program is feasible."""
    count, size = knobs.whole(2, 4), knobs.whole(3, 6)
    step, slack = knobs.hundredths(5, 25), knobs.size(-4, -1)
    eta = knobs.size(-7 if knobs.wide else -2, 0)
    yields = [1 - (1 - eta / 100) * (1 - eta) ** n for n in range(40)]
    share = knobs.hundredths(2, 10) if errors else 1
    means = [step * (j + 1) for j in range(count)]
    poisson = [[math.exp(-mean) * mean**n / math.factorial(n) for n in range(40)] for mean in means]
    gains = [share * sum(p * y for p, y in zip(row, yields, strict=True)) for row in poisson]
    apart, shared = knobs.size(-6, -2), 1 if errors else 2
    distances = [
        [[apart * abs(j - k) * (n >= shared) for k in range(count)] for j in range(count)]
        for n in range(size)
    ]
    data: list[object] = [
        [row[:size] for row in poisson],
        [sum(row[size:]) for row in poisson],
        distances,
        [gain * (1 - slack) for gain in gains],
        [gain * (1 + slack) for gain in gains],
        *([[0.99 - j / 500 for j in range(count)], 0.9 * yields[1]] if errors else []),
    ]
    return tuple(converted(data, float, to_digits))


def _through(sign: int, engine: ModuleType, *data: object) -> object:
    statistics, tails, distances, lower, upper, *noise = data
    if not noise:
        bounds = engine.passive.yield_bounds(statistics, distances, lower, upper, tails=tails)
        return bounds[0 if sign > 0 else 1]
    lambdas, y1_lower = noise
    return engine.passive.ideal_error_bound(
        statistics, distances, lambdas, lower, upper, y1_lower, tails=tails
    )


def _function(name: str, sign: int, description: str, *noise: str) -> Function:
    safe = LOWER if sign > 0 else HIGHER
    return Function(
        name=name,
        signature=Signature("linear_programs", (*_DECOYS, *noise), safe, description),
        enclose=lambda *data: _enclose(_Problem(sign, *data)),
        faults=lambda *data: _faults(_Problem(sign, *data)),
        is_ordinary=lambda *data: bool(min(data[4]) >= _SMALL_GAIN / (100 if noise else 1)),
        examples=partial(_examples, bool(noise)),
        sample=partial(_sample, bool(noise)),
        through_engine=partial(_through, sign),
        cost=4,
    )


FUNCTIONS = (
    _function("yield_lower", 1, "the least single-photon yield"),
    _function("yield_upper", -1, "the greatest single-photon yield"),
    _function("ideal_error_upper", -1, "the greatest ideal error", "lambdas", "y1_lower"),
)
