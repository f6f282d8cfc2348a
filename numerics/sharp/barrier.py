"""The weights that make S/t largest on given counts, by Newton steps along the central path.

c is convex in (a, b) and rises with each, so −S/t is convex in (w/t, v/t, 1/t) together, once
ln(1 + c) is taken as c. So t is one more variable, and needs no search of its own. The steps are
taken in x = (a/t, b/t, 1/t), where the kinks of c are straight.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..floats import Floats
from .inequality import Bet, Goal
from .smoothing import DriftMaps, Slopes, SmoothDrift, soft_maximum, soft_maximum_root

# One stray event moves S by at most this, where ln(1/ε) is typically 20 to 50. An interval without
# events would do best with −∞, but gains only e^−7 of the finite-size penalty by it.
LARGEST_WEIGHT = 7.0
# The barrier's last weight, as a share of the sifted bits. Each bound loses a few times this.
ACCURACY = 1e-9
_SHRINK = 0.05
_CENTRED = 0.3
_MOST_STEPS = 50


class Problem(NamedTuple):
    goal: Goal
    sources: Sequence[DriftMaps]
    """The largest of their drifts counts."""
    counts: Floats
    rounds: float
    confidence: float
    """ln(1/ε)."""

    @property
    def tolerance(self) -> float:
        """How many events of a bound are not worth having."""
        shells = self.sources[0].matrices.shape[-1]
        return ACCURACY * max(1.0, float(self.counts[:-shells].sum()))


class _Point:
    """−S/t with the barrier, in units of the barrier's weight."""

    def __init__(self, problem: Problem, x: Floats, weight: float) -> None:
        self.problem, self.x, self.weight = problem, x, weight
        inverse_scale = x.item(-1)
        self.gains = x[:-1] / inverse_scale
        self.scores = np.log1p(self.gains)
        self._walls = _walls(len(x))
        self.room = self._walls @ x
        self.room[-1] -= 1 / LARGEST_WEIGHT
        self._drifts = [
            SmoothDrift(maps, problem.goal, x, problem.rounds / weight) for maps in problem.sources
        ]
        drift, self._shares = soft_maximum([each.value for each in self._drifts])
        rest = (problem.confidence - float(problem.counts @ self.scores)) * inverse_scale / weight
        self.value = drift + rest - float(np.log(self.room).sum())

    def drift_slopes(self) -> Slopes:
        slopes = [each.slopes() for each in self._drifts]
        if len(slopes) == 1:
            return slopes[0]
        shares, gradients = np.array(self._shares), np.array([each.gradient for each in slopes])
        roots = [math.sqrt(share) * each.root for share, each in zip(shares, slopes, strict=True)]
        return Slopes(
            shares @ gradients,
            np.concatenate([*roots, soft_maximum_root(shares, gradients)]),
            shares @ np.array([each.singles for each in slopes]),
        )

    def derivatives(self) -> tuple[Floats, Floats]:
        """The gradient, and a Hessian that is positive definite, and exact on the central path."""
        problem, inverse_scale = self.problem, self.x.item(-1)
        gradient, root, singles = self.drift_slopes()
        counts, factors = problem.counts / self.weight, 1 + self.gains
        walls = self._walls / self.room[:, None]
        gradient -= walls.sum(axis=0)
        gradient[:-1] -= counts / factors
        ratios = self.gains / factors
        gradient[-1] += problem.confidence / self.weight - counts @ (self.scores - ratios)

        # The rows give the changes of the scores, over t: first of w and v, then with s or r.
        changes = np.zeros((2, len(counts), len(gradient)))
        changes[:, :, :-1] = np.diag(1 / factors)
        changes[:, :, -1] = -ratios
        changes[1, :, -1] -= problem.goal.wrong / inverse_scale
        singles = singles[:-1] * factors
        events = np.array([np.maximum(counts - singles, 0), singles])
        changes *= np.sqrt(events / inverse_scale)[:, :, None]
        root = np.concatenate([root, walls, *changes])
        return gradient, root.T @ root

    def reach(self, step: Floats) -> float:
        """How much of a step stays well inside the walls."""
        return 0.99 / max(0.99, -float((self._walls @ step / self.room).min()))


@cache
def _walls(size: int) -> Floats:
    """Rows that are positive while each |weight|, and t, is below LARGEST_WEIGHT."""
    unit = np.eye(size)
    lower, upper = math.expm1(-LARGEST_WEIGHT), math.expm1(LARGEST_WEIGHT)
    return np.concatenate([unit[:-1] - lower * unit[-1], upper * unit[-1] - unit[:-1], unit[-1:]])


def best_bet(problem: Problem) -> Bet:
    weight = max(1.0, float(problem.counts.sum()))
    point = _Point(problem, _start(problem, weight), weight)
    while True:
        point, hessian = _centred(point)
        if point.weight <= problem.tolerance:
            return Bet(problem.goal, 1 / point.x.item(-1), point.scores)
        point = _predicted(point, hessian, max(_SHRINK * point.weight, problem.tolerance))


def _start(problem: Problem, weight: float) -> Floats:
    """Negative weights, at about the distance from the kinks that the barrier asks for."""
    inverse_scale = weight * max(10.0, 10 * len(problem.counts) / problem.confidence)
    stakes = 1 / (problem.counts / (3 * weight) + 2 / inverse_scale)
    return np.append(-stakes, inverse_scale)


def _newton_step(gradient: Floats, hessian: Floats) -> Floats:
    scales = hessian.diagonal() ** -0.5
    balanced = scales[:, None] * hessian * scales
    balanced.flat[:: len(scales) + 1] += 1e-14
    step: Floats = -scales * np.linalg.solve(balanced, scales * gradient)
    return step


def _centred(point: _Point) -> tuple[_Point, Floats]:
    for _ in range(_MOST_STEPS):
        gradient, hessian = point.derivatives()
        step = _newton_step(gradient, hessian)
        decrement = -float(gradient @ step)
        moved = _descended(point, step, decrement)
        if moved is point or decrement < _CENTRED:
            return moved, hessian
        point = moved
    return point, hessian


def _predicted(point: _Point, hessian: Floats, weight: float) -> _Point:
    """The old Hessian with the new gradient gives the path's tangent."""
    lighter = _Point(point.problem, point.x, weight)
    gradient = lighter.derivatives()[0]
    step = _newton_step(gradient, hessian) * (weight / point.weight)
    return _descended(lighter, step, -float(gradient @ step))


def _descended(point: _Point, step: Floats, decrement: float) -> _Point:
    """Backtracks to a lower value, or stays if rounding hides it."""
    length = point.reach(step)
    while length * decrement > 1e-4:
        trial = _Point(point.problem, point.x + length * step, point.weight)
        if trial.value < point.value - 0.1 * length * decrement:
            return trial
        length /= 2
    return point
