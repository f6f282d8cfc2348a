"""The ways into and out of ball arithmetic, and the few functions that every analysis needs."""

import math
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from decimal import ROUND_HALF_EVEN, Decimal
from fractions import Fraction

from flint import arb, ctx, fmpq

from qkdcert.records.numbers import decimal_context

_LARGEST_EXPONENT = 100_000
_TURN = threading.RLock()


class Undecided(Exception):
    """A step cannot be proved at this precision, or with these witnesses."""


class Infeasible(Exception):
    """It is proved that no channel explains the counts, or the guesses, within their bounds."""


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """The scope of all ball arithmetic. Arb's precision is the process's, so threads take turns."""
    with _TURN, ctx.workprec(bits):
        yield


def ball(value: Fraction | int | arb) -> arb:
    """A ball that holds an input. In a box of ranges, the input is a ball already."""
    return value if isinstance(value, arb) else arb(fmpq(value.numerator, value.denominator))


def varies(*values: object) -> bool:
    """Whether some of these are known to depend on the variables of a box."""
    return any(isinstance(value, arb) and type(value) is not arb for value in values)


def ends_of(value: Fraction | int) -> tuple[Fraction, Fraction]:
    """Of an input, which may be a range."""
    return end_points(value) if isinstance(value, arb) else (Fraction(value), Fraction(value))


def between(lower: Fraction, upper: Fraction) -> arb:
    """A ball that holds a whole interval."""
    return ball(lower).union(ball(upper))


def end_points(value: arb) -> tuple[Fraction, Fraction]:
    """The exact ends of a ball. This is the only way out of ball arithmetic."""
    if not value.is_finite():
        raise Undecided("an enclosure is unbounded")
    (middle, high), (radius, low) = _dyadic(value.mid()), _dyadic(value.rad())
    places = -min(high, low, 0)
    middle, radius = middle << (high + places), radius << (low + places)
    return Fraction(middle - radius, 1 << places), Fraction(middle + radius, 1 << places)


def _dyadic(value: arb) -> tuple[int, int]:
    mantissa, exponent = map(int, value.man_exp())
    if abs(exponent) > _LARGEST_EXPONENT:
        raise Undecided("an enclosure is out of range")
    return mantissa, exponent


def rounded(value: Fraction, digits: int, direction: str) -> Decimal:
    """Decimal division is correctly rounded in the direction asked for."""
    return decimal_context(digits, direction).divide(value.numerator, value.denominator)


def figure(value: arb, digits: int = 10) -> str:
    """About the value, for a message."""
    near = decimal_context(digits).normalize(rounded(end_points(value)[1], digits, ROUND_HALF_EVEN))
    return f"{near:f}" if -4 < near.adjusted() < digits else f"{near:e}"


def is_less(left: arb, right: arb | int) -> bool:
    """Whether left < right. Arb's comparisons are true only when certain, so both are asked."""
    if left < right:
        return True
    if left >= right:
        return False
    raise Undecided("two enclosures overlap where the analysis has to compare them")


def floors(value: arb) -> tuple[int, int]:
    """The least and the most that the value can round down to."""
    lower, upper = end_points(value)
    return math.floor(lower), math.floor(upper)


def rounded_down(value: arb) -> arb:
    """A ball that holds the floor. Over a box, it still depends on the variables."""
    lower, upper = floors(value)
    return value - arb(0).union(arb(1)) if upper - lower > 1 else arb(lower).union(arb(upper))


def whole_part(value: arb) -> int:
    lower, upper = floors(value)
    if lower != upper:
        raise Undecided("an enclosure holds a whole number where the analysis has to round down")
    return lower


def total(values: Iterable[arb]) -> arb:
    return sum(values, arb(0))


def square_root(value: Fraction, plus: Fraction) -> arb | Fraction:
    """√value + plus. A rational root stays exact, so that a claim equal to it can be decided."""
    root = Fraction(math.isqrt(value.numerator), math.isqrt(value.denominator))
    return root + plus if root * root == value else ball(value).sqrt() + ball(plus)


def log2(value: arb) -> arb:
    return value.log() / arb.const_log2()


def binary_entropy(x: arb) -> arb:
    """h(x) for a true value in [0, 1]. h is symmetric about 1/2 and increases below it."""
    if varies(x) and 0 < x < 1:
        return _entropy_inside(x)
    lower, upper = end_points(x.min(1 - x))
    return _entropy_at(lower).union(_entropy_at(upper))


def _entropy_at(point: Fraction) -> arb:
    if point <= 0:
        return arb(0)
    if 2 * point >= 1:
        return arb(1)
    return _entropy_inside(ball(point))


def _entropy_inside(x: arb) -> arb:
    return -(x * x.log() + (1 - x) * (-x).log1p()) / arb.const_log2()
