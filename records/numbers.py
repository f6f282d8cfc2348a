"""Exact numbers: reading them from what users write, and writing them back."""

import numbers
import re
from decimal import ROUND_HALF_EVEN, Context, Decimal, DivisionByZero, InvalidOperation, Overflow
from fractions import Fraction

from .errors import InputError
from .limits import MAX_EXPONENT, MAX_NUMBER_DIGITS

_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(?:[eE]([+-]?\d+))?", re.ASCII)
_RATIO = re.compile(r"([+-]?\d+)/(0*[1-9]\d*)", re.ASCII)
_TOO_LONG = 10**MAX_NUMBER_DIGITS
_TOO_FINE = 10 ** (MAX_NUMBER_DIGITS + MAX_EXPONENT)
_SHOWN_CHARACTERS = 60
PERCENT_HINT = " (write 65% as 0.65)"


class NumberText(str):
    """A number as a file spells it, kept as text until its key is known."""

    __slots__ = ()


def decimal_context(digits: int, rounding: str = ROUND_HALF_EVEN) -> Context:
    """For all that rounds a Decimal. Operators such as + and abs use the caller's context.

    Every field is given, as any other would come from the caller's `decimal.DefaultContext`.
    """
    traps = [DivisionByZero, InvalidOperation, Overflow]
    return Context(digits, rounding, -999_999, 999_999, capitals=1, clamp=0, flags=[], traps=traps)


def shown(value: object, depth: int = 0) -> str:
    """A short, printable rendering of a user's value for an error message."""
    if isinstance(value, bool):
        return str(value).lower()
    if value is None:
        return "nothing"
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, list | tuple):
        entries = value[: _SHOWN_CHARACTERS * (depth < _SHOWN_CHARACTERS)]
        text = "[" + ", ".join(shown(entry, depth + 1) for entry in entries) + "]"
    elif isinstance(value, int | Fraction):
        fits = abs(value.numerator) < _TOO_FINE and value.denominator < _TOO_FINE
        text = exact_text(Fraction(value)) if fits else "a number with too many digits"
    elif isinstance(value, str) and not isinstance(value, NumberText):
        text = repr(value[: 2 * _SHOWN_CHARACTERS])
    elif hasattr(value, "tolist") and getattr(value, "ndim", 0) > 0:
        return shown(value.tolist(), depth)
    else:
        text = _text(value)
    return text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "..."


def _text(value: object) -> str:
    """str(value), whatever the caller has set in the library that the value comes from."""
    if isinstance(value, Decimal):
        return str(value).replace("e", "E")
    if isinstance(value, str | float):
        return str(value if isinstance(value, str) else float(value))
    from .foreign import text_of

    return text_of(value)


def refusal(key: str, found: object, allowed: str) -> InputError:
    """The one form of every validation error: the key, what was found, what is allowed."""
    return InputError(f"{key}: found {shown(found)}; allowed: {allowed}")


def printed_number(value: object, key: str = "value") -> Decimal:
    """A decimal with its printed digits kept: 2.10 stays distinct from 2.1."""
    if isinstance(value, Fraction | int) and not isinstance(value, bool):
        value = exact_text(exact(value, key))
    if isinstance(value, bool) or not isinstance(value, str | Decimal | numbers.Real):
        raise refusal(key, value, "a number")
    text = _text(value).strip().replace("\N{MINUS SIGN}", "-")
    if isinstance(value, NumberText):
        text = text.replace("_", "")
    too_long = f"a number of at most {MAX_NUMBER_DIGITS} digits"
    if len(text) > 2 * MAX_NUMBER_DIGITS:
        raise refusal(key, value, too_long)
    match = _DECIMAL.fullmatch(text)
    if not match:
        hint = ", with a decimal point and no separators" if "," in text else ""
        hint += PERCENT_HINT if text.endswith("%") else ""
        raise refusal(key, value, "a finite decimal number" + hint)
    if len(match[1].replace(".", "").lstrip("0")) > MAX_NUMBER_DIGITS:
        raise refusal(key, value, too_long)
    # The written exponent goes first: Decimal itself fails on an enormous one.
    if abs(int(match[2] or 0)) > 2 * MAX_EXPONENT or abs(Decimal(text).adjusted()) > MAX_EXPONENT:
        raise refusal(key, value, f"an exponent from -{MAX_EXPONENT} to {MAX_EXPONENT}")
    return Decimal(text)


def exact(value: object, key: str = "value") -> Fraction:
    """The exact value of an int, Fraction, Decimal, string or float.

    A float means the decimal that it prints as, like a number in a run file.

    >>> exact(0.1), exact("1e-3"), exact("1/3")
    (Fraction(1, 10), Fraction(1, 1000), Fraction(1, 3))
    """
    if isinstance(value, str) and len(value) <= 2 * MAX_NUMBER_DIGITS + 2:
        ratio = _RATIO.fullmatch(value.strip())
        if ratio:
            value = Fraction(int(ratio[1]), int(ratio[2]))
    if isinstance(value, bool) or not isinstance(value, numbers.Rational):
        return Fraction(printed_number(value, key))
    if type(value) is not Fraction:
        value = Fraction(int(value.numerator), int(value.denominator))
    size = max(abs(value.numerator), value.denominator)
    if size.bit_length() > MAX_NUMBER_DIGITS:
        # Whatever is accepted has to be readable again once it is written to a file.
        if size >= _TOO_FINE or (size >= _TOO_LONG and _as_decimal(value) is None):
            raise refusal(key, value, f"a number of at most {MAX_NUMBER_DIGITS} digits")
        if _as_decimal(value) is not None:
            printed_number(exact_text(value), key)
    return value


def _as_decimal(value: Fraction) -> Decimal | None:
    places = value.denominator.bit_length()
    scaled, remainder = divmod(value.numerator * 10**places, value.denominator)
    if remainder:
        return None
    if scaled == 0:
        return Decimal(0)
    while scaled % 10 == 0 and (places > 0 or abs(scaled) >= _TOO_LONG):
        scaled, places = scaled // 10, places - 1
    return Decimal(f"{scaled}e{-places}")


def exact_text(value: Fraction) -> str:
    """Text that `exact` reads back as the same number: a decimal if there is one, else p/q.

    >>> exact_text(Fraction(1, 10**20)), exact_text(Fraction(3, 8)), exact_text(Fraction(1, 3))
    ('1e-20', '0.375', '1/3')
    """
    decimal = _as_decimal(value)
    return str(value) if decimal is None else str(decimal).lower()
