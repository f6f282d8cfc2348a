"""Numbers that explain a result and prove nothing."""

from contextlib import suppress
from fractions import Fraction
from typing import Any

from flint import arb

from qkdcert import numerics
from qkdcert.records import PrecisionError, Result, Run

from ..checker import Enclosure
from ..checker.balls import end_points

_FALLBACK_DIGITS = 15


def estimate(run: Run) -> Result[Any] | None:
    """The fast result, the reference's where float64 declines, and None if that does too."""
    with suppress(PrecisionError):
        return numerics.key_length(run)
    from qkdcert import reference

    with suppress(PrecisionError):
        return reference.key_length(run, digits=_FALLBACK_DIGITS)
    return None


def middle(value: Enclosure | arb) -> Fraction:
    lower, upper = end_points(value) if isinstance(value, arb) else map(Fraction, value)
    return (lower + upper) / 2
