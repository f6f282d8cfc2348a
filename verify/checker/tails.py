"""Exact tails of counts, as continued fractions. docs/trusted-core.md derives them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction

from flint import arb

from .balls import Undecided, ball, is_less
from .rules import WitnessSource

VARIABLE = "quantile"
_MOST_STEPS = 20_000
_LEAST_BITS = 16


class Tail(ABC):
    """A probability that falls from 1 as k rises. Its witness is the last k above the limit."""

    name: str
    limit: Fraction
    rows = ()
    variables = (VARIABLE,)

    @abstractmethod
    def span(self) -> tuple[int, int]:
        """Where a search may look: a k that is no more than the mean, and the largest k."""

    @abstractmethod
    def tail(self, k: int) -> arb:
        """For k ≥ 0. It is narrow enough to compare with the limit, unless k is near the mean."""

    def admits(self, k: int) -> bool:
        return is_less(ball(self.limit), self.tail(k))

    def quantile(self, witnesses: WitnessSource) -> int:
        offered = (witnesses(self).point or {}).get(VARIABLE, Fraction(0))
        most = int(offered)
        if not (0 <= most == offered and self.admits(most) and not self.admits(most + 1)):
            raise Undecided(f"{self.name}: the witness is not the largest count that is admitted")
        return most

    def _fraction(self, top: arb, gap: arb, terms: Callable[[int], tuple[arb, arb]]) -> arb:
        """top / (gap + a₁/(b₁ + a₂/(b₂ + …))), where a and b are positive until an a is 0.

        The value then lies between any two convergents in a row.
        """
        found, limit = arb(0).union(arb(1)), ball(self.limit)
        older, newer = (arb(1), arb(0)), (gap, arb(1))
        for n in range(1, _MOST_STEPS if gap > 0 else 0):
            a, b = terms(n)
            older, newer = newer, (b * newer[0] + a * older[0], b * newer[1] + a * older[1])
            found = top * (older[1] / older[0]).union(newer[1] / newer[0])
            if a == 0 or (found.rel_accuracy_bits() > _LEAST_BITS and not found.overlaps(limit)):
                break
        return found


def log_choose(n: int, k: int) -> arb:
    """Its terms cancel in their leading bits, so it needs extra precision."""
    return arb(n + 1).lgamma() - arb(k + 1).lgamma() - arb(n - k + 1).lgamma()
