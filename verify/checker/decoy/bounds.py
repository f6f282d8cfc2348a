"""The vacuum and single-photon bounds of one basis."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import arb

from qkdcert.records import ActiveOptions

from ..balls import total
from .counts import Counts, Source
from .deviations import Deviation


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
        n, m = self.limits(counts.detections), self.limits(counts.errors)
        vacuum, errors = self.vacuum(n).max(arb(0)), self.errors(m)
        singles = self.singles(counts, vacuum).max(arb(0))
        capped = errors.min(total(counts.errors)) if self.options.cap_errors else errors
        return Bounds(vacuum, singles, capped)

    def limits(self, counts: Sequence[arb]) -> Limits:
        source, found = self.source, Limits([], [])
        for mu, p, count in zip(source.intensities, source.probabilities, counts, strict=True):
            lower, upper = (mu.exp() / p * x for x in self.deviation.limits(count, total(counts)))
            found.lower.append(lower.max(arb(0)) if self.options.clip_counts else lower)
            found.upper.append(upper)
        return found

    def vacuum(self, n: Limits) -> arb:
        """s₀, from the two weakest intensities, as is v."""
        *_, stronger, weaker = self.source.intensities
        bracket = stronger * n.lower[-1] - weaker * n.upper[-2]
        return self.source.emits(0) * bracket / (stronger - weaker)

    def errors(self, m: Limits) -> arb:
        *_, stronger, weaker = self.source.intensities
        return self.source.emits(1) * (m.upper[-2] - m.lower[-1]) / (stronger - weaker)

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
    """Whose errors bound the vacuum events: the `decoy`'s, or the `least` of both."""

    def singles(self, counts: Counts, vacuum: arb) -> arb:
        (mu1, mu2), tau0 = self.source.intensities, self.source.emits(0)
        n, m = self.limits(counts.detections), self.limits(counts.errors)
        errors = m.upper[1].min(m.upper[0]) if self.reading == "least" else m.upper[1]
        vacuum_upper = 2 * self.deviation.limits(tau0 * errors, total(counts.detections))[1]
        ratio = mu2 * mu2 / (mu1 * mu1)
        bracket = n.lower[1] - ratio * n.upper[0] - (1 - ratio) * vacuum_upper / tau0
        return self.source.emits(1) * mu1 / (mu2 * (mu1 - mu2)) * bracket
