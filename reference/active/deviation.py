"""How far a count and its mean can lie apart."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

import gmpy2

from ..precision import Real, logarithm, resolved_sum

Range = tuple[Real, Real]


class Deviation(Protocol):
    """A concentration bound on those of `total` events that have some property."""

    def mean_range(self, count: Real, total: Real) -> Range:
        """Where their mean lies, given their count; not clipped."""

    def count_upper(self, mean: Real, total: Real) -> Real:
        """The most that their count can be, given their mean."""


@dataclass(frozen=True)
class Hoeffding:
    failure: Fraction
    """The probability with which each side may fail; 1 takes counts for their means."""

    def mean_range(self, count: Real, total: Real) -> Range:
        delta = self._delta(total)
        return resolved_sum(count, -delta), count + delta

    def count_upper(self, mean: Real, total: Real) -> Real:
        return mean + self._delta(total)

    def _delta(self, total: Real) -> Real:
        return gmpy2.sqrt(total * logarithm(1 / self.failure) / 2)
