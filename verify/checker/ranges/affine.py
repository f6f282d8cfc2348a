"""Balls that remember how they depend on the variables of a box.

At each point of the box, with every variable scaled to a t in [−1, 1], the true value is
c + Σ aᵢ tᵢ for some c in `centre` and aᵢ in `slopes`. The ball itself holds all those values. So
whatever takes it for a plain ball is still rigorous: it only forgets the dependence.
"""

from collections.abc import Callable, Hashable
from fractions import Fraction
from typing import Any

from flint import arb

from ..balls import ball, between

_UNIT = arb(0, 1)

Slopes = dict[Hashable, arb]


class Affine(arb):
    def __init__(self, centre: arb, slopes: Slopes, plain: arb) -> None:
        """`plain` is another enclosure of the same values, which is narrower in a wide box."""
        self.centre, self.slopes = centre, slopes
        self.spread = _UNIT * sum(map(arb.abs_upper, slopes.values()))
        own = centre + self.spread
        self.plain = own if own.rad() < plain.rad() else plain
        super().__init__(self.plain)

    @classmethod
    def variable(cls, index: Hashable, lower: Fraction, upper: Fraction) -> "Affine":
        slopes: Slopes = {index: ball((upper - lower) / 2)}
        return cls(ball((lower + upper) / 2), slopes, between(lower, upper))

    def __add__(self, operand: Any) -> Any:
        if not isinstance(other := operand, Affine):
            if (term := _plain(operand)) is None:
                return NotImplemented
            return Affine(self.centre + term, self.slopes, self.plain + term)
        slopes = _merged(self.slopes, other.slopes)
        return Affine(self.centre + other.centre, slopes, self.plain + other.plain)

    def __mul__(self, operand: Any) -> Any:
        if not isinstance(other := operand, Affine):
            if (factor := _plain(operand)) is None:
                return NotImplemented
            return Affine(self.centre * factor, self._slopes_times(factor), self.plain * factor)
        slopes = _merged(self._slopes_times(other.centre), other._slopes_times(self.centre))
        centre = self.centre * other.centre + self.spread * other.spread
        return Affine(centre, slopes, self.plain * other.plain)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Affine":
        return Affine(-self.centre, self._slopes_times(arb(-1)), -self.plain)

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        return self * (1 / ball(other))

    def __rtruediv__(self, other: Any) -> Any:
        return (
            self._through(lambda x: 1 / x, lambda x: -1 / (x * x), lambda x: 2 / x / x / x) * other
        )

    def __pow__(self, power: Any, modulus: Any = None) -> Any:
        if not isinstance(power, int) or power < 0:
            return self.plain**power
        return self * self ** (power - 1) if power > 0 else arb(1)

    def exp(self) -> arb:
        return self._through(arb.exp, arb.exp, arb.exp)

    def expm1(self) -> arb:
        return self._through(arb.expm1, arb.exp, arb.exp)

    def log(self) -> arb:
        return self._through(arb.log, lambda x: 1 / x, lambda x: -1 / x / x)

    def log1p(self) -> arb:
        return self._through(arb.log1p, lambda x: 1 / (1 + x), lambda x: -1 / (1 + x) / (1 + x))

    def sqrt(self) -> arb:
        return self._through(arb.sqrt, lambda x: x.rsqrt() / 2, lambda x: -x.rsqrt() / x / 4)

    def sin_cos(self) -> tuple[arb, arb]:
        sine = self._through(arb.sin, arb.cos, lambda x: -x.sin())
        return sine, self._through(arb.cos, lambda x: -x.sin(), lambda x: -x.cos())

    def tan(self) -> arb:
        sine, cosine = self.sin_cos()
        return sine / cosine

    def sinc(self) -> arb:
        ratio: arb = self.sin_cos()[0] / self
        return ratio

    def max(self, other: Any) -> arb:
        return self if self >= other else other if self <= other else self.plain.max(other)

    def min(self, other: Any) -> arb:
        return self if self <= other else other if self >= other else self.plain.min(other)

    # As in Arb, a comparison is true only if it holds at every point.
    def __lt__(self, other: Any) -> bool:
        return bool((self - other).plain < 0)

    def __le__(self, other: Any) -> bool:
        return bool((self - other).plain <= 0)

    def __gt__(self, other: Any) -> bool:
        return bool((self - other).plain > 0)

    def __ge__(self, other: Any) -> bool:
        return bool((self - other).plain >= 0)

    # A variable equals itself and nothing else, so that it can be looked up.
    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)

    def _slopes_times(self, factor: arb) -> Slopes:
        return {index: slope * factor for index, slope in self.slopes.items()}

    def _through(self, value: "_Function", slope: "_Function", bend: "_Function") -> "Affine":
        """Taylor's formula at the ball's midpoint, with Lagrange's remainder."""
        middle, radius = self.plain.mid(), self.plain.rad()
        rate, square = slope(middle), arb(0).union(radius * radius)
        centre = value(middle) + rate * (self.centre - middle) + bend(self.plain) * square / 2
        if not centre.is_finite():
            return Affine(plain := value(self.plain), {}, plain)
        return Affine(centre, self._slopes_times(rate), value(self.plain))


_Function = Callable[[arb], arb]


def _plain(value: object) -> arb | None:
    if not isinstance(value, arb | Fraction | int | float):
        return None
    return ball(value) if isinstance(value, Fraction) else arb(value)


def _merged(first: Slopes, second: Slopes) -> Slopes:
    return first | {i: first[i] + slope if i in first else slope for i, slope in second.items()}
