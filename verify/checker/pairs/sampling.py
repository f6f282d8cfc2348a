"""The two sampling bounds: ε_pe from the free parameters, and the least ν for a given ε_pe.

For the second, write ε_pe = 2 exp(−S/2). Lim et al. share exp(−S) between two terms, of which the
first takes the part θ.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

from flint import arb

from ..balls import Undecided, ball


@dataclass(frozen=True)
class SamplingBound(ABC):
    key: arb
    """n."""
    test: arb
    """k."""
    threshold: arb
    """δ."""

    variables: ClassVar[tuple[str, ...]]
    splits: ClassVar[tuple[Fraction, Fraction]]
    """The range of θ."""

    @abstractmethod
    def failure(self, point: Mapping[str, Fraction]) -> arb:
        """ε_pe, as printed. Raises Undecided for parameters outside its domain."""

    @abstractmethod
    def parameters(self, exponent: arb, first: arb, second: arb) -> dict[str, arb]:
        """Those with the least ν, for S and the parts θ and 1 − θ. ν falls as a part rises."""

    @abstractmethod
    def slopes(self, exponent: arb, split: arb) -> tuple[arb, arb]:
        """∂ν/∂S and ∂ν/∂θ, wherever δ + ν is below 1/2."""


class TomamichelLeverrier(SamplingBound):
    variables = ("nu",)
    splits = (Fraction(0), Fraction(0))

    def failure(self, point: Mapping[str, Fraction]) -> arb:
        if not (nu := point.get("nu", 0)) > 0:
            raise Undecided("free_parameters: nu is not above 0")
        return 2 * (-self._rate() * ball(nu * nu)).exp()

    def parameters(self, exponent: arb, first: arb, second: arb) -> dict[str, arb]:
        return {"nu": (exponent / (2 * self._rate())).sqrt()}

    def slopes(self, exponent: arb, split: arb) -> tuple[arb, arb]:
        return (8 * exponent * self._rate()).rsqrt(), arb(0)

    def _rate(self) -> arb:
        n, k = self.key, self.test
        return n * k * k / ((n + k) * (k + 1))


class LimXuPanEkert(SamplingBound):
    variables = ("nu", "xi")
    splits = (Fraction(0), Fraction(1))

    def failure(self, point: Mapping[str, Fraction]) -> arb:
        nu, xi = point.get("nu", 0), point.get("xi", 0)
        if not 0 < xi < nu:
            raise Undecided("free_parameters: xi is not between 0 and nu")
        beyond = self.key * ball(nu - xi)
        second = (-2 * (beyond * beyond - 1) / self._spread(ball(xi))).exp()
        return 2 * ((-self._rate() * ball(xi * xi)).exp() + second).sqrt()

    def parameters(self, exponent: arb, first: arb, second: arb) -> dict[str, arb]:
        xi = ((exponent - first.log()) / self._rate()).sqrt()
        beyond = (1 + (exponent - second.log()) * self._spread(xi) / 2).sqrt()
        return {"nu": xi + beyond / self.key, "xi": xi}

    def slopes(self, exponent: arb, split: arb) -> tuple[arb, arb]:
        """Through the two terms' own exponents s = S − ln θ and r = S − ln(1 − θ)."""
        s, r, m = exponent - split.log(), exponent - (1 - split).log(), self.key + self.test
        xi = (s / self._rate()).sqrt()
        scale = (1 + r * self._spread(xi) / 2).rsqrt() / (4 * self.key)
        widening = m * m * (1 - 2 * (self.threshold + xi)) / (m + 2)
        by_s, by_r = (1 + scale * r * widening) * xi / (2 * s), scale * self._spread(xi)
        return by_s + by_r, by_r / (1 - split) - by_s / split

    def _rate(self) -> arb:
        return 2 * (self.key + self.test) * self.test / (self.key + 1)

    def _spread(self, xi: arb) -> arb:
        """1/Γ. Beyond δ + ξ = 1/2, where no key is left, it stays level so that ν keeps rising."""
        m = self.key + self.test
        x = m * (self.threshold + xi).min(arb(0.5))
        return (x + 1) * (m - x + 1) / (m + 2)
