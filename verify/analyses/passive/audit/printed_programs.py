"""The paper's linear programs in cvxpy, variable for variable as printed: a third opinion.

Both engines eliminate the gains and merge the yields that are equal; nothing is eliminated here.
Each variable is measured in units of the most that it can be and each row in units of its largest
term, because gains lie far below any solver's tolerances. The solver's answer is refined, then
checked against the rows and against the bound that its own multipliers give.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeAlias

import cvxpy
import numpy as np
from cvxpy.atoms.affine.binary_operators import multiply
from numpy.typing import NDArray

from qkdcert import numerics
from qkdcert.numerics.highs import OPTIONS, in_own_thread
from qkdcert.records import InfeasibleError, PassiveResult, PassiveRun, PrecisionError
from qkdcert.records.foreign import numpy_defaults
from qkdcert.records.limits import MAX_PHOTON_CUTOFF
from qkdcert.verify.crosscheck.comparison import in_fractions
from qkdcert.verify.settings import global_settings

__all__ = ["TOLERANCE", "third_opinion"]

TOLERANCE = 1e-6
"""The accuracy promised, relative to each optimum or to its scale in scales.py, if larger."""

Floats: TypeAlias = NDArray[np.float64]
Expression: TypeAlias = Any

_ROUNDING = 1e-15
_LEAST_UNIT = 1e-290
# HiGHS's tolerances are absolute, so the cost is magnified and the point is refined in small boxes.
_MAGNIFIED_COST = 1e4
_RADII = (1.0, 1e-3, 1e-6)
_LARGEST_VIOLATION = 1e-12
_GOOD_ENOUGH = 1e-10
# Its own scaling undoes the units for the sake of entries that hardly matter, so it comes last.
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"presolve": "off", "simplex_scale_strategy": 0, "primal_feasibility_tolerance": 1e-8},
    {"presolve": "off", "simplex_scale_strategy": 0, "simplex_strategy": 4},
    {"primal_feasibility_tolerance": 1e-10},
    {},
)


@dataclass(frozen=True)
class _Basis:
    """The data of one program, for the settings whose regions are not empty."""

    statistics: Floats
    """p_{n|j}, as [j, n]."""
    tails: Floats
    distances: Floats
    """D, as [n, j, k]."""
    gain_lower: Floats
    gain_upper: Floats

    @property
    def caps(self) -> Floats:
        """A yield is at most its gain over its probability, or a neighbour's plus their D."""
        own = np.minimum(self.gain_upper, 1)[:, None] / np.maximum(self.statistics, _LEAST_UNIT)
        least: Floats = (own.T[:, None, :] + self.distances).min(axis=2).T
        return least.clip(_LEAST_UNIT, 1)


@dataclass(frozen=True)
class _Matrices:
    """min cost·x with matrix·x ≤ limits, the first rows with equality; any such x is in [0, 1]."""

    cost: Floats
    matrix: Any
    limits: Floats
    equalities: int

    def minimum(self) -> tuple[float, float]:
        """The optimum and an estimate of its error, which is infinite if there is no answer."""
        best = 0.0, math.inf
        for options in _ATTEMPTS:
            point = np.full(len(self.cost), 0.5)
            for radius in _RADII:
                answer = self._solved(point, radius, options)
                if answer is None:
                    answer = self._solved(point, radius, options, elastic=True)
                    if answer and self._dual_bound(0, answer[1]) > _LARGEST_VIOLATION:
                        raise InfeasibleError
                    break
                point = answer[0]
                best = min(best, self._checked(*answer), key=lambda pair: pair[1])
                if best[1] < _GOOD_ENOUGH:
                    return best
        return best

    def _checked(self, point: Floats, multipliers: Floats) -> tuple[float, float]:
        excess = self.matrix @ point - self.limits
        excess[self.equalities :] = excess[self.equalities :].clip(0)
        value, violations = float(self.cost @ point), np.abs(excess)
        if violations.max() > _LARGEST_VIOLATION:
            return value, math.inf
        gap = abs(value - self._dual_bound(1, multipliers))
        return value, gap + float(np.abs(multipliers) @ (violations + _ROUNDING))

    def _solved(
        self, centre: Floats, radius: float, options: dict[str, Any], elastic: bool = False
    ) -> tuple[Floats, Floats] | None:
        """The best point within `radius` of `centre`, and the rows' multipliers.

        The solver sees that box at unit size, so its errors shrink with the radius. If `elastic`,
        the best point is the one that violates the rows least.
        """
        step = cvxpy.Variable(len(centre), bounds=[-1, 1])
        slack = cvxpy.Variable(nonneg=True) if elastic else 0
        # Rows have a few entries of at most 1, so one with more room than this cannot be reached.
        room = np.minimum((self.limits - self.matrix @ centre) / radius, len(centre) + 1)
        split = self.equalities
        rows = [self.matrix[split:] @ step <= room[split:] + slack]
        if split:
            rows.insert(0, self.matrix[:split] @ step == room[:split])
        objective = slack if elastic else _MAGNIFIED_COST * self.cost @ step
        problem: Any = cvxpy.Problem(cvxpy.Minimize(objective), rows)
        try:
            with global_settings():
                warnings.filterwarnings(
                    "ignore", "Solution may be inaccurate|\\s*The problem is either"
                )
                in_own_thread(partial(problem.solve, solver=cvxpy.HIGHS, **OPTIONS, **options))
        except (cvxpy.SolverError, ValueError):
            # cvxpy raises ValueError for a status that it does not know.
            return None
        if problem.status != cvxpy.OPTIMAL:
            return None
        multipliers = np.concatenate([row.dual_value for row in rows])
        multipliers[split:] = multipliers[split:].clip(0)
        point = centre + radius * np.asarray(step.value)
        return point, multipliers if elastic else multipliers / _MAGNIFIED_COST

    def _dual_bound(self, weight: int, multipliers: Floats) -> float:
        """The least Lagrangian in the unit box; with `weight` 0, positive only if infeasible."""
        slopes = weight * self.cost + self.matrix.T @ multipliers
        return float(np.minimum(slopes, 0).sum() - multipliers @ self.limits)


@dataclass
class _Program:
    constraints: list[Any] = field(default_factory=list)

    def variable(self, cap: Any) -> Expression:
        """A variable that the constraints keep between 0 and `cap`."""
        return multiply(cap, cvxpy.Variable(np.shape(cap)))

    def at_most(self, smaller: Expression, larger: Expression, unit: Any) -> None:
        self.constraints.append((smaller - larger) / unit <= 0)

    def optima(self, target: Expression, cap: float, *senses: int) -> list[tuple[float, float]]:
        """The least (sense 1) or greatest (sense −1) value of a variable, each with its error."""
        problem: Any = cvxpy.Problem(cvxpy.Minimize(target / cap), self.constraints)
        data = problem.get_problem_data(cvxpy.SCS)[0]
        rows = data["A"].tocsr(), data["b"], data["dims"].zero
        answers = [_Matrices(sense * data["c"], *rows).minimum() for sense in senses]
        return [
            (float(cap) * min(max(0.0, sense * value), 1.0), float(cap) * error)
            for sense, (value, error) in zip(senses, answers, strict=True)
        ]


def _decoy_program(basis: _Basis, equal: int) -> tuple[_Program, Expression]:
    """What both programs have, in the printed order; settings agree below `equal` photons."""
    program, caps = _Program(), basis.caps
    gain_units = np.clip(basis.gain_upper, _LEAST_UNIT, 1)
    yields, gains = program.variable(caps), program.variable(gain_units)

    explained = multiply(basis.statistics, yields) @ np.ones(caps.shape[1])
    program.at_most(explained, gains, gain_units)
    program.at_most(gains, explained + basis.tails, np.maximum(gain_units, basis.tails))

    j, k = np.nonzero(~np.eye(len(caps), dtype=bool))
    if len(j):
        differences, distances = yields[j] - yields[k], basis.distances[:, j, k].T
        units = np.maximum(np.maximum(caps[j], caps[k]), distances)
        # Each pair appears in both orders, which states the absolute value.
        if equal < caps.shape[1]:
            program.at_most(differences[:, equal:], distances[:, equal:], units[:, equal:])
        program.constraints.append(differences[:, :equal] / units[:, :equal] == 0)

    program.at_most(0, yields, caps)
    program.at_most(yields, 1, 1)
    program.at_most(basis.gain_lower, gains, np.maximum(gain_units, basis.gain_lower))
    program.at_most(gains, basis.gain_upper, np.maximum(gain_units, basis.gain_upper))
    return program, yields


def _require(name: str, error: float, scale: float) -> None:
    if not error <= TOLERANCE / 10 * scale:
        raise PrecisionError(f"cvxpy does not give {name} to a relative {TOLERANCE:.0e}")


def _optima(run: PassiveRun, key: _Basis | None, test: _Basis, lambdas: Floats) -> dict[str, float]:
    y1_lower, y1_upper, y1_error = 0.0, 1.0, 0.0
    if key is not None:
        program, yields = _decoy_program(key, equal=2)
        optima = program.optima(yields[0, 1], key.caps[0, 1], 1, -1)
        (y1_lower, y1_error), (y1_upper, error) = optima
        _require("y1", max(error, y1_error), y1_upper)

    program, errors = _decoy_program(test, equal=1)
    caps, white_noise = test.caps[:, 1], (1 - lambdas) * y1_lower / 2
    if run.analysis.noise_suppression:
        cap = min(1.0, float((caps / lambdas).min()))
        ideal = program.variable(cap)
        program.at_most(lambdas * ideal, errors[:, 1] - white_noise, np.maximum(caps, white_noise))
        program.at_most(0, ideal, cap)
        program.at_most(ideal, 1, 1)
        [(e1_upper, error)] = program.optima(ideal, cap, -1)
        error += float(((1 - lambdas) / lambdas).max()) * y1_error / 2
    else:
        sizes = [(upper - lower, upper) for lower, upper in run.source.test_intervals]
        widest = sizes.index(max(sizes))
        [(e1_upper, error)] = program.optima(errors[widest, 1], caps[widest], -1)
    _require("the single-photon error", error, max(e1_upper, white_noise.max()))
    return {"y1_lower": y1_lower, "y1_upper": y1_upper, "e1_ideal_upper": e1_upper}


def _tail(run: PassiveRun, region: str, setting: int, statistics: Floats) -> float:
    """1 − Σ p_n. The subtraction is off by more than a small gain, so the series is summed."""
    interval = getattr(run.source, f"{region}_intervals")[setting]
    series = numerics.passive.photon_statistics(run.source, region, interval, MAX_PHOTON_CUTOFF)
    if series[-1] > _ROUNDING:
        return max(0.0, 1 - math.fsum(statistics))
    return math.fsum(series[len(statistics) :])


def _basis(
    run: PassiveRun, result: PassiveResult[Any], region: str, settings: list[int], gain: str
) -> _Basis:
    def chosen(stage: str) -> Floats:
        return np.array([getattr(result, stage)[j] for j in settings], dtype=np.float64)

    statistics = chosen(f"{region}_photon_statistics")
    tails = [_tail(run, region, j, row) for j, row in zip(settings, statistics, strict=True)]
    tables = getattr(result, f"{region}_trace_distances")
    distances = [[[table[j][k] for k in settings] for j in settings] for table in tables]
    gains = chosen(f"{gain}_lower"), chosen(f"{gain}_upper")
    return _Basis(statistics, np.array(tails), np.array(distances, dtype=np.float64), *gains)


def _at_guesses(run: PassiveRun, basis: _Basis, guesses: Sequence[Any], trials: Floats) -> _Basis:
    """The design pass's data: the gains' ranges if the counts were the guesses."""
    lower, upper = (
        np.array([bound(run.rounds, run.security.epsilon, x, x) for x in guesses]) / trials
        for bound in (numerics.kato_lower, numerics.kato_upper)
    )
    return replace(basis, gain_lower=lower, gain_upper=upper)


@numpy_defaults()
def third_opinion(run: PassiveRun, result: PassiveResult[Any]) -> dict[str, float] | None:
    """`y1_lower`, `y1_upper` and `e1_ideal_upper`, from the earlier stages of either engine.

    None if no channel explains the counts, or the run's own guesses. Raises PrecisionError if the
    solver's answer cannot be trusted to TOLERANCE.
    """
    result = in_fractions(result)
    keys = [j for j, row in enumerate(result.key_photon_statistics) if row is not None]
    for counts in (run.observed, run.guesses):
        if counts and any(count and j not in keys for j, count in enumerate(counts.key_counts)):
            return None
    key = _basis(run, result, "key", keys, "key_gain") if keys else None
    test = _basis(run, result, "test", list(range(len(result.lambda_test))), "test_error_gain")
    lambdas = np.array(result.lambda_test, dtype=np.float64)
    try:
        if run.guesses is not None:
            test_rounds = run.rounds * run.test_probability
            key_trials = float(run.rounds - test_rounds) * np.array(result.key_probability, float)
            test_trials = float(test_rounds) * np.array(result.test_probability, float)
            guessed = [run.guesses.key_counts[j] for j in keys]
            _optima(
                run,
                key and _at_guesses(run, key, guessed, key_trials[keys]),
                _at_guesses(run, test, run.guesses.test_errors, test_trials),
                lambdas,
            )
        return _optima(run, key, test, lambdas)
    except InfeasibleError:
        return None
