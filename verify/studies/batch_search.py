"""The search for the best settings of a closed-form analysis, with many points in each call."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from qkdcert.numerics.floats import Floats
from qkdcert.records import Run
from qkdcert.records.limits import MAX_ROUNDS

from .closed_forms import AnyClosedForm, Columns, Merits
from .newton import Ascent, step_cost
from .sizing import Sizing
from .spaces import FLAT, NO_MERIT, Space

# With fewer steps than this, one point at a time makes more of the budget.
_FEWEST_STEPS = 15
_POINTS_A_ROUND = 5000
# The points that go to a length with jumps, once its smooth summit is known.
_FOR_JUMPS = 600
_LONGER, _WIDE_ROUNDS = (4, 1.5), 6
# Shifts of the lower and the upper end of a box.
_AROUND, _WIDER = np.array([[-0.5], [0.5]]), np.array([[-2], [1]])
_NEAR_A_LIMIT = 0.05


class _Chart:
    """Coordinates for the free settings, but for one share, which takes what the others leave."""

    def __init__(self, space: Space, near: Mapping[str, float] | None = None) -> None:
        self.space = space
        self.limits = {each.name: tuple(map(float, each.limits)) for each in space.parameters}
        shares = [each.name for each in reversed(space.free) if each.name in space.shares]
        self.rest = max(shares, key=lambda name: self.room(name, near), default=None)
        self.axes = [each for each in space.free if each.name != self.rest]

    def room(self, name: str, near: Mapping[str, float] | None) -> float:
        lower, upper = self.limits[name]
        return (
            round(upper - lower, 6) if near is None else min(near[name] - lower, upper - near[name])
        )

    def point(self, values: Mapping[str, float | Fraction]) -> Floats:
        return np.array([each.coordinate(values[each.name]) for each in self.axes])

    def values(self, points: Floats) -> dict[str, Floats]:
        found = {name: np.full(len(points), ends[0]) for name, ends in self.limits.items()}
        for each, column in zip(self.axes, points.T, strict=True):
            lower, upper = self.limits[each.name]
            inside = np.clip(np.exp(column) - float(each.offset), lower, upper)
            found[each.name] = np.where(column <= each.coordinate(lower), lower, inside)
        if self.rest is not None:
            found[self.rest] = 1 - np.sum(
                [found[n] for n in self.space.shares if n != self.rest], 0
            )
        return found

    def allows(self, values: Columns) -> NDArray[np.bool_]:
        """Up to rounding, as the exact settings are moved into their limits in the end."""
        excesses = [
            sum(weight * values[name] for name, weight in each.weights.items()) - float(each.most)
            for each in self.space.conditions
        ]
        for name, (lower, upper) in self.limits.items():
            excesses += [lower - values[name], values[name] - upper]
        allowed: NDArray[np.bool_] = np.array(excesses).max(axis=0) <= 1e-14
        return allowed


class BatchSearch:
    def __init__(self, run: Run, tuning: AnyClosedForm, sizing: Sizing, space: Space) -> None:
        self.run, self.tuning, self.sizing = run, tuning, sizing
        self.space, self.chart = space, _Chart(space)
        self.evaluations = self.declined = 0

    def suits(self, evaluations: int) -> bool:
        axes = len(self.chart.axes)
        return axes > 0 and evaluations >= _FEWEST_STEPS * step_cost(axes)

    def maximise(self, starts: Sequence[Sequence[float]], seed: int, budget: int) -> list[float]:
        """Points have the coordinates of the space's free settings, as for a single search."""
        self.random, self.left = np.random.default_rng(seed), budget
        # With κ a point takes two key lengths.
        for_jumps = min(_FOR_JUMPS // (1 if self.sizing.kappa is None else 2), budget // 3)
        for_jumps *= self.tuning.has_jumps(self.run)
        near = self._smooth_summit(starts, for_jumps)
        if for_jumps:
            near = self._over_jumps(near, for_jumps)
        return [each.coordinate(near[each.name]) for each in self.space.free]

    def _smooth_summit(self, starts: Sequence[Sequence[float]], kept: int) -> dict[str, float]:
        run = self.tuning.stand_in(self.run)
        own = np.array([self.chart.point(self.space.values_at(start, 13)) for start in starts])
        for_limit = self.left // 8 * (self.chart.rest is not None)
        ascent = self._ascent(run, self.left - kept - for_limit)
        usual = self.space.usual_box(self.chart.axes)
        for _ in range(max(1, self.left // _POINTS_A_ROUND)):
            ascent.explore(own, usual)
        if ascent.best_merit <= 0 and run.is_design:
            self._from_longer_runs(ascent, run, own, usual)
        for _ in range(_WIDE_ROUNDS):
            if ascent.best_merit <= FLAT:
                ascent.explore(own, usual + _WIDER)
        near = self._best(ascent)
        if self.chart.rest is None or self.chart.room(self.chart.rest, near) > _NEAR_A_LIMIT:
            return near
        # That limit lies across the axes, where a climb cannot follow it.
        self.chart = _Chart(self.space, near)
        ascent = self._ascent(run, self.left - kept)
        ascent.climb(self.chart.point(near))
        return self._best(ascent)

    def _from_longer_runs(self, ascent: Ascent, run: Run, starts: Floats, box: Floats) -> None:
        """Where counts are few, hardly a setting proves a single photon, so nothing points toward
        the key. With more counts it is easy to find, and it moves little as they shrink."""
        rounds, block = run.rounds or 1, self.sizing.block_size
        for stage, factor in enumerate(_LONGER):
            longer = replace(run, rounds=min(int(rounds * factor), MAX_ROUNDS))
            sizing = replace(self.sizing, block_size=block and int(block * factor))
            allowed = ascent.left // (len(_LONGER) + 1 - stage)
            eased = self._ascent(longer, allowed, sizing)
            eased.explore(starts, box)
            ascent.left -= allowed - eased.left
            if eased.best_merit <= 0:
                return
            starts, box = eased.best[None], eased.best + _AROUND
        ascent.explore(starts, box)

    def _over_jumps(self, near: Mapping[str, float], allowed: int) -> dict[str, float]:
        start, ascent = self.chart.point(near), self._ascent(self.run, allowed * 2 // 5)
        ascent.climb(start)
        ascent.left += allowed * 3 // 5
        if ascent.best_merit <= FLAT:
            ascent.explore(start[None], self.space.usual_box(self.chart.axes))
        ascent.scatter()
        return self._best(ascent)

    def _best(self, ascent: Ascent) -> dict[str, float]:
        return {name: float(x[0]) for name, x in self.chart.values(ascent.best[None]).items()}

    def _ascent(self, run: Run, allowed: int, sizing: Sizing | None = None) -> Ascent:
        chart, merits_of = self.chart, Merits(run, self.tuning, sizing or self.sizing)

        def merits(points: Floats) -> Floats:
            values, found = chart.values(points), np.full(len(points), NO_MERIT)
            self.left -= len(points)
            if (allowed := chart.allows(values)).any():
                given = merits_of({name: column[allowed] for name, column in values.items()})
                self.evaluations += len(given)
                self.declined += int(np.isnan(given).sum())
                found[allowed] = np.where(np.isnan(given), NO_MERIT, given)
            return found

        return Ascent(merits, self.space.box(chart.axes), self.random, allowed)
