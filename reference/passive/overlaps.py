"""Whether the errors counted in overlapping test intervals can all be true.

Let F(e) be the errors up to the intensity e. A count fixes the difference of two values of F, and
F never falls. Such difference constraints have a solution unless their graph has a negative cycle.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from qkdcert.records.common import Count
from qkdcert.records.numbers import shown
from qkdcert.records.passive import Interval


class _Step(NamedTuple):
    """F(end) ≤ F(start) + rise, by the count of this setting, if any."""

    start: Fraction
    end: Fraction
    rise: Count
    setting: int | None


def contradiction(intervals: Sequence[Interval], errors: Sequence[Count]) -> str | None:
    """Why no placement of errors on the intensity axis gives these counts; None if one does."""
    edges = sorted({edge for interval in intervals for edge in interval}, reverse=True)
    steps = [_Step(upper, lower, 0, None) for upper, lower in pairwise(edges)]
    for j, ((lower, upper), count) in enumerate(zip(intervals, errors, strict=True)):
        steps += [_Step(lower, upper, count, j), _Step(upper, lower, -count, j)]
    cycle = [step for step in _negative_cycle(edges, steps) if step.setting is not None]
    if not cycle:
        return None
    inner = _total([step for step in cycle if step.end < step.start])
    outer = _total([step for step in cycle if step.end > step.start])
    return (
        f"the test errors contradict their intervals: {inner} is more than {outer}, "
        "although the latter covers every intensity that the former does"
    )


def _negative_cycle(edges: Sequence[Fraction], steps: Sequence[_Step]) -> list[_Step]:
    """By Bellman and Ford's method; empty if there is none."""
    height: dict[Fraction, Count] = dict.fromkeys(edges, 0)
    arrival: dict[Fraction, _Step] = {}
    for _ in edges:
        lowered = None
        for step in steps:
            if height[step.start] + step.rise < height[step.end]:
                height[step.end] = height[step.start] + step.rise
                arrival[step.end], lowered = step, step.end
        if lowered is None:
            return []
        edge = lowered
    # What still falls after so many rounds is reached from a cycle.
    trail: list[_Step] = []
    while arrival[edge] not in trail:
        trail.append(arrival[edge])
        edge = arrival[edge].start
    return trail[trail.index(arrival[edge]) :]


def _total(steps: Sequence[_Step]) -> str:
    names = " + ".join(sorted(f"test_errors[{step.setting}]" for step in steps))
    return f"{names} = {shown(abs(sum(step.rise for step in steps)))}"
