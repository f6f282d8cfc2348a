"""The exact bound on the errors that a random sample leaves in the rest.

Shuffle c sample items among d others, and let the first x + k items be the errors. The sample then
holds at most x of them exactly if k or more of the others come before its item number x + 1. So
T(x + k, x) is the upper tail, from k, of the beta-binomial distribution

    p(j) = C(x + j, j) C(c − x − 1 + d − j, d − j) / C(c + d, d),        j = 0 ... d,

and the bound is a quantile of that one distribution. Both p and its tail are log-concave.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import gmpy2

from .precision import Real, real
from .quantile import LARGEST_INTEGER_SUM, upper_quantile
from .summation import smooth_sum

# Beyond this many terms for each bit, they vary slowly enough for `smooth_sum`.
_TERMS_PER_BIT = 64


@lru_cache(maxsize=64)
def most_errors(sample: int, rest: int, seen: int, threshold: Fraction) -> int:
    """U, the largest k ≤ d with T(x + k, x) > threshold; for x < c and a threshold below 1/e."""
    others = BetaBinomial(sample, rest, seen)
    if rest <= LARGEST_INTEGER_SUM:
        return _quantile_in_integers(others, threshold)
    return upper_quantile(others, threshold)


@dataclass(frozen=True)
class BetaBinomial:
    """p(j), at the working precision."""

    c: int
    d: int
    x: int

    def __str__(self) -> str:
        return f"{self.x} errors in a sample of {self.c} with {self.d} key events"

    @property
    def last(self) -> int:
        return self.d

    @property
    def events(self) -> int:
        return self.c + self.d

    def mean_and_variance(self) -> tuple[Real, Real]:
        c, d = self.c, self.d
        share = real(self.x + 1) / (c + 1)
        return d * share, d * share * (1 - share) * (c + d + 1) / (c + 2)

    def ratio(self, j: int) -> tuple[int, int]:
        """The numerator and denominator of p(j + 1) / p(j)."""
        return (self.x + j + 1) * (self.d - j), (j + 1) * (self.c - self.x - 1 + self.d - j)

    def log_weight(self, j: Real) -> Real:
        """ln p(j) up to a constant, also between the integers."""
        before, after = real(j), self.d - real(j)
        return _log_rising(before, self.x) + _log_rising(after, self.c - self.x - 1)

    def log_probability(self, j: int) -> Real:
        c, d, x = self.c, self.d, self.x
        orders = gmpy2.lngamma(real(c + 1)) - gmpy2.lngamma(real(x + 1))
        return self.log_weight(j) + orders - gmpy2.lngamma(real(c - x)) - _log_rising(real(d), c)

    def beyond(self, k: int, bits: int) -> Real:
        origin = self.log_weight(k + 1)

        def relative(j: Real) -> Real:
            return gmpy2.exp(self.log_weight(j) - origin)

        length = 1
        while k + length < self.d and self._matters(relative(k + length), length, bits):
            length *= 2
        last = min(k + length, self.d)
        if last - k > _TERMS_PER_BIT * bits:
            return real(gmpy2.mpq(*self.ratio(k))) * smooth_sum(relative, k + 1, last, bits)
        term, total = real(1), real(0)
        for numerator, denominator in map(self.ratio, range(k, last)):
            term = term * numerator / denominator
            total += term
        return total

    @staticmethod
    def _matters(term: Real, length: int, bits: int) -> bool:
        """Log-concave terms keep falling at least as fast as they have, so once they have fallen
        by a factor above e over some length, the rest is below that length times the last."""
        return bool(term * length > gmpy2.exp2(-bits))


def _log_rising(start: Real, count: int) -> Real:
    """ln of (start + 1) ... (start + count)."""
    return gmpy2.lngamma(start + (count + 1)) - gmpy2.lngamma(start + 1)


def _quantile_in_integers(others: BetaBinomial, threshold: Fraction) -> int:
    k, allowed = others.d, threshold * math.comb(others.c + others.d, others.d)
    term = tail = math.comb(others.x + k, k)
    while tail <= allowed:
        k -= 1
        numerator, denominator = others.ratio(k)
        term = term * denominator // numerator
        tail += term
    return k
