"""A seeded global search for the maximum of a piecewise smooth function on a box.

A linear program changes its optimal vertex along ridges of the key length, which leaves several
smooth hills. So the search climbs many times: from samples of the usual ranges, and from hops
away from the best summits found so far.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import Bounds, minimize
from scipy.stats.qmc import LatinHypercube

from .spaces import FLAT, Effort

Point = NDArray[np.float64]

_SAMPLE_SHARE, _POLISH_SHARE = 0.05, 0.06
_FEWEST_SAMPLES = 16
_USUAL_EFFORT = Effort()
_MOST_STEPS = 60
_SAME_HILL = 0.03
_HOP_SHARE, _HOP_SPREAD = 0.4, 0.8
_POLISH_STEP = 0.02


class _Spent(Exception):
    """The evaluations of this stage are used up."""


class _KnownHill(Exception):
    """This climb is about to reach a summit that an earlier one found."""


@dataclass
class _Search:
    merit: Callable[[Point], float]
    limits: Bounds
    usual: Point
    random: np.random.Generator
    effort: Effort
    allowed: int
    best: tuple[float, Point]
    used: int = 0
    summits: list[tuple[float, Point]] = field(default_factory=list)

    def loss(self, point: Point) -> float:
        if self.used >= self.allowed:
            raise _Spent
        self.used += 1
        merit = self.merit(point)
        if merit > self.best[0]:
            self.best = merit, point.copy()
        return -merit

    def inside(self, point: Point) -> Point:
        clipped: Point = np.clip(point, self.limits.lb, self.limits.ub)
        return clipped

    def samples(self, count: int, wide: bool) -> list[Point]:
        """The samples from which a climb can start, the most promising last."""
        lower, upper = self.usual
        if wide:
            lower, upper = self.inside(lower - 2), self.inside(upper + 1)
        shares = LatinHypercube(len(lower), rng=self.random).random(count)
        scored = [(-self.loss(point), point) for point in lower + shares * (upper - lower)]
        return [point for merit, point in sorted(scored, key=lambda pair: pair[0]) if merit > FLAT]

    def hop(self) -> Point:
        """One of the best summits, with some coordinates shifted or drawn afresh."""
        rank = min(int(self.random.geometric(0.6)), len(self.summits))
        point = self.summits[-rank][1]
        moved = self.random.random(len(point)) < min(_HOP_SHARE, 3 / len(point))
        moved[self.random.integers(len(point))] = True
        if self.random.random() < 0.5:
            return np.where(moved, self.random.uniform(*self.usual), point)
        return self.inside(point + moved * self.random.normal(0, _HOP_SPREAD, len(point)))

    def climb(self, start: Point) -> None:
        def stop_on_known_hill(point: Point) -> None:
            if any(np.abs(point - summit).max() < _SAME_HILL for _, summit in self.summits):
                raise _KnownHill

        _, step, tolerance = self.effort
        with suppress(_KnownHill):
            found = minimize(
                self.loss,
                start,
                method="SLSQP",
                bounds=self.limits,
                callback=stop_on_known_hill,
                options={"eps": step, "ftol": tolerance, "maxiter": _MOST_STEPS},
            )
            if -found.fun > FLAT:
                self.summits.append((-found.fun, found.x))
                self.summits.sort(key=lambda pair: pair[0])

    def explore(self, starts: Sequence[Point], sample_size: int) -> None:
        for start in starts:
            self.climb(self.inside(start))
        waiting = self.samples(sample_size, wide=False)
        while True:
            if waiting:
                # The best samples tend to share a hill, so the choice only leans toward them.
                self.climb(waiting.pop(int(len(waiting) * self.random.random() ** 0.5)))
            else:
                waiting = self.samples(sample_size, wide=bool(self.random.integers(2)))
            if self.summits:
                self.climb(self.hop())

    def polish(self) -> None:
        """Finish without derivatives, which a summit on a ridge or a condition does not have."""
        start = self.best[1]
        steps = np.where(start + _POLISH_STEP > self.limits.ub, -_POLISH_STEP, _POLISH_STEP)
        corners = self.inside(np.vstack([start, start + np.diag(steps)]))
        options = {
            "initial_simplex": corners,
            "xatol": 1e-5,
            "fatol": self.effort.tolerance,
            "adaptive": True,
        }
        minimize(self.loss, start, method="Nelder-Mead", bounds=self.limits, options=options)


def maximise(
    merit: Callable[[Point], float],
    limits: ArrayLike,
    usual: ArrayLike,
    starts: Sequence[Sequence[float]],
    seed: int,
    evaluations: int,
    effort: Effort = _USUAL_EFFORT,
) -> Point:
    """The best point met in at most `evaluations` / `effort.cost` calls of `merit`."""
    evaluations //= effort.cost
    lower, upper = np.transpose(limits)
    drawn = np.transpose(usual)
    search = _Search(
        merit,
        Bounds(lower, upper),
        drawn,
        np.random.default_rng(seed),
        effort,
        allowed=evaluations - int(_POLISH_SHARE * evaluations),
        best=(-np.inf, drawn.mean(axis=0)),
    )
    with suppress(_Spent):
        sample_size = max(_FEWEST_SAMPLES, int(_SAMPLE_SHARE * evaluations))
        search.explore([np.array(start) for start in starts], sample_size)
    search.allowed = evaluations
    with suppress(_Spent):
        search.polish()
    return search.best[1]
