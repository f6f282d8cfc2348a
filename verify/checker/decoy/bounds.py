"""The vacuum and single-photon bounds of one basis. Intensities come strongest first."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import arb

from qkdcert.records import ActiveOptions, OneDecoyOptions

from ..balls import total


@dataclass(frozen=True)
class Bounds:
    vacuum: arb
    """s₀."""
    singles: arb
    """s₁."""
    errors: arb
    """v."""


@dataclass(frozen=True)
class Decoys:
    intensities: Sequence[arb]
    probabilities: Sequence[arb]
    log_term: arb
    """ln(C/ε_sec)."""
    options: ActiveOptions

    def bounds(self, counts: Sequence[arb], errors: Sequence[arb]) -> Bounds:
        if isinstance(self.options, OneDecoyOptions):
            found = self._one_decoy(counts, errors, self.options.vacuum_upper == "least")
        else:
            found = self._two_decoys(counts, errors)
        capped = found.errors.min(total(errors)) if self.options.cap_errors else found.errors
        return Bounds(found.vacuum, found.singles.max(arb(0)), capped)

    def _two_decoys(self, counts: Sequence[arb], errors: Sequence[arb]) -> Bounds:
        (mu1, mu2, mu3), (tau0, tau1) = self.intensities, self._taus()
        (_, n2_low, _), (n1_high, _, n3_high) = lows, highs = self._rescaled(counts)
        (_, _, m3_low), (_, m2_high, _) = self._rescaled(errors)
        vacuum = self._vacuum(lows, highs)
        squares = mu2 * mu2 - mu3 * mu3
        bracket = n2_low - n3_high - squares / (mu1 * mu1) * (n1_high - vacuum / tau0)
        singles = tau1 * mu1 * bracket / (mu1 * (mu2 - mu3) - squares)
        return Bounds(vacuum, singles, tau1 * (m2_high - m3_low) / (mu2 - mu3))

    def _one_decoy(self, counts: Sequence[arb], errors: Sequence[arb], least: bool) -> Bounds:
        (mu1, mu2), (tau0, tau1) = self.intensities, self._taus()
        (_, n2_low), (n1_high, _) = lows, highs = self._rescaled(counts)
        (_, m2_low), (m1_high, m2_high) = self._rescaled(errors)
        vacuum = self._vacuum(lows, highs)
        vacuum_errors = m2_high.min(m1_high) if least else m2_high
        vacuum_upper = 2 * (tau0 * vacuum_errors + self._deviation(counts))
        ratio = mu2 * mu2 / (mu1 * mu1)
        bracket = n2_low - ratio * n1_high - (1 - ratio) * vacuum_upper / tau0
        singles = tau1 * mu1 / (mu2 * (mu1 - mu2)) * bracket
        return Bounds(vacuum, singles, tau1 * (m1_high - m2_low) / (mu1 - mu2))

    def _vacuum(self, lows: Sequence[arb], highs: Sequence[arb]) -> arb:
        """s₀, which both analyses take from their two weakest intensities."""
        *_, stronger, weaker = self.intensities
        bound = (stronger * lows[-1] - weaker * highs[-2]) / (stronger - weaker)
        return (self._taus()[0] * bound).max(arb(0))

    def _taus(self) -> tuple[arb, arb]:
        pairs = list(zip(self.intensities, self.probabilities, strict=True))
        tau0 = total(p * (-mu).exp() for mu, p in pairs)
        return tau0, total(p * mu * (-mu).exp() for mu, p in pairs)

    def _deviation(self, counts: Sequence[arb]) -> arb:
        return (total(counts) * self.log_term / 2).sqrt()

    def _rescaled(self, counts: Sequence[arb]) -> tuple[list[arb], list[arb]]:
        """n_k⁻ and n_k⁺."""
        deviation, lows, highs = self._deviation(counts), [], []
        for mu, p, count in zip(self.intensities, self.probabilities, counts, strict=True):
            low = mu.exp() / p * (count - deviation)
            lows.append(low.max(arb(0)) if self.options.clip_counts else low)
            highs.append(mu.exp() / p * (count + deviation))
        return lows, highs
