"""Checks on the arguments of the public functions, which all become exact rationals."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, TypeVar

import gmpy2
import mpmath

from ..records import Channel, Run, exact
from ..records.numbers import refusal
from .precision import Rational, from_mpf

Kind = TypeVar("Kind")

_LARGEST_BINARY_EXPONENT = 2**20


def rational(value: Any, key: str) -> Rational:
    """An mpf with all its bits, or whatever `records.exact` reads."""
    if not hasattr(value, "_mpf_") or isinstance(value, gmpy2.mpfr):
        return gmpy2.mpq(exact(value, key))
    if not mpmath.isfinite(value) or abs(value._mpf_[2]) > _LARGEST_BINARY_EXPONENT:
        allowed = f"a finite number with a binary exponent within ±{_LARGEST_BINARY_EXPONENT}"
        raise refusal(key, value, allowed)
    return from_mpf(value)


def at_least(least: int, value: Any, key: str) -> Rational:
    number = rational(value, key)
    if number < least:
        raise refusal(key, value, f"a number of at least {least}")
    return number


def up_to(most: Rational, value: Any, key: str, name: str = "") -> Rational:
    number = rational(value, key)
    if not 0 <= number <= most:
        raise refusal(key, value, f"a number from 0 to {name or most}")
    return number


def failure_probability(value: Any) -> Rational:
    number = rational(value, "epsilon")
    if not 0 < number < 1:
        raise refusal("epsilon", value, "a number above 0 and below 1")
    return number


def listed(value: Any, key: str, length: int | None = None) -> list[Any]:
    """The entries of a list, tuple or array, or the rows of a matrix."""
    entries = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(entries, Iterable) and not isinstance(entries, str | bytes | Mapping):
        entries = list(entries)
        if length in (None, len(entries)):
            return list(entries)
    raise refusal(key, entries, "a list" if length is None else f"a list of {length} entries")


def record(kind: type[Kind], value: object, key: str) -> Kind:
    if not isinstance(value, kind):
        raise refusal(key, value, f"a records.{kind.__name__}")
    return value


def design_channel(run: Run, purpose: str) -> Channel:
    if run.channel is None:
        raise refusal("channel", None, f"a [channel] section, which gives {purpose}")
    return run.channel


def leakage_efficiency(run: Run) -> Fraction:
    if run.error_correction.efficiency is None:
        allowed = "an efficiency, as a rate per pulse cannot use leakage_bits"
        raise refusal("error_correction.efficiency", None, allowed)
    return run.error_correction.efficiency
