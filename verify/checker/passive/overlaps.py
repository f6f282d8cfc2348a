"""Whether the errors of test intervals that overlap can all have been counted."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import islice, pairwise, product

from qkdcert.records import PassiveRun
from qkdcert.records.common import Count
from qkdcert.records.numbers import shown
from qkdcert.records.passive import Interval

from ..balls import Infeasible, Undecided, ends_of, varies

_MOST_CORNERS = 256


def require_consistent_errors(run: PassiveRun) -> None:
    """Some running total of errors over the intensity has to have the observed differences.

    Each condition bounds a difference of two totals, so Bellman–Ford settles if they can be met.
    """
    if run.observed is None:
        return
    intervals, errors = run.source.test_intervals, run.observed.test_errors
    if varies(*errors):
        # The counts that can be placed are a convex set, so a box's corners decide.
        ends = ({max(end, Fraction(0)) for end in ends_of(count)} for count in errors)
        corners = list(islice(product(*ends), _MOST_CORNERS + 1))
        if len(corners) > _MOST_CORNERS or not all(_can_be_placed(intervals, x) for x in corners):
            raise Undecided("the test errors of nested intervals may contradict each other")
    elif not _can_be_placed(intervals, errors):
        raise Infeasible(
            f"the test errors {shown(errors)} contradict each other, as their intervals are "
            "equal, nested or overlapping. Each count has to cover its whole interval"
        )


def _can_be_placed(intervals: Sequence[Interval], errors: Sequence[Count]) -> bool:
    edges = sorted({edge for interval in intervals for edge in interval})
    limits: list[tuple[int, int, Count]]
    limits = [(upper, lower, 0) for lower, upper in pairwise(range(len(edges)))]
    for interval, count in zip(intervals, errors, strict=True):
        lower, upper = map(edges.index, interval)
        limits += [(lower, upper, count), (upper, lower, -count)]
    totals: list[Count] = [0] * len(edges)
    for _ in edges:
        for start, end, most in limits:
            totals[end] = min(totals[end], totals[start] + most)
    return all(totals[end] <= totals[start] + most for start, end, most in limits)
