"""Exact quantiles of log-concave distributions on 0 ... last, of any size."""

from fractions import Fraction
from typing import Protocol

import gmpy2

from ..records import PrecisionError
from .precision import Real, Unresolved, logarithm, working

LARGEST_INTEGER_SUM = 256
"""Up to this many terms a tail is summed in integers, which also settles ties."""
MARGINS = (32, 96, 288)
"""A tail this close to the threshold, in bits below one of its steps, calls for the next one."""

_NOISE_BITS = 16
_MOST_STEPS = 200
# Only infeasible counts give bounds this large, and each digit of them costs precision.
_MOST_EVENTS = 10**80


class Distribution(Protocol):
    """p(j), at the working precision. Its `str` names it in a message."""

    @property
    def last(self) -> int: ...

    @property
    def events(self) -> int:
        """The largest number whose factorial p holds."""

    def mean_and_variance(self) -> tuple[Real, Real]: ...

    def log_probability(self, j: int) -> Real: ...

    def beyond(self, k: int, bits: int) -> Real:
        """Σ p(j) / p(k) over j > k, to this many bits, for k from the mean up to last − 1."""


def upper_quantile(distribution: Distribution, threshold: Fraction) -> int:
    """The largest k whose tail from k is above the threshold; it must not lie below ⌊mean⌋."""
    if distribution.events > _MOST_EVENTS:
        raise PrecisionError(
            f"the reference engine cannot find the exact sampling bound for more than "
            f"{_MOST_EVENTS:.0e} single-photon events"
        )
    for margin in MARGINS:
        try:
            # A step of k changes the tail by at least about 1/last of itself.
            return _newton(distribution, threshold, distribution.last.bit_length() + margin)
        except Unresolved:
            continue
    raise undecided(distribution)


def undecided(distribution: Distribution) -> PrecisionError:
    return PrecisionError(
        f"the reference engine cannot tell the sampling tail from its threshold, for {distribution}"
    )


def _newton(distribution: Distribution, threshold: Fraction, bits: int) -> int:
    """Newton's method on the tail's logarithm, whose concavity lets no step fall short of k.

    It ends only where the tails from k and from k + 1 lie clearly on either side of the threshold.
    """
    last = distribution.last
    # The log-gammas are about N ln N, and the differences in `smooth_sum` lose up to bits / 2.
    with working(2 * bits + distribution.events.bit_length()):
        target, noise = logarithm(threshold), gmpy2.exp2(_NOISE_BITS - bits)
        mean, variance = distribution.mean_and_variance()
        k = min(last, int(mean + gmpy2.sqrt(-2 * target * variance)))
        for _ in range(_MOST_STEPS):
            beyond = distribution.beyond(k, bits) if k < last else 0
            excess = distribution.log_probability(k) + gmpy2.log1p(beyond) - target
            fall = gmpy2.log1p(1 / beyond) if beyond else gmpy2.inf()
            if min(abs(excess), abs(excess - fall)) < noise:
                raise Unresolved
            if 0 < excess < fall:
                return k
            step = int(gmpy2.floor(excess / fall)) if beyond else -1
            k = min(k + step, last)
    raise Unresolved
