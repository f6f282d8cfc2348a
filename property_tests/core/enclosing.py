"""Assertions on balls and refusals. They leave ball arithmetic without the core's help."""

from contextlib import contextmanager
from fractions import Fraction
from itertools import product

import pytest
from flint import arb, fmpq


def exact(value):
    """A Fraction, from an exact ball, an mpf, or whatever Fraction reads."""
    if isinstance(value, arb):
        mantissa, exponent = value.man_exp()
    elif hasattr(value, "_mpf_"):
        sign, mantissa, exponent, _ = value._mpf_
        mantissa *= (-1) ** sign
    else:
        return Fraction(value)
    return int(mantissa) * Fraction(2) ** int(exponent)


def ends(found):
    if not isinstance(found, arb):
        return tuple(map(Fraction, found)) if isinstance(found, tuple) else (found, found)
    return exact(found.mid()) - exact(found.rad()), exact(found.mid()) + exact(found.rad())


def near(value):
    return arb(fmpq(*Fraction(value).as_integer_ratio()))


def holds(found, *values):
    lower, upper = ends(found)
    return all(lower <= exact(value) <= upper for value in values)


def assert_is(found, truth, width=1e-20):
    """`found` holds `truth` and is narrow, relative to it. Nested lists are compared by entry.

    A truth that is an mpf has at least 40 digits, and is given that much slack.
    """
    if truth is None:
        assert found is None
    elif isinstance(truth, list | tuple):
        for part, value in zip(found, truth, strict=True):
            assert_is(part, value, width)
    else:
        (lower, upper), value = ends(found), exact(truth)
        slack = abs(value) / 10**39 if hasattr(truth, "_mpf_") else 0
        assert lower - slack <= value <= upper + slack, (found, truth)
        assert upper - lower <= Fraction(width) * (abs(value) or 1), (found, truth)


def assert_keeps_radii(function, *arguments):
    """On wide balls, the result holds the result at each corner. A dropped radius shows here."""
    wide = function(*arguments)
    assert wide.is_finite()
    sides = [map(near, ends(each)) if isinstance(each, arb) else [each] for each in arguments]
    for corner in product(*sides):
        assert wide.overlaps(function(*corner)), corner


@contextmanager
def raises(kind, message):
    """With exactly this message."""
    with pytest.raises(kind) as caught:
        yield
    assert str(caught.value) == message


OVERLAP = "two enclosures overlap where the analysis has to compare them"
