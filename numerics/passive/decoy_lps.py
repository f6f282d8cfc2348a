"""The paper's linear programs for y1 and e1_ideal.

The gains are not variables here: Kato's range for each goes straight into its decoy row.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qkdcert.records import InfeasibleError, exact
from qkdcert.records.numbers import refusal

from ..accuracy import require_accuracy
from ..elementwise import Number, maximum
from ..floats import ROUNDOFF, Floats, Real, finite_array, guarded, varies
from ..lanes import current, met
from ..program import Goal, Program, Vertex
from ..simplex import Optimum, optimise
from ..vertices import Programs, optimise_all
from .layout import Layout, error_vertex, layout_of, yield_vertices
from .source import Basis, Statistics

# A variable that is bound to be 0 still needs a unit.
_LEAST_UNIT = 1e-290
# Photon numbers above this are looked at, and join the tail if they cannot matter.
_ALWAYS_KEPT = 6


class GainRange(NamedTuple):
    lower: Sequence[Number]
    upper: Sequence[Number]


class DecoyBounds(NamedTuple):
    """The three optima, and estimates of their absolute errors."""

    y1_lower: Number
    y1_upper: Number
    e1_upper: Number
    errors: tuple[Number, Number, Number]
    marginal: bool
    """True if a program is feasible only within rounding."""

    def loosened(self) -> "DecoyBounds":
        """The bounds moved by their errors, each toward less key."""
        lower, upper, error = self.errors
        loose = maximum(0.0, self.y1_lower - lower), self.y1_upper + upper, self.e1_upper + error
        return DecoyBounds(*loose, self.errors, self.marginal)


def decoy_bounds(statistics: Statistics, key: GainRange, test: GainRange) -> DecoyBounds:
    """y1^L, y1^U and e1_ideal^U. Raises InfeasibleError."""
    lower, upper = _yields(statistics.key, key)
    error = _error(statistics.test, test, lower, statistics.widest)
    errors = lower.error, upper.error, error.error
    marginal = lower.marginal or upper.marginal or error.marginal
    return DecoyBounds(lower.value, upper.value, error.value, errors, marginal)


def _yields(basis: Basis, gains: GainRange) -> tuple[Optimum, Optimum]:
    if not basis.settings:
        return Optimum(0.0, 0.0), Optimum(1.0, 0.0)
    try:
        layout, program = _program(basis, gains, 2, None)
        least, greatest = yield_vertices(layout, basis.photon_statistics[:, 0], basis.distances)
        return _optimum(program, Goal(1, 1), least), _optimum(program, Goal(1, -1), greatest)
    except InfeasibleError:
        raise InfeasibleError("the linear program for the yields is infeasible") from None


def _error(basis: Basis, gains: GainRange, y1_lower: Optimum, widest: int | None) -> Optimum:
    try:
        layout, program = _program(basis, gains, 1, y1_lower if widest is None else None)
        if widest is None:
            target, tightest = program.pattern.size - 1, _tightest(basis, gains, y1_lower.value)
        else:
            target, tightest = layout.variables.item(1, widest), widest
        numbers, settings = layout.variables.shape
        guess = error_vertex(settings, numbers, widest is None, tightest)
        return _optimum(program, Goal(target, -1), guess)
    except InfeasibleError:
        raise InfeasibleError("the linear program for the test errors is infeasible") from None


def _tightest(basis: Basis, gains: GainRange, y1_lower: Number) -> int:
    """The setting that leaves the least room for e1_ideal. In a batch, at the first point."""
    *upper, y1 = (x.item(0) if varies(x) else x for x in (*gains.upper, y1_lower))
    singles = np.maximum(basis.photon_statistics[:, 1], _LEAST_UNIT)
    return int((np.minimum(upper, 2.0) / singles - basis.noise * (y1 / 2)).argmin())


def _optimum(program: Program | Programs, goal: Goal, guess: Vertex) -> Optimum:
    if isinstance(program, Program):
        return optimise(program, goal, guess)
    lanes = current()
    value, error, infeasible = optimise_all(program, goal, guess, np.flatnonzero(lanes.together))
    met(np.isfinite(value) | infeasible)
    if lanes.branch(infeasible):
        raise InfeasibleError
    return Optimum(value, error)


def _program(
    basis: Basis, gains: GainRange, shared: int, y1_lower: Optimum | None
) -> tuple[Layout, Program | Programs]:
    """The decoy and trace-distance rows, and with `y1_lower` the noise-suppressing ones.

    In a batch, what differs among the points has them along a first axis.
    """
    ends: Any = gains
    points: tuple[int, ...] = ()
    if varies(*gains.lower, *gains.upper, y1_lower and y1_lower.value):
        points = current().together.shape
        ends = [np.stack([np.broadcast_to(x, points) for x in end], axis=-1) for end in gains]
    # No sum of yields times probabilities comes near 2.
    lower, upper = np.minimum(ends, 2.0)
    statistics, tails, distances = basis.photon_statistics.T, basis.tails, basis.distances
    if len(statistics) > _ALWAYS_KEPT + 1:
        beyond = statistics[::-1].cumsum(axis=0)[::-1]
        least = upper[current().together].min(axis=0) if points else upper
        kept = max(_ALWAYS_KEPT + 1, int((beyond > ROUNDOFF / 64 * least).any(axis=1).sum()))
        tails = tails + statistics[kept:].sum(axis=0)
        statistics, distances = statistics[:kept], distances[:kept]
    layout = layout_of(len(tails), len(statistics), shared, y1_lower is not None)

    # A yield is at most its gain over its probability, or a neighbour's plus their distance.
    # Twice that serves as its unit, and leaves the new bound of 1 redundant.
    caps = upper[..., None, :] / np.maximum(statistics, _LEAST_UNIT)
    caps = 2 * (caps[..., None, :] + distances).min(axis=-1)
    size, values = layout.pattern.size, layout.values.copy()
    units, limits = np.empty((*points, size)), np.empty(points + layout.limits.shape)
    units[..., layout.variables], limits[...] = caps, layout.limits
    values[layout.decoy_entries] = statistics.T.ravel()
    limits[..., 0, layout.decoy_rows], limits[..., 1, layout.decoy_rows] = lower - tails, upper
    allowed = distances.ravel()[layout.pair_distances]
    limits[..., 0, layout.pair_rows], limits[..., 1, layout.pair_rows] = -allowed, allowed
    limits[..., 2, layout.pair_rows] = basis.distance_error * layout.pair_photons
    if y1_lower is not None:
        lambdas = 1 - basis.noise
        units[..., -1] = (caps[..., 1, :] / np.maximum(lambdas, ROUNDOFF)).min(axis=-1)
        values[layout.lambda_entries] = -lambdas
        limits[..., 0, layout.noise_rows] = np.multiply.outer(y1_lower.value / 2, basis.noise)
        limits[..., 2, layout.noise_rows] = np.multiply.outer(y1_lower.error / 2, basis.noise)
    limits[..., 1, :size] = units = np.maximum(np.minimum(units, 1), _LEAST_UNIT)
    return layout, (Programs if points else Program.scaled)(layout.pattern, values, limits, units)


def _given(
    photon_statistics: ArrayLike,
    trace_distances: ArrayLike,
    gains: tuple[ArrayLike, ArrayLike],
    tails: ArrayLike | None,
    shared: int,
) -> tuple[Basis, GainRange]:
    """A caller's data for one program, checked."""
    statistics = finite_array(photon_statistics, "photon_statistics", 2)
    count, numbers = statistics.shape
    if not count or numbers < 2 or statistics.min() < 0 or statistics.sum(axis=1).max() > 1 + 1e-9:
        allowed = "probabilities p_0, p_1, ... with a sum of at most 1, for one setting or more"
        raise refusal("photon_statistics", statistics.tolist(), allowed)
    distances = finite_array(trace_distances, "trace_distances", 3)
    if distances.shape != (numbers, count, count) or distances.min() < 0:
        allowed = f"distances of at least 0, in an array of shape {(numbers, count, count)}"
        raise refusal("trace_distances", distances.tolist(), allowed)
    distances = np.minimum(distances, distances.transpose(0, 2, 1))
    distances[:shared] = 0

    lower = _per_setting(gains[0], "gain_lower", count)
    upper = _per_setting(gains[1], "gain_upper", count)
    if (lower > upper).any() or upper.min() < 0:
        raise InfeasibleError("a gain's range is empty or negative")
    rest = np.maximum(1 - statistics.sum(axis=1), 0)
    if tails is not None:
        rest = _probabilities(tails, "tails", count)
    basis = Basis(list(range(count)), [], statistics, rest, np.zeros(count), distances, 0.0, 0.0)
    return basis, GainRange(np.maximum(lower, 0).tolist(), upper.tolist())


def _per_setting(values: ArrayLike, key: str, count: int) -> Floats:
    array = finite_array(values, key, 1)
    if len(array) != count:
        raise refusal(key, array.tolist(), f"{count} entries, one per setting")
    return array


def _probabilities(values: ArrayLike, key: str, count: int) -> Floats:
    array = _per_setting(values, key, count)
    if array.min() < 0 or array.max() > 1:
        raise refusal(key, array.tolist(), "numbers from 0 to 1")
    return array


@guarded
def yield_bounds(
    photon_statistics: ArrayLike,
    trace_distances: ArrayLike,
    gain_lower: ArrayLike,
    gain_upper: ArrayLike,
    *,
    tails: ArrayLike | None = None,
) -> tuple[float, float]:
    """(y1^L, y1^U), from p_{n|j} as [j][n], the distances as [n][j][k] and the gains' ranges.

    `tails` gives 1 − Σ p_{n|j} where subtraction would lose it. Raises InfeasibleError.
    """
    given = _given(photon_statistics, trace_distances, (gain_lower, gain_upper), tails, 2)
    lower, upper = _yields(*given)
    scale = max(upper.value, min(given[1].upper), _LEAST_UNIT)
    require_accuracy("a bound on y1", max(lower.error, upper.error), scale)
    return lower.value, upper.value


@guarded
def ideal_error_bound(
    photon_statistics: ArrayLike,
    trace_distances: ArrayLike,
    lambdas: ArrayLike,
    gain_lower: ArrayLike,
    gain_upper: ArrayLike,
    y1_lower: Real,
    *,
    tails: ArrayLike | None = None,
) -> float:
    """e1_ideal^U, from the test basis's data in the form that `yield_bounds` takes."""
    basis, gains = _given(photon_statistics, trace_distances, (gain_lower, gain_upper), tails, 1)
    noise = 1 - _probabilities(lambdas, "lambdas", len(basis.settings))
    y1 = exact(y1_lower, "y1_lower")
    if not 0 <= y1 <= 1:
        raise refusal("y1_lower", y1_lower, "a number from 0 to 1")
    optimum = _error(basis._replace(noise=noise), gains, Optimum(float(y1), 0.0), None)
    scale = max(optimum.value, min(gains.upper), float(y1), _LEAST_UNIT)
    require_accuracy("the bound on e1_ideal", optimum.error, scale)
    return float(optimum.value)
