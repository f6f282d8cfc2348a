"""The paper's channel model, averaged over both regions of a setting, per pulse."""

from dataclasses import dataclass, field

from flint import arb

from ..balls import total
from .quadrature import sine_integrals
from .source import Region


@dataclass(frozen=True)
class Model:
    efficiency: arb
    """η."""
    quiet: arb
    """1 − p_d."""
    misalignment: arb = field(default_factory=arb)
    """The share of each detector's light that reaches the other."""

    def clicks(self, region: Region) -> arb:
        """2⟨1 − (1 − p_d)² e^(−Iη)⟩."""
        rate = region.scale * self.efficiency
        return 2 * (region.probability - self.quiet**2 * region.damped(0, rate, rate)[0, 0])

    def key_errors(self, region: Region) -> arb:
        """The bracket of E[m_key], where I sin²(θ/2) = 2νt y and I cos²(θ/2) = 2νt x."""
        rate = region.scale * self.efficiency
        stray, own = rate * self.misalignment, rate * (1 - self.misalignment)
        contrast = region.damped(0, stray, own)[0, 0] - region.damped(0, own, stray)[0, 0]
        return self.clicks(region) / 2 - self.quiet * contrast

    def test_errors(self, region: Region, azimuth: arb) -> arb:
        """The bracket of E[m_j^test]. Its two exponentials differ by 2e^(−Iη/2) sinh z, where
        z = 2νt η (1 − 2e) √(xy) cos φ lies in [0, 2νt η]."""
        rate, size = region.scale * self.efficiency, region.moments[1].nrows() - 1
        moments = region.damped(1, rate / 2, rate / 2, size)
        cosines = _mean_cosine_powers(azimuth, 2 * size)
        terms = [
            (rate * (1 - 2 * self.misalignment)) ** m
            / arb.fac_ui(m)
            * cosines[m]
            * moments[m // 2, m // 2]
            for m in range(1, 2 * size, 2)
        ]
        # Lagrange's remainder of sinh is the next term, times cosh of a point in z's range.
        terms[-1] *= arb(1).union(rate.cosh())
        return self.clicks(region) / 2 - 2 * self.quiet * total(terms)


def _mean_cosine_powers(azimuth: arb, count: int) -> list[arb]:
    """The mean of cosᵐφ over |φ| < Δφ, for m < count."""
    whole, part = (sine_integrals(arb.pi() / 2 - gap, count) for gap in (arb(0), azimuth))
    return [(upper - lower) / azimuth for upper, lower in zip(whole, part, strict=True)]
