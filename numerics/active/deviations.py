"""The first part of a decoy analysis: how far counts and their means can lie apart."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from ..elementwise import Number, fsum, nowhere, sqrt, where


class Deviation(Protocol):
    @property
    def logarithm(self) -> Number:
        """ln(1/ε), or 0 for no deviations."""

    def reaches(self, counts: Sequence[Number]) -> tuple[Sequence[Number], Sequence[Number]]:
        """How far each count's mean can lie below it, and how far above."""

    def excess(self, events: Number) -> Number:
        """How far a count among so many events can lie above its mean."""


class Hoeffding(NamedTuple):
    """δ(n) = √(n ln(1/ε) / 2), whatever the mean."""

    logarithm: Number
    factor: int = 1
    """2 gives Azuma's deviation."""

    def reaches(self, counts: Sequence[Number]) -> tuple[Sequence[Number], Sequence[Number]]:
        reach = [self.excess(fsum(counts))] * len(counts)
        return reach, reach

    def excess(self, events: Number) -> Number:
        return sqrt(events * (self.factor**2 * self.logarithm / 2))


class Chernoff(NamedTuple):
    """L and U, which follow each count's own size. The excess stays Hoeffding's."""

    logarithm: Number

    def reaches(self, counts: Sequence[Number]) -> tuple[Sequence[Number], Sequence[Number]]:
        beta = self.logarithm
        below = [_chernoff_reach(count, beta) for count in counts]
        return below, [beta + sqrt(beta * (2 * count + beta)) for count in counts]

    def excess(self, events: Number) -> Number:
        return Hoeffding(self.logarithm).excess(events)


def count_lower(mean: Number, beta: Number) -> Number:
    """Chernoff's l, clipped at 0."""
    large = mean > 2 * beta
    return 0.0 if nowhere(large) else where(large, mean - sqrt(2 * beta * mean), 0.0)


def count_upper(mean: Number, beta: Number) -> Number:
    """Chernoff's u. A negative mean is handed on, since no channel gives it."""
    return where(mean < 0, mean, mean + _chernoff_reach(abs(mean), beta))


def _chernoff_reach(x: Number, beta: Number) -> Number:
    """x − L(x), which is also u(x) − x."""
    return beta / 2 + sqrt(beta * (2 * x + beta / 4))
