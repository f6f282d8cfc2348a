"""The paper's linear programs in cvxpy, variable for variable as printed: a third opinion.

Both engines eliminate the gains and merge the yields that are equal; nothing is eliminated here.
Each variable is measured in units of the most that it can be and each row in units of its largest
term, because gains lie far below any solver's tolerances. The solver's answer is then checked
against the bound that its own multipliers give.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import cvxpy
import numpy as np
from cvxpy.atoms.affine.binary_operators import multiply
from cvxpy.constraints.zero import Equality
from numpy.typing import NDArray

from .... import numerics
from ....records import InfeasibleError, PassiveResult, PassiveRun, PrecisionError
from ....records.limits import MAX_PHOTON_CUTOFF

__all__ = ["TOLERANCE", "third_opinion"]

TOLERANCE = 1e-6
"""The accuracy promised, relative to each optimum or to its scale in scales.py, if larger."""

Floats: TypeAlias = NDArray[np.float64]
Expression: TypeAlias = Any

_ROUNDING = 1e-15
_LEAST_UNIT = 1e-290
# HiGHS accepts no tolerance under 1e-10, so rows and objective are magnified.
_MAGNIFICATIONS = (1e3, 1e5, 1.0)
_LARGEST_VIOLATION = 1e-11
_OPTIONS = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
    "presolve": "off",
    # Its own scaling would undo the units, for the sake of entries that hardly matter.
    "simplex_scale_strategy": 0,
}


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


@dataclass
class _Program:
    """Rows that are at most 0 or equal to 0, over unknowns that any solution keeps in [0, 1]."""

    rows: list[Expression] = field(default_factory=list)
    equalities: list[Expression] = field(default_factory=list)

    def variable(self, cap: Any) -> Expression:
        return multiply(cap, cvxpy.Variable(np.shape(cap)))

    def at_most(self, smaller: Expression, larger: Expression, unit: Any) -> None:
        self.rows.append((smaller - larger) / unit)

    def optimum(self, target: Expression, sense: int, unit: float) -> tuple[float, float]:
        """The least (sense 1) or greatest (sense −1) target, and an estimate of its error."""
        objective, best = sense * target / unit, (0.0, math.inf)
        for magnification in _MAGNIFICATIONS:
            constraints = [magnification * row <= 0 for row in self.rows]
            constraints += [magnification * row == 0 for row in self.equalities]
            if not _solved(magnification * objective, constraints):
                if self._is_infeasible(magnification):
                    raise InfeasibleError
                continue
            violations = [each.violation() / magnification for each in constraints]
            if max(map(np.max, violations)) > _LARGEST_VIOLATION:
                continue
            bound = _dual_bound(magnification * objective, constraints) / magnification
            error = abs(float(objective.value) - bound) + sum(
                np.sum(np.abs(each.dual_value) * (violation + _ROUNDING))
                for each, violation in zip(constraints, violations, strict=True)
            )
            if unit * error < best[1]:
                best = min(max(0.0, float(target.value)), 1.0), unit * float(error)
            if error < TOLERANCE / 1000:
                break
        return best

    def _is_infeasible(self, magnification: float) -> bool:
        """Whether the multipliers of the least violation show that no point meets every row."""
        slack = cvxpy.Variable(nonneg=True)
        constraints = [magnification * row <= slack for row in self.rows]
        constraints += [magnification * row == 0 for row in self.equalities]
        if not _solved(slack, constraints):
            return False
        return _dual_bound(slack, constraints) > magnification * _LARGEST_VIOLATION


def _solved(objective: Expression, constraints: list[Any]) -> bool:
    problem: Any = cvxpy.Problem(cvxpy.Minimize(objective), constraints)
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            problem.solve(solver=cvxpy.HIGHS, **_OPTIONS)
    except (cvxpy.SolverError, ValueError):
        # cvxpy raises ValueError for a status that it does not know.
        return False
    return bool(problem.status == cvxpy.OPTIMAL)


def _dual_bound(objective: Expression, constraints: list[Any]) -> float:
    """The least of the Lagrangian over the unit box, which no feasible objective is below."""
    lagrangian = objective
    for each in constraints:
        signed = isinstance(each, Equality)
        multipliers = each.dual_value if signed else np.maximum(each.dual_value, 0)
        terms: Expression = multiply(multipliers, each.expr)
        lagrangian = lagrangian + terms.sum()
    bound = float(lagrangian.value)
    for unknown, gradient in lagrangian.grad.items():
        slopes = np.ravel(gradient.toarray() if hasattr(gradient, "toarray") else gradient)
        bound += float(np.minimum(slopes, 0).sum() - slopes @ np.ravel(unknown.value, order="F"))
    return bound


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
        program.equalities.append(differences[:, :equal] / units[:, :equal])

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
        y1_lower, y1_error = program.optimum(yields[0, 1], 1, key.caps[0, 1])
        y1_upper, error = program.optimum(yields[0, 1], -1, key.caps[0, 1])
        _require("y1", max(error, y1_error), y1_upper)

    program, errors = _decoy_program(test, equal=1)
    caps, white_noise = test.caps[:, 1], (1 - lambdas) * y1_lower / 2
    if run.analysis.noise_suppression:
        cap = min(1.0, float((caps / lambdas).min()))
        ideal = program.variable(cap)
        program.at_most(lambdas * ideal, errors[:, 1] - white_noise, np.maximum(caps, white_noise))
        program.at_most(0, ideal, cap)
        program.at_most(ideal, 1, 1)
        e1_upper, error = program.optimum(ideal, -1, cap)
        error += float(((1 - lambdas) / lambdas).max()) * y1_error / 2
    else:
        sizes = [(upper - lower, upper) for lower, upper in run.source.test_intervals]
        widest = sizes.index(max(sizes))
        e1_upper, error = program.optimum(errors[widest, 1], -1, caps[widest])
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


def third_opinion(run: PassiveRun, result: PassiveResult[Any]) -> dict[str, float] | None:
    """`y1_lower`, `y1_upper` and `e1_ideal_upper`, from the earlier stages of either engine.

    None if no channel explains the counts, or the run's own guesses. Raises PrecisionError if the
    solver's answer cannot be trusted to TOLERANCE.
    """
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
