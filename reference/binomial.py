"""Exact binomial quantiles, from the incomplete beta integral.

At least k of n uniform numbers lie below p exactly if the k-th smallest does, so

    P[X ≥ k] = k C(n, k) ∫ t^(k − 1) (1 − t)^(n − k) dt,        t from 0 to p.

The work of that integral does not grow with n.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import gmpy2

from .precision import Real, Unresolved, is_exact, logarithm, real, working_bits
from .quadrature import adaptive_integral
from .quantile import LARGEST_INTEGER_SUM, MARGINS, undecided, upper_quantile

_NOISE_BITS = 16


def most_successes(trials: int, chance: Real, threshold: Fraction, *, or_equal: bool) -> int:
    """The largest k with P[X ≥ k] above the threshold, or equal to it if that is allowed.

    The chance lies strictly between 0 and 1. A rounded one must be at most about 1/2.
    """
    if is_exact(chance):
        return _most_successes(trials, chance, threshold, or_equal)
    # The quantile rises with the chance, so it is decided if rationals on both sides share it.
    for margin in MARGINS:
        bits = trials.bit_length() + margin
        if bits + _NOISE_BITS > working_bits():
            raise Unresolved
        middle = Fraction(*map(int, gmpy2.mpfr(chance, bits).as_integer_ratio()))
        low, high = (
            _most_successes(trials, middle + side * middle / 2**bits, threshold, or_equal)
            for side in (-2, 2)
        )
        if low == high:
            return low
    raise undecided(Binomial(trials, middle))


@lru_cache(maxsize=64)
def _most_successes(trials: int, chance: Fraction, threshold: Fraction, or_equal: bool) -> int:
    if trials <= LARGEST_INTEGER_SUM:
        return _quantile_in_integers(trials, chance, threshold, or_equal)
    if 2 * threshold > 1:
        # Below the median, the failures have the short tail.
        return trials - upper_quantile(Binomial(trials, 1 - chance), 1 - threshold)
    return upper_quantile(Binomial(trials, chance), threshold)


@dataclass(frozen=True)
class Binomial:
    trials: int
    chance: Fraction

    def __str__(self) -> str:
        return f"{self.trials} trials with a chance of {float(self.chance):.6g} each"

    @property
    def last(self) -> int:
        return self.trials

    @property
    def events(self) -> int:
        return self.trials

    def mean_and_variance(self) -> tuple[Real, Real]:
        mean = self.trials * self.chance
        return real(mean), real(mean * (1 - self.chance))

    def log_probability(self, j: int) -> Real:
        n, p = self.trials, self.chance
        orders, first, second = (gmpy2.lngamma(real(count + 1)) for count in (n, j, n - j))
        return orders - first - second + j * logarithm(p) + (n - j) * logarithm(1 - p)

    def beyond(self, k: int, bits: int) -> Real:
        """With t = p (1 − x / (k + 1)), the integrand falls from 1 over a length of 1 or more."""
        odds, failures = real(self.chance / (1 - self.chance)), self.trials - k - 1

        def integrand(x: Real) -> Real:
            shortfall = real(x) / (k + 1)
            return gmpy2.exp(k * gmpy2.log1p(-shortfall) + failures * gmpy2.log1p(odds * shortfall))

        # It is log-concave, so what lies beyond this length is below the length times its value.
        length = 1
        while length <= k and integrand(length) * length > gmpy2.exp2(-bits):
            length *= 2
        integral = adaptive_integral(integrand, 0, min(length, k + 1), bits)
        return odds * (failures + 1) / (k + 1) * integral


def _quantile_in_integers(n: int, chance: Fraction, threshold: Fraction, or_equal: bool) -> int:
    hit, whole = map(gmpy2.mpz, chance.as_integer_ratio())
    k, allowed = n, threshold.numerator * whole**n
    term = tail = threshold.denominator * hit**n
    while tail < allowed or (tail == allowed and not or_equal):
        term = term * k * (whole - hit) // ((n - k + 1) * hit)
        tail += term
        k -= 1
    return k
