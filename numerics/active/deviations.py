"""The first part of a decoy analysis: how far counts and their means can lie apart."""

from collections.abc import Sequence
from math import fsum, sqrt
from typing import NamedTuple, Protocol


class Deviation(Protocol):
    def reaches(self, counts: Sequence[float]) -> tuple[Sequence[float], Sequence[float]]:
        """How far each count's mean can lie below it, and how far above."""

    def excess(self, mean: float, events: float) -> float:
        """How far a count among so many events can lie above its mean."""


class Hoeffding(NamedTuple):
    """δ(n) = √(n ln(1/ε) / 2), whatever the mean."""

    logarithm: float
    """ln(1/ε), or 0 for no deviations."""

    def reaches(self, counts: Sequence[float]) -> tuple[Sequence[float], Sequence[float]]:
        reach = [self.excess(0, fsum(counts))] * len(counts)
        return reach, reach

    def excess(self, mean: float, events: float) -> float:
        return sqrt(events * self.logarithm / 2)
