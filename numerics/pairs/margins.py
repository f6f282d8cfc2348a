"""Each analysis's least margin ν on the error rate, for a given exponent ln(2/ε_pe)."""

from typing import NamedTuple, Protocol

from ..elementwise import Number, everywhere, log1p, minimum, sqrt
from ..floats import beyond_float64
from ..lanes import met

_STEPS = 100
_SETTLED = 1e-10


class Margin(NamedTuple):
    nu: Number
    slope: Number
    """The derivative of ν by the exponent."""
    xi: Number = None


class MarginBound(Protocol):
    def __call__(self, exponent: Number) -> Margin:
        """The least ν with ε_pe = 2 e^−`exponent`."""


class TomamichelMargin(NamedTuple):
    """ε_pe = 2 exp(−n k² ν² / (m (k + 1)))."""

    n: Number
    k: Number

    def __call__(self, exponent: Number) -> Margin:
        n, k = self
        nu = sqrt(exponent * (1 / n + 1 / k) * (1 + 1 / k))
        return Margin(nu, nu / (2 * exponent))


class LimMargin(NamedTuple):
    """ε_pe = 2 √(e^−a + e^−b), with a = 2mkξ²/(n + 1) and b = 2Γ (n² (ν − ξ)² − 1)."""

    n: Number
    k: Number
    threshold: Number

    def __call__(self, exponent: Number) -> Margin:
        """ν is least where e^−b : e^−a = ∂ν/∂b : ∂ν/∂a.

        The derivatives go like powers of a and b, which go like the logarithm of that ratio. So
        putting the right side in for the left is a contraction.
        """
        ratio = 1.0
        for _ in range(_STEPS):
            a, b = 2 * exponent + log1p(ratio), 2 * exponent + log1p(1 / ratio)
            nu, xi, by_a, by_b = self._solved(a, b)
            previous, ratio = ratio, by_b / by_a
            if everywhere(settled := abs(ratio - previous) <= _SETTLED * ratio):
                break
        if not met(settled):
            raise beyond_float64("the search for the best xi does not settle")
        return Margin(nu, 2 * (by_a + by_b), xi)

    def _solved(self, a: Number, b: Number) -> tuple[Number, Number, Number, Number]:
        """ν, ξ, ∂ν/∂a and ∂ν/∂b."""
        n, k, m = self.n, self.k, self.n + self.k
        xi = sqrt(a * (n + 1) / (2 * m * k))
        # No ξ beyond 1/2 − δ is of use, and holding x there keeps ν rising.
        x = m * minimum(self.threshold + xi, 0.5)
        inverse_gamma = (x + 1) * (m - x + 1) / (m + 2)
        root = sqrt(1 + b * inverse_gamma / 2)
        by_xi = 1 + b * m * (m - 2 * x) / (m + 2) / (4 * n * root)
        return xi + root / n, xi, by_xi * xi / (2 * a), inverse_gamma / (4 * n * root)
