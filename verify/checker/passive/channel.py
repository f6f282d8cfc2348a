"""The paper's channel model, averaged over both regions of a setting, per pulse."""

from dataclasses import dataclass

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

    def clicks(self, region: Region) -> arb:
        """2⟨1 − (1 − p_d)² e^(−Iη)⟩."""
        rate = region.scale * self.efficiency
        return 2 * (region.probability - self.quiet**2 * region.damped(0, rate, rate)[0, 0])

    def key_errors(self, region: Region) -> arb:
        """The bracket of E[m_key], where I sin²(θ/2) = 2νt y and I cos²(θ/2) = 2νt x."""
        rate, none = region.scale * self.efficiency, arb(0)
        contrast = region.damped(0, none, rate)[0, 0] - region.damped(0, rate, none)[0, 0]
        return self.clicks(region) / 2 - self.quiet * contrast

    def test_errors(self, region: Region, azimuth: arb) -> arb:
        """The bracket of E[m_j^test]. Its two exponentials differ by 2e^(−Iη/2) sinh z, where
        z = 2νt η √(xy) cos φ lies in [0, 2νt η]."""
        rate, size = region.scale * self.efficiency, region.moments[1].nrows()
        moments = region.damped(1, rate / 2, rate / 2, size)
        cosines = _mean_cosine_powers(azimuth, 2 * size)
        terms = [
            rate**m / arb.fac_ui(m) * cosines[m] * moments[m // 2, m // 2]
            for m in range(1, 2 * size, 2)
        ]
        # Lagrange's remainder of sinh is the next term, times cosh of a point in z's range.
        terms[-1] *= arb(1).union(rate.cosh())
        return self.clicks(region) / 2 - 2 * self.quiet * total(terms)


def _mean_cosine_powers(azimuth: arb, count: int) -> list[arb]:
    """The mean of cosᵐφ over |φ| < Δφ, for m < count."""
    whole, part = (sine_integrals(arb.pi() / 2 - gap, count) for gap in (arb(0), azimuth))
    return [(upper - lower) / azimuth for upper, lower in zip(whole, part, strict=True)]
