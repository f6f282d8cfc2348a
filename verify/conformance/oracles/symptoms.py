"""What a fault without one answer does to the vectors that it marks."""

from collections.abc import Callable
from typing import NamedTuple

from ..vectors.sets import Vector


class Symptom(NamedTuple):
    admits: Callable[[Vector, float | None, float], bool]
    """Takes the answer, which is None for NaN or an exception, and what it would else be."""
    is_certain: bool = False
    """If not, a marked vector may also come out right."""


FAILS = Symptom(lambda vector, answer, expected: answer is None)


def off_by_at_most(reach: Callable[[Vector], float], *, or_fails: bool = False) -> Symptom:
    def admits(vector: Vector, answer: float | None, expected: float) -> bool:
        return or_fails if answer is None else abs(answer - expected) <= reach(vector)

    return Symptom(admits)
