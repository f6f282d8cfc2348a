"""Where in its ranges a run gives the least and the most key. These are estimates."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from qkdcert.records import InputError, Run
from qkdcert.records.ranges import at_point, follower_of, value_at, variables

from ..checker.ranges.boxes import Box
from ..estimates import estimate

_SWEEPS = 3

Point = Mapping[str, Fraction]


@dataclass(frozen=True)
class Extremes:
    least: Point
    most: Point
    least_length: float
    most_length: float
    effects: Mapping[str, float]
    """For each variable, the bits between its two ends while the others stay as given."""


def centre_of(box: Box) -> Point:
    return {key: (lower + upper) / 2 for key, lower, upper in box}


def run_at(run: Run, point: Point) -> Run | None:
    """None for a point that is no run, or whose probabilities leave their ranges."""
    with suppress(InputError):
        moved, follower = at_point(run, point), follower_of(run)
        if follower is None or follower.lower <= value_at(moved, follower.key) <= follower.upper:
            return moved
    return None


def length_at(run: Run, point: Point) -> float | None:
    moved = run_at(run, point)
    result = estimate(moved) if moved else None
    return None if result is None else float(result.unrounded_length or 0)


# Certifying needs them, and then the survey does.
@lru_cache(maxsize=4)
def extremes(run: Run) -> Extremes:
    """Move one variable at a time to its better end, until none moves."""
    box, given = variables(run), length_at(run, {}) or 0.0
    found = []
    for sign in (-1, 1):
        point, best = {key: Fraction(value_at(run, key)) for key, _, _ in box}, given
        for _ in range(_SWEEPS):
            before = point
            for trial in ({key: end} for key, *ends in box for end in ends):
                length = None if trial.items() <= point.items() else length_at(run, point | trial)
                if length is not None and sign * length > sign * best:
                    point, best = point | trial, length
            if point is before:
                break
        found.append((point, best))
    effects = {}
    for key, *ends in box:
        lengths = [x for end in ends if (x := length_at(run, {key: end})) is not None] + [given]
        effects[key] = max(lengths) - min(lengths)
    (least, least_length), (most, most_length) = found
    return Extremes(least, most, least_length, most_length, effects)
