"""Whether the test intervals' error totals can all be true at once."""

from collections.abc import Sequence
from itertools import pairwise
from math import lcm
from typing import NamedTuple

import numpy as np

from qkdcert.records.common import Count
from qkdcert.records.numbers import shown
from qkdcert.records.passive import Interval

from ..floats import rounded, varies
from ..lanes import Mask, current


class _Step(NamedTuple):
    """Below the edge `end` lie at most `gain` more errors than below the edge `start`."""

    start: int
    end: int
    gain: Count
    setting: int | None


def contradiction(intervals: Sequence[Interval], errors: Sequence[Count]) -> str | None:
    """Why no errors on the intensity axis give these totals, or None if some do.

    The totals fix differences of the errors below each edge, and that number cannot fall. Such
    constraints have a solution unless some cycle of them has a negative sum.
    """
    if varies(*errors) and current().branch(_clearly_possible(intervals, errors)):
        return None
    unit = lcm(*[edge.denominator for interval in intervals for edge in interval])
    whole = [[edge.numerator * unit // edge.denominator for edge in pair] for pair in intervals]
    edges = sorted({edge for pair in whole for edge in pair})
    place = {edge: i for i, edge in enumerate(edges)}
    steps = [_Step(i, i - 1, 0, None) for i in range(len(edges) - 1, 0, -1)]
    for j, ((lower, upper), total) in enumerate(zip(whole, errors, strict=True)):
        steps.append(_Step(place[lower], place[upper], total, j))
        steps.append(_Step(place[upper], place[lower], -total, j))

    cycle = _negative_cycle(steps, len(edges))
    if not cycle:
        return None
    inner = sorted(j for start, end, _, j in cycle if j is not None and end < start)
    outer = sorted(j for start, end, _, j in cycle if j is not None and end > start)
    return (
        f"the test errors contradict their intervals: {_total(inner, errors)} exceeds "
        f"{_total(outer, errors)}, although the intervals of the latter cover those of the former"
    )


def _clearly_possible(intervals: Sequence[Interval], errors: Sequence[Count]) -> Mask:
    """The points of a batch at which each piece between two edges can have some errors.

    Every total is a cycle of sum 0, whose sign the floats of fractional counts could not settle.
    """
    pieces = pairwise(sorted({edge for interval in intervals for edge in interval}))
    covers = [[lower <= start < upper for lower, upper in intervals] for start, _ in pieces]
    matrix = np.array([row for row in covers if any(row)], dtype=float).T
    totals = np.array(np.broadcast_arrays(*map(rounded, errors)))
    possible: Mask = (np.linalg.pinv(matrix) @ totals > 1e-9 * totals.max(axis=0)).all(axis=0)
    # Totals that determine one another have to do so exactly.
    return possible if np.linalg.matrix_rank(matrix) == len(matrix) else np.zeros_like(possible)


def _negative_cycle(steps: list[_Step], edges: int) -> list[_Step]:
    """By the method of Bellman and Ford; empty if there is none."""
    levels: list[Count] = [0] * edges
    arrivals: dict[int, _Step] = {}
    for _ in range(edges):
        lowered = None
        for step in steps:
            start, end, gain, _ = step
            if levels[start] + gain < levels[end]:
                levels[end], arrivals[end], lowered = levels[start] + gain, step, end
        if lowered is None:
            return []
    # An edge that still falls in the last pass is fed by a negative cycle.
    assert lowered is not None
    for _ in range(edges):
        lowered = arrivals[lowered].start
    cycle = [arrivals[lowered]]
    while cycle[-1].start != lowered:
        cycle.append(arrivals[cycle[-1].start])
    return cycle


def _total(settings: list[int], errors: Sequence[Count]) -> str:
    names = " + ".join(f"test_errors[{j}]" for j in settings)
    return f"{names} = {shown(sum(errors[j] for j in settings))}"
