"""Working precision and error control.

Every public value is computed at two working precisions, whose quadrature rules and series
differ too, and is returned only when both agree on the digits asked for. That is an estimate of
the error, not a proof. Inside, numbers are gmpy2's; mpmath's global precision is never touched.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from fractions import Fraction
from typing import Any, TypeAlias, TypeVar

import gmpy2
import mpmath

from ..records import PrecisionError, Result
from ..records.limits import MAX_REFERENCE_DIGITS
from ..records.rules import integer

Real: TypeAlias = Any
"""A gmpy2 mpfr at the working precision."""
Rational: TypeAlias = Any
"""A gmpy2 mpq."""
Mpf: TypeAlias = Any
"""An ordinary mpmath.mpf, as the public functions return it."""

Value = TypeVar("Value")

DEFAULT_DIGITS = 30
_MARGIN_BITS = 24
_NOISE_BITS = 12
_MOST_BITS = 2**15
_DIGITS = integer(1, MAX_REFERENCE_DIGITS)


class Unresolved(ArithmeticError):
    """The working precision is too low to tell a sign. `deliver` answers by raising it."""


def working(bits: int) -> Any:
    """A scope with this many bits, which inherits nothing from the caller's context."""
    return gmpy2.context(precision=bits, trap_invalid=True, trap_divzero=True)


def working_bits() -> int:
    return int(gmpy2.get_context().precision)


def real(value: Any) -> Real:
    """An int, Fraction or gmpy2 number, rounded to the working precision."""
    return gmpy2.mpfr(gmpy2.mpq(value) if isinstance(value, Fraction) else value)


def is_exact(value: Real) -> bool:
    """Whether this is an int or a Fraction, as observed counts are, and so was never rounded."""
    return isinstance(value, int | Fraction)


def bits_below_one(value: Any) -> int:
    """log2(1 / value) for a positive rational, to within one bit; 0 from 1 upward."""
    return max(0, int(value.denominator.bit_length() - value.numerator.bit_length()))


def logarithm(value: Any) -> Real:
    """ln of a positive rational, which keeps its digits near 1 as well."""
    return gmpy2.log1p(real(value - 1)) if 2 * value > 1 else gmpy2.log(real(value))


def resolved_sum(*terms: Real) -> Real:
    """A sum whose sign is clear of rounding noise, so that it can be clipped or branched on.

    Two precisions alone would not do: noise that is clipped to 0 twice agrees with itself.
    """
    total = gmpy2.fsum(terms)
    if abs(total) < gmpy2.mul_2exp(real(max(map(abs, terms))), _NOISE_BITS) / 2 ** working_bits():
        raise Unresolved
    return total


def exceeds(value: Real, limit: Real) -> bool:
    """Whether value > limit, clear of rounding noise."""
    return bool(resolved_sum(real(value), -real(limit)) > 0)


@dataclass(frozen=True)
class Floored:
    """A real number whose floor a result rests on. `deliver` sees to it that this is decided."""

    value: Real
    """An int or a Fraction if it is known exactly."""

    def whole(self) -> int:
        """The floor, and 0 for a negative number."""
        if is_exact(self.value):
            return whole_bits(self.value)
        below = whole_bits(self.value)
        if self.value > 0 and not (exceeds(self.value, below) and exceeds(below + 1, self.value)):
            raise Unresolved
        return below


def printed(value: Real) -> str:
    """For a message: an int in full, and otherwise few enough digits for precisions to agree."""
    return str(value) if isinstance(value, int) else format(real(value), ".10g")


def to_mpf(value: Real) -> Mpf:
    """The same number, with all its bits whatever mpmath's precision is."""
    return _exact_mpf(*map(int, value.as_mantissa_exp()))


def _exact_mpf(mantissa: int, exponent: int) -> Mpf:
    """Pickles name this function, so it has to stay."""
    number = mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(mantissa, exponent))
    # mpmath 1.4 rounds what it unpickles or copies to its global precision. A recipe on the number
    # itself keeps the bits, and changes neither its type nor the caller's own numbers.
    number.__reduce__ = lambda: (_exact_mpf, (mantissa, exponent))
    return number


def from_mpf(value: Mpf) -> Rational:
    """The exact value of a finite mpf."""
    return gmpy2.mpq(*mpmath.libmp.to_rational(value._mpf_))


def deliver(
    compute: Callable[[], Value], digits: int, *, lost_bits: int = 0, most_bits: int = _MOST_BITS
) -> Value:
    """Run `compute` at rising precisions until two in a row agree, and return the later in mpf.

    `lost_bits` is the cancellation that the inputs let one foresee.
    """
    digits = _DIGITS(digits, "digits")
    wanted = math.ceil((digits + 1) * math.log2(10))
    bits = max(64, wanted + _MARGIN_BITS) + lost_bits
    step = _MARGIN_BITS
    earlier: list[Value] = []
    while bits <= most_bits:
        with working(bits):
            try:
                value = compute()
            except Unresolved:
                earlier = []
            else:
                if earlier and _agree(earlier[0], value, gmpy2.exp2(-wanted)):
                    delivered: Value = _in_mpf(value)
                    return delivered
                # A first value is checked cheaply; a failed check calls for a real increase.
                step, earlier = (bits // 2 if earlier else _MARGIN_BITS), [value]
        bits += step if earlier else bits // 2
    raise PrecisionError(
        f"the reference engine cannot deliver {digits} digits for this input "
        f"within {most_bits} bits of working precision"
    )


def _agree(coarse: Any, fine: Any, tolerance: Real) -> bool:
    if type(coarse) is not type(fine):
        return False
    if isinstance(fine, gmpy2.mpfr):
        return bool(abs(coarse - fine) <= tolerance * abs(fine))
    if isinstance(fine, tuple):
        return all(_agree(*pair, tolerance) for pair in zip(coarse, fine, strict=True))
    if is_dataclass(fine):
        pairs = ((getattr(coarse, part.name), getattr(fine, part.name)) for part in fields(fine))
        return all(_agree(*pair, tolerance) for pair in pairs) and _floor_is_decided(coarse, fine)
    return bool(coarse == fine)


def _floor_is_decided(coarse: Any, fine: Any) -> bool:
    if isinstance(fine, Floored) and not is_exact(fine.value):
        return _has_one_floor(coarse.value, fine.value)
    if isinstance(fine, Result) and fine.unrounded_length is not None:
        return _has_one_floor(coarse.unrounded_length, fine.unrounded_length)
    return True


def _has_one_floor(rough: Real, value: Real) -> bool:
    error = abs(rough - value) + abs(value) * gmpy2.exp2(-rough.precision)
    return whole_bits(value - error) == whole_bits(value + error)


def whole_bits(length: Real) -> int:
    """The key length: the floor, and 0 for a negative one."""
    numerator, denominator = length.as_integer_ratio()
    return max(0, int(numerator // denominator))


def _in_mpf(value: Any) -> Any:
    if isinstance(value, gmpy2.mpfr):
        return to_mpf(value)
    if isinstance(value, tuple):
        return tuple(map(_in_mpf, value))
    if is_dataclass(value) and not isinstance(value, type):
        parts = {part.name: _in_mpf(getattr(value, part.name)) for part in fields(value)}
        return replace(value, **parts)
    return value
