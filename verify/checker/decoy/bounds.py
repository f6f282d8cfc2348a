"""The vacuum and single-photon bounds of one basis."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import arb

from qkdcert.records import ActiveOptions

from ..balls import total
from .counts import Counts, Source
from .deviations import Deviation, Hoeffding


class Limits(NamedTuple):
    """n_k⁻ and n_k⁺, or m_k⁻ and m_k⁺."""

    lower: list[arb]
    upper: list[arb]


class Bounds(NamedTuple):
    vacuum: arb
    """s₀."""
    singles: arb
    """s₁."""
    errors: arb
    """v."""


@dataclass(frozen=True)
class PhotonBounds(ABC):
    source: Source
    deviation: Deviation
    options: ActiveOptions

    def bounds(self, counts: Counts) -> Bounds:
        vacuum, errors = self.vacuum(counts).max(arb(0)), self.errors(counts)
        singles = self.singles(counts, vacuum).max(arb(0))
        if self.options.cap_errors:
            errors = errors.min(total(counts.errors[self.source.sifted]))
        return Bounds(vacuum, singles, errors)

    def limits(self, counts: Sequence[arb]) -> Limits:
        events, found = total(counts), Limits([], [])
        for scale, count in zip(self.source.scales, counts, strict=True):
            lower, upper = self.deviation.limits(count, events)
            found.lower.append(scale * (lower.max(arb(0)) if self.options.clip_counts else lower))
            found.upper.append(scale * self.capped(upper, events))
        return found

    def capped(self, bound: arb, events: arb) -> arb:
        """An upper bound on a part of so many events. Most analyses leave it as it is."""
        return bound

    def vacuum(self, counts: Counts) -> arb:
        """s₀, from the two weakest intensities, as is v."""
        (*_, stronger, weaker), n = self.source.intensities, self.limits(counts.detections)
        bracket = stronger * n.lower[-1] - weaker * n.upper[-2]
        return self.source.emits(0) * bracket / (stronger - weaker)

    def errors(self, counts: Counts) -> arb:
        (*_, stronger, weaker), m = self.source.intensities, self.limits(counts.errors)
        errors = self.source.emits(1) * (m.upper[-2] - m.lower[-1]) / (stronger - weaker)
        return self.capped(errors, total(counts.detections))

    @abstractmethod
    def singles(self, counts: Counts, vacuum: arb) -> arb:
        """s₁, given s₀."""


class TwoDecoys(PhotonBounds):
    def singles(self, counts: Counts, vacuum: arb) -> arb:
        (mu1, mu2, mu3), n = self.source.intensities, self.limits(counts.detections)
        squares = mu2 * mu2 - mu3 * mu3
        multiphoton = squares / (mu1 * mu1) * (n.upper[0] - vacuum / self.source.emits(0))
        bracket = n.lower[1] - n.upper[2] - multiphoton
        return self.source.emits(1) * mu1 * bracket / (mu1 * (mu2 - mu3) - squares)


@dataclass(frozen=True)
class OneDecoy(PhotonBounds):
    reading: str
    """Whose errors bound the vacuum events."""

    def vacuum_upper(self, counts: Counts) -> arb:
        """s₀ᵘ. Half of the vacuum events are errors, up to Hoeffding's deviation."""
        signal, decoy = (self.source.emits(0) * m for m in self.limits(counts.errors).upper)
        readings = {"signal": signal, "decoy": decoy, "least": signal.min(decoy)}
        errors, events = readings.get(self.reading, total(counts.errors)), total(counts.detections)
        return self.capped(2 * Hoeffding(self.deviation.log_term).limits(errors, events)[1], events)

    def singles(self, counts: Counts, vacuum: arb) -> arb:
        (mu1, mu2), n = self.source.intensities, self.limits(counts.detections)
        ratio, vacuum_yield = (
            mu2 * mu2 / (mu1 * mu1),
            self.vacuum_upper(counts) / self.source.emits(0),
        )
        bracket = n.lower[1] - ratio * n.upper[0] - (1 - ratio) * vacuum_yield
        return self.source.emits(1) * mu1 / (mu2 * (mu1 - mu2)) * bracket
