"""How far a count and its mean can lie apart.

Each side of each bound may fail with the probability `failure`; 1 takes counts for their means.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

import gmpy2

from ..precision import Real, logarithm, real, resolved_sum

Range = tuple[Real, Real]


class Deviation(Protocol):
    """A concentration bound on those of `total` events that have some property."""

    def mean_range(self, count: Real, total: Real) -> Range:
        """Where their mean lies, given their count; not clipped."""


@dataclass(frozen=True)
class Hoeffding:
    failure: Fraction
    widening: int = 1
    """2 gives Azuma's bound."""

    def mean_range(self, count: Real, total: Real) -> Range:
        delta = self._delta(total)
        return resolved_sum(count, -delta), count + delta

    def count_upper(self, mean: Real, total: Real) -> Real:
        """The most that the count can be, given its mean."""
        return mean + self._delta(total)

    def _delta(self, total: Real) -> Real:
        return self.widening * gmpy2.sqrt(total * logarithm(1 / self.failure) / 2)


@dataclass(frozen=True)
class Chernoff:
    """The multiplicative bounds, which do not depend on the total."""

    failure: Fraction

    def mean_range(self, count: Real, total: Real) -> Range:
        """L and U."""
        beta = self._beta()
        return resolved_sum(count, -self._rise(count)), count + beta + self._root(count, beta)

    def count_lower(self, mean: Real) -> Real:
        """l, clipped at 0."""
        if mean <= 0:
            return real(0)
        return max(real(0), resolved_sum(mean, -self._root(mean, 0)))

    def count_upper(self, mean: Real) -> Real:
        """u. No count has a negative mean, so that is passed on as it is, to be found out."""
        return mean if mean < 0 else mean + self._rise(mean)

    def _beta(self) -> Real:
        return logarithm(1 / self.failure)

    def _root(self, x: Real, offset: Real) -> Real:
        return gmpy2.sqrt(2 * self._beta() * x + offset**2)

    def _rise(self, x: Real) -> Real:
        half = self._beta() / 2
        return half + self._root(x, half)
