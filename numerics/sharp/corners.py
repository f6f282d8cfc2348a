"""Weights for a source that is known only to lie in a box.

The best weights for one source sit on the kinks of c. Past a kink, c grows with all pulses and not
only with the detected ones, so a slightly different source can lose the whole key. Here the corners
of the box that hurt most join the problem, a few at a time, until no other is found to be worse.
"""

from functools import cache
from typing import TypeAlias

import numpy as np

from qkdcert.records import SharpRun
from qkdcert.records.common import Range
from qkdcert.records.ranges import at_point, variables

from ..floats import Floats
from .barrier import best_bet
from .emission import Emission, emission_of
from .inequality import Bet, drift_of, drift_terms
from .objective import Problem
from .smoothing import DriftMaps

# As a share of the sifted bits: the barrier's last weight, and the loss that makes a corner join.
BOX_ACCURACY, _HARMLESS = 1e-7, 1e-5
_MOST_PASSES = 12
_JOINING = 3
_MOST_GROWTH = 100

Place: TypeAlias = tuple[int, ...]
"""For each range, −1 for its lower end, 0 for the run's value and 1 for its upper end."""


def source_ranges(run: SharpRun) -> list[Range]:
    """The ranges that c depends on."""
    return [each for each in variables(run) if each.key.startswith(("source.", "test_probability"))]


class Box:
    def __init__(self, run: SharpRun, cutoff: int) -> None:
        self._run, self._cutoff, self._ranges = run, cutoff, source_ranges(run)
        self._emission = cache(self._emission_at)
        axes = np.eye(len(self._ranges), dtype=int)
        self._middle: Place = (0,) * len(axes)
        self._ends: list[list[Place]] = [[*map(tuple, (side * axes).tolist())] for side in (-1, 1)]
        # An interval that the cap barely reaches can fill up inside the box. Its design count
        # then says nothing, and a weight tuned on it could cost the whole key.
        fullest = np.max(
            [self._emission(end).shares for ends in self._ends for end in ends], axis=0
        )
        self._used = fullest <= _MOST_GROWTH * self._emission(self._middle).shares

    def best_bet(self, problem: Problem) -> Bet:
        """The best for the problem's counts, with the box in place of its source."""
        problem = problem._replace(counts=problem.counts * self._used)
        joined, tried = [self._middle], []
        for _ in range(_MOST_PASSES):
            sources = [DriftMaps.of(self._emission(x)).restricted(self._used) for x in joined]
            bet = best_bet(problem._replace(sources=sources), BOX_ACCURACY)
            losses = {
                place: problem.rounds * drift_of(self._emission(place), bet).value / bet.scale
                for place in (*joined, *self._suspects(bet))
            }
            winnings = (float(problem.counts @ bet.weights) - problem.confidence) / bet.scale
            tried.append((winnings - max(losses.values()), bet))
            known = max(losses[place] for place in joined) + _HARMLESS * problem.sifted
            worst = sorted(losses, key=lambda place: -losses[place])[:_JOINING]
            new = [place for place in worst if losses[place] > known]
            if not new:
                break
            joined += new
        return max(tried, key=lambda pair: pair[0])[1]

    def _emission_at(self, place: Place) -> Emission:
        ends = zip(self._ranges, place, strict=True)
        values = {each.key: each.upper if side > 0 else each.lower for each, side in ends if side}
        return emission_of(at_point(self._run, values), self._cutoff)

    def _suspects(self, bet: Bet) -> list[Place]:
        """The corners where c is largest, if each of its terms is linear in the ranges."""

        def terms(place: Place) -> Floats:
            return drift_terms(self._emission(place), bet).values

        middle = terms(self._middle)
        lower, upper = (np.array([*map(terms, ends)]) - middle for ends in self._ends)
        rises, lowest = upper - lower, middle + lower.sum(axis=0)
        peaks = lowest + np.maximum(rises, 0).sum(axis=0)
        found: dict[Place, None] = {}
        # Each term that can be positive leads uphill to a corner.
        for term in np.argsort(-peaks, kind="stable")[: max(1, min(12, int((peaks > 0).sum())))]:
            positive = np.arange(len(peaks)) == term
            for _ in range(3):
                raised = rises @ positive > 0
                found[tuple((2 * raised - 1).tolist())] = None
                positive = lowest + raised @ rises > 0
        return list(found)
