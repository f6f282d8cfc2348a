"""The papers' shared formulas, in exact rationals or in mpmath."""

from fractions import Fraction
from functools import cache
from math import comb

from mpmath import MPContext

mp = MPContext()
mp.dps = 60


def real(value):
    value = Fraction(value)
    return mp.mpf(value.numerator) / value.denominator


def entropy(x):
    return -x * mp.log(x, 2) - (1 - x) * mp.log(1 - x, 2)


def serfling(x, y, epsilon):
    x, y = real(x), real(y)
    return mp.sqrt((x + y) / (x * y) * (y + 1) / y * mp.log(1 / real(epsilon)))


def binomial_tail(size, p, k):
    """The probability of k or more."""
    return sum(comb(size, i) * p**i * (1 - p) ** (size - i) for i in range(k, size + 1))


@cache
def binomial_quantile(size, p, limit):
    """The least count that is exceeded with no more than the limit's probability."""
    return next(k for k in range(size + 1) if binomial_tail(size, p, k + 1) <= limit)
