"""What the tuner minimises: −S/t on given counts, under a logarithmic barrier.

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
from .inequality import Goal
from .smoothing import DriftMaps, Slopes, SmoothDrift, soft_maximum, soft_maximum_root

# One stray event moves S by at most this, beside a ln(1/ε) of typically 20 to 50. An interval
# without events would do best with −∞, but gains only e^−7 of the finite-size penalty by it.
LARGEST_WEIGHT = 7.0


class Problem(NamedTuple):
    goal: Goal
    sources: Sequence[DriftMaps]
    """The largest of their drifts counts."""
    counts: Floats
    """Of the key intervals, then of the test shells."""
    rounds: float
    confidence: float
    """ln(1/ε)."""

    @property
    def sifted(self) -> float:
        """The scale of both bounds."""
        shells = self.sources[0].matrices.shape[-1]
        return max(1.0, float(self.counts[:-shells].sum()))


class Point:
    """The objective at one x, in units of the barrier's weight."""

    def __init__(self, problem: Problem, x: Floats, barrier: float) -> None:
        self.problem, self.x, self.barrier = problem, x, barrier
        self._gains = x[:-1] / x.item(-1)
        self.weights = np.log1p(self._gains)
        self._room = room_at(x)
        self._drifts = [
            SmoothDrift(maps, problem.goal, x, problem.rounds / barrier) for maps in problem.sources
        ]
        drift, gaps = soft_maximum([each.value for each in self._drifts])
        self._winnings = (float(problem.counts @ self.weights) - problem.confidence) * x.item(-1)
        self.value = drift - self._winnings / barrier - float(np.log(self._room).sum())
        self.slacks = np.concatenate(
            [self._room / barrier, gaps, *[each.slacks for each in self._drifts]]
        )

    @property
    def surplus(self) -> float:
        """S/t without the barrier."""
        return self._winnings - self.barrier * max(each.unsmoothed for each in self._drifts)

    @property
    def gap(self) -> float:
        """How much more than `surplus` any weights can give, if this point is on the path."""
        return self.barrier * len(self.slacks)

    def drift_slopes(self, duals: Floats) -> Slopes:
        start, end = len(self._room), len(self._room) + len(self._drifts)
        inner = duals[end:].reshape(len(self._drifts), -1)
        slopes = [each.slopes(own) for each, own in zip(self._drifts, inner, strict=True)]
        if len(slopes) == 1:
            return slopes[0]
        gaps, shares = self.slacks[start:end], duals[start:end]
        gradients = np.array([each.gradient for each in slopes])
        roots = [math.sqrt(share) * each.root for share, each in zip(shares, slopes, strict=True)]
        return Slopes(
            (1 / gaps) @ gradients,
            np.concatenate([*roots, soft_maximum_root(shares / gaps, gradients)]),
            shares @ np.array([each.singles for each in slopes]),
        )

    def derivatives(self, duals: Floats) -> tuple[Floats, Floats]:
        """The gradient, and R, where RᵀR stands for the Hessian, and is exact on the path."""
        problem, inverse_scale, walls = self.problem, self.x.item(-1), _walls(len(self.x))
        gradient, root, singles = self.drift_slopes(duals)
        counts, factors = problem.counts / self.barrier, 1 + self._gains
        ratios = self._gains / factors
        gradient -= (1 / self._room) @ walls
        gradient[:-1] -= counts / factors
        gradient[-1] += problem.confidence / self.barrier - counts @ (self.weights - ratios)

        # The curvature is the variance of the score, over events with several photons or none and
        # over those with one. The rows are the changes of the score, over t.
        changes = np.zeros((2, len(counts), len(gradient)))
        changes[:, :, :-1] = np.diag(1 / factors)
        changes[:, :, -1] = -ratios
        changes[1, :, -1] -= problem.goal.wrong / inverse_scale
        singles = singles[:-1] * factors
        rows = np.concatenate([walls, *changes])
        stiffness = np.concatenate(
            [
                duals[: len(walls)] / (self._room * self.barrier),
                np.maximum(counts - singles, 0) / inverse_scale,
                singles / inverse_scale,
            ]
        )
        return gradient, np.concatenate([root, np.sqrt(stiffness)[:, None] * rows])

    def to_wall(self, step: Floats) -> float:
        """The inverse of the multiple of a step that reaches the first wall."""
        return -float((_walls(len(step)) @ step / self._room).min())

    def to_kink(self, other: "Point") -> float | None:
        """How far toward another point the first clearly negative term of c turns positive."""
        here, there = (np.concatenate([each.terms for each in p._drifts]) for p in (self, other))
        crossing = (here < -3) & (there > 0)
        return float((here[crossing] / (here - there)[crossing]).min()) if crossing.any() else None


def room_at(x: Floats) -> Floats:
    """What is positive while t and each |weight| are below LARGEST_WEIGHT."""
    room: Floats = _walls(len(x)) @ x
    room[-1] -= 1 / LARGEST_WEIGHT
    return room


@cache
def _walls(size: int) -> Floats:
    unit = np.eye(size)
    lower, upper = math.expm1(-LARGEST_WEIGHT), math.expm1(LARGEST_WEIGHT)
    return np.concatenate([unit[:-1] - lower * unit[-1], upper * unit[-1] - unit[:-1], unit[-1:]])
