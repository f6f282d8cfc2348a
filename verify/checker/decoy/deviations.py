"""From a count to limits on its mean."""

from dataclasses import dataclass
from typing import Protocol

from flint import arb


class Deviation(Protocol):
    def limits(self, count: arb, events: arb) -> tuple[arb, arb]:
        """For a count that is part of so many events."""


@dataclass(frozen=True)
class Hoeffding:
    log_term: arb
    """ln(1/ε), where each limit fails with ε."""

    def limits(self, count: arb, events: arb) -> tuple[arb, arb]:
        reach = (events * self.log_term / 2).sqrt()
        return count - reach, count + reach
