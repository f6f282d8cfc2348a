"""From a count to limits on its mean."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from flint import arb


@dataclass(frozen=True)
class Deviation(ABC):
    log_term: arb
    """β = ln(1/ε), where each limit fails with ε."""

    @abstractmethod
    def limits(self, count: arb, events: arb) -> tuple[arb, arb]:
        """For a count that is part of so many events."""


class Hoeffding(Deviation):
    def limits(self, count: arb, events: arb) -> tuple[arb, arb]:
        reach = (events * self.log_term / 2).sqrt()
        return count - reach, count + reach


class Chernoff(Deviation):
    def limits(self, count: arb, events: arb) -> tuple[arb, arb]:
        beta = self.log_term
        lower = count - beta / 2 - (2 * beta * count + beta * beta / 4).sqrt()
        return lower, count + beta + (2 * beta * count + beta * beta).sqrt()


def deviation_of(name: str, log_term: arb) -> Deviation:
    """Azuma's deviation is twice Hoeffding's."""
    if name == "chernoff":
        return Chernoff(log_term)
    return Hoeffding(4 * log_term if name == "azuma" else log_term)
