"""A seeded search for the maximum of a function that is cheap per point, and dear per call.

Several climbs advance together, so that a step of all of them takes two calls: one for the points
that fix a parabola around each, and one for the points that those parabolas propose. The spacing
of the first shrinks with the steps, which carries a climb over kinks and small jumps.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from qkdcert.numerics.floats import Floats

from .spaces import FLAT

_SAMPLE_SHARE, _FEWEST_SAMPLES, _MOST_SAMPLES = 0.12, 16, 1000
_MOST_CLIMBS, _USUAL_STEPS, _MOST_STEPS = 10, 9, 30
_WIDEST, _SETTLED, _FINEST = 0.15, 2e-3, 1e-6
_SAME_HILL, _APART = 0.15, 0.6
_GAIN = 1e-8
# A proposal is the step within one of these radii, times the factor beside it.
_RADII = np.array([10, 10, 10, 1, 0.25, 0.04])[:, None]
_FACTORS = np.array([1, 2.5, 0.5, 1, 1, 1])[:, None]
_SCATTERS = (0.1, 0.05, 0.02, 0.02, 5e-3, 1e-3, 2e-4, 2e-5)


@dataclass
class _Climb:
    point: Floats
    merit: float
    spacing: float = _WIDEST
    is_done: bool = False


def step_cost(dimensions: int) -> int:
    """The points that one step of one climb takes."""
    return len(_stencil(dimensions)) + len(_RADII)


def _stencil(dimensions: int) -> Floats:
    units = np.eye(dimensions)
    corners = [first + second for first, second in combinations(units, 2)]
    return np.array([np.zeros(dimensions), *units, *-units, *corners])


class Ascent:
    """Remembers the best point met, and spends no more than `allowed` points."""

    def __init__(
        self,
        merits: Callable[[Floats], Floats],
        box: Floats,
        random: np.random.Generator,
        allowed: int,
    ) -> None:
        self.merits, self.random, self.left = merits, random, allowed
        self.lower, self.upper = box
        self.best, self.best_merit = box.mean(axis=0), -np.inf
        self.stencil, self.cost = _stencil(len(self.best)), step_cost(len(self.best))

    def score(self, points: Floats) -> Floats:
        """The points lie along the last axis."""
        rows = points.reshape(-1, points.shape[-1])
        self.left -= len(rows)
        merits = self.merits(rows)
        if merits.max() > self.best_merit:
            self.best, self.best_merit = rows[merits.argmax()], merits.max()
        return merits.reshape(points.shape[:-1])

    def inside(self, points: Floats) -> Floats:
        return np.clip(points, self.lower, self.upper)

    def explore(self, starts: Floats, box: Floats) -> None:
        """Climb from the best of the starts and of some samples of a box, if the points suffice."""
        count = int(np.clip(_SAMPLE_SHARE * self.left, _FEWEST_SAMPLES, _MOST_SAMPLES))
        if self.left < count + len(starts):
            return
        points = np.vstack([self.inside(starts), self._samples(self.inside(box), count)])
        merits = self.score(points)
        room = int(np.clip(self.left // (_USUAL_STEPS * self.cost), 1, _MOST_CLIMBS))
        self._advance(_spread_out(points, merits, room))

    def climb(self, start: Floats) -> None:
        point = self.inside(start)
        self._advance([_Climb(point, self.score(point[None])[0])])

    def scatter(self) -> None:
        """Spend the rest around the best point, ever closer.

        A function with jumps has its summits at their edges, which steps along one axis find.
        """
        size, axes = self.left // len(_SCATTERS), len(self.best)
        for widest in _SCATTERS if size else ():
            shifts = widest * self.random.uniform(-1, 1, (size, axes))
            along = np.eye(axes)[self.random.integers(axes, size=size)]
            shifts *= np.where(self.random.random((size, 1)) < 0.75, along, 0.3)
            self.score(self.inside(self.best + shifts))

    def _samples(self, box: Floats, count: int) -> Floats:
        """A Latin hypercube."""
        layers = self.random.permuted(np.tile(np.arange(count), (len(self.best), 1)), axis=1).T
        points: Floats = box[0] + (layers + self.random.random(layers.shape)) / count * (
            box[1] - box[0]
        )
        return points

    def _advance(self, climbs: list[_Climb]) -> None:
        for _ in range(_MOST_STEPS):
            climbs.sort(key=lambda climb: -climb.merit)
            climbs = [
                climb
                for rank, climb in enumerate(climbs)
                if _is_apart(climb.point, climbs[:rank], _SAME_HILL)
            ]
            # As the points run out, they go to the highest climbs.
            room = max(1, self.left // (4 * self.cost))
            going = [climb for climb in climbs if not climb.is_done][:room]
            if not going or self.left < self.cost:
                return
            self._step(going)

    def _step(self, climbs: list[_Climb]) -> None:
        points = np.array([climb.point for climb in climbs])
        spacings = np.minimum([[c.spacing] for c in climbs], (self.upper - self.lower) / 2)
        centres = np.clip(points, self.lower + spacings, self.upper - spacings)
        around = self.inside(centres[:, None] + spacings[:, None] * self.stencil)
        heights = self.score(around)
        proposed = np.array(list(map(self._proposals, points, centres, spacings, heights)))
        tried = np.concatenate([around, proposed], axis=1)
        found = np.concatenate([heights, self.score(proposed)], axis=1)
        for climb, places, merits in zip(climbs, tried, found, strict=True):
            # The function may refine itself between calls, so its newer value counts.
            before = merits[0] if (places[0] == climb.point).all() else climb.merit
            gain, place = merits.max() - before, places[merits.argmax()]
            climb.is_done = gain < _GAIN and climb.spacing <= _SETTLED
            stride = np.abs(place - climb.point).max() if gain > 0 else 0
            climb.spacing = min(max(stride / 4, climb.spacing / 8, _FINEST), _WIDEST)
            climb.point, climb.merit = (place, merits.max()) if gain > 0 else (climb.point, before)

    def _proposals(self, point: Floats, centre: Floats, spacing: Floats, heights: Floats) -> Floats:
        """Damped Newton steps on the parabola, along the axes that no limit blocks."""
        slope, curvature = _parabola(heights, spacing)
        slope = slope + curvature @ (point - centre)
        free = np.where(slope > 0, point < self.upper, point > self.lower) & (slope != 0)
        steps = np.zeros((len(_RADII), len(point)))
        if free.any():
            bends, axes = np.linalg.eigh(curvature[np.ix_(free, free)])
            along = slope[free] @ axes
            damped = np.maximum(abs(bends), np.maximum(abs(along) / _RADII, 1e-300))
            steps[:, free] = _FACTORS * along / damped @ axes.T
        return self.inside(point + steps)


def _parabola(heights: Floats, spacing: Floats) -> tuple[Floats, Floats]:
    """The gradient and the Hessian at the centre of a stencil."""
    size = len(spacing)
    up, down, corners = np.split(heights[1:] - heights[0], [size, 2 * size])
    first, second = np.triu_indices(size, 1)
    curvature = np.diag(up + down)
    curvature[first, second] = curvature[second, first] = corners - up[first] - up[second]
    return (up - down) / (2 * spacing), curvature / np.outer(spacing, spacing)


def _is_apart(point: Floats, others: list[_Climb], distance: float) -> bool:
    return all(np.abs(point - other.point).max() > distance for other in others)


def _spread_out(points: Floats, merits: Floats, count: int) -> list[_Climb]:
    """The best points from which a climb can start, but no two next to each other."""
    chosen: list[_Climb] = []
    for place in np.argsort(-merits, kind="stable"):
        if len(chosen) == count or merits[place] <= FLAT:
            break
        if _is_apart(points[place], chosen, _APART):
            chosen.append(_Climb(points[place], merits[place]))
    return chosen
