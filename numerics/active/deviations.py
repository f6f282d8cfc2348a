"""The first part of a decoy analysis: how far counts and their means can lie apart."""

from collections.abc import Sequence
from math import fsum, sqrt
from typing import NamedTuple, Protocol


class Deviation(Protocol):
    @property
    def logarithm(self) -> float:
        """ln(1/ε), or 0 for no deviations."""

    def reaches(self, counts: Sequence[float]) -> tuple[Sequence[float], Sequence[float]]:
        """How far each count's mean can lie below it, and how far above."""

    def excess(self, events: float) -> float:
        """How far a count among so many events can lie above its mean."""


class Hoeffding(NamedTuple):
    """δ(n) = √(n ln(1/ε) / 2), whatever the mean."""

    logarithm: float
    factor: int = 1
    """2 gives Azuma's deviation."""

    def reaches(self, counts: Sequence[float]) -> tuple[Sequence[float], Sequence[float]]:
        reach = [self.excess(fsum(counts))] * len(counts)
        return reach, reach

    def excess(self, events: float) -> float:
        return self.factor * sqrt(events * self.logarithm / 2)


class Chernoff(NamedTuple):
    """L and U, which follow each count's own size. The excess stays Hoeffding's."""

    logarithm: float

    def reaches(self, counts: Sequence[float]) -> tuple[Sequence[float], Sequence[float]]:
        beta = self.logarithm
        below = [_chernoff_reach(count, beta) for count in counts]
        return below, [beta + sqrt(beta * (2 * count + beta)) for count in counts]

    def excess(self, events: float) -> float:
        return Hoeffding(self.logarithm).excess(events)


def count_lower(mean: float, beta: float) -> float:
    """Chernoff's l, clipped at 0."""
    return mean - sqrt(2 * beta * mean) if mean > 2 * beta else 0.0


def count_upper(mean: float, beta: float) -> float:
    """Chernoff's u. A negative mean is handed on, since no channel gives it."""
    return mean if mean < 0 else mean + _chernoff_reach(mean, beta)


def _chernoff_reach(x: float, beta: float) -> float:
    """x − L(x), which is also u(x) − x."""
    return beta / 2 + sqrt(beta * (2 * x + beta / 4))
