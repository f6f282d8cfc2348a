"""Exact comparisons for the reference engine's tests."""

from dataclasses import replace
from fractions import Fraction

import mpmath


def as_fraction(value):
    if isinstance(value, mpmath.mpf):
        return Fraction(*map(int, mpmath.libmp.to_rational(value._mpf_)))
    return Fraction(value)


def as_mpf(value):
    value = as_fraction(value)
    return mpmath.mpf(value.numerator) / value.denominator


def agree(found, expected, digits):
    """Whether nested values share this many significant digits. Only 0 agrees with 0."""
    if found is None or expected is None:
        return found is expected
    if isinstance(expected, list | tuple):
        return all(agree(*pair, digits) for pair in zip(found, expected, strict=True))
    error = abs(as_fraction(found) - as_fraction(expected))
    return error * 10**digits <= abs(as_fraction(expected))


def with_source(run, **changes):
    return replace(run, source=replace(run.source, **changes))
