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

from ..records import PrecisionError
from .precision import Real, Unresolved, logarithm, real, working
from .summation import smooth_sum

# Up to this d the tail is summed in integers, which also settles ties with the threshold.
_LARGEST_INTEGER_SUM = 256
# A tail this close to the threshold, in bits below one of its steps, calls for the next attempt.
_MARGINS = (32, 96, 288)
# Beyond this many terms for each bit, they vary slowly enough for `smooth_sum`.
_TERMS_PER_BIT = 64
_NOISE_BITS = 16
_MOST_STEPS = 200
# Only infeasible counts give bounds this large, and each digit of them costs precision.
_MOST_EVENTS = 10**80


@lru_cache(maxsize=64)
def most_errors(sample: int, rest: int, seen: int, threshold: Fraction) -> int:
    """U, the largest k ≤ d with T(x + k, x) > threshold; for x < c and a threshold below 1/e."""
    others = BetaBinomial(sample, rest, seen)
    if rest <= _LARGEST_INTEGER_SUM:
        return _quantile_in_integers(others, threshold)
    if sample + rest > _MOST_EVENTS:
        raise PrecisionError(
            f"the reference engine cannot find the exact sampling bound for more than "
            f"{_MOST_EVENTS:.0e} single-photon events"
        )
    for margin in _MARGINS:
        try:
            # A step of k changes the tail by at least about 1/d of itself.
            return _quantile(others, threshold, rest.bit_length() + margin)
        except Unresolved:
            continue
    raise PrecisionError(
        f"the reference engine cannot tell the sampling tail from its threshold, for {seen} "
        f"errors in a sample of {sample} with {rest} key events"
    )


@dataclass(frozen=True)
class BetaBinomial:
    """p(j), at the working precision."""

    c: int
    d: int
    x: int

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
        """Σ p(j) / p(k) over j > k, to this many bits, for k from the mean up to d − 1."""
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


def _quantile(others: BetaBinomial, threshold: Fraction, bits: int) -> int:
    """Newton's method on the tail's logarithm, whose concavity keeps every step at U or above.

    It ends only where the tails from k and from k + 1 lie clearly on either side of the threshold.
    """
    # The log-gammas are about N ln N, and the differences in `smooth_sum` lose up to bits / 2.
    with working(2 * bits + (others.c + others.d).bit_length()):
        target, noise = logarithm(threshold), gmpy2.exp2(_NOISE_BITS - bits)
        k = _normal_quantile(others, target)
        for _ in range(_MOST_STEPS):
            beyond = others.beyond(k, bits) if k < others.d else real(0)
            excess = others.log_probability(k) + gmpy2.log1p(beyond) - target
            fall = gmpy2.log1p(1 / beyond) if beyond else gmpy2.inf()
            if min(abs(excess), abs(excess - fall)) < noise:
                raise Unresolved
            if 0 < excess < fall:
                return k
            step = int(gmpy2.floor(excess / fall)) if beyond else -1
            k = min(k + step, others.d)
    raise Unresolved


def _normal_quantile(others: BetaBinomial, log_tail: Real) -> int:
    """A first guess, which is not below the mean."""
    c, d = others.c, others.d
    share = real(others.x + 1) / (c + 1)
    variance = d * share * (1 - share) * (c + d + 1) / (c + 2)
    return min(d, int(d * share + gmpy2.sqrt(-2 * log_tail * variance)))
