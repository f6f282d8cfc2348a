"""The binary entropy, and the two terms of a key length that are built on it."""

from typing import Any

import gmpy2

from .arguments import up_to
from .precision import DEFAULT_DIGITS, Mpf, Real, deliver, real


def entropy(x: Real) -> Real:
    if x in (0, 1):
        return real(0)
    return -(x * gmpy2.log(x) + (1 - x) * gmpy2.log1p(-x)) / gmpy2.const_log2()


def secret_part(singles: Real, errors: Real) -> Real:
    """singles · [1 − h(errors / singles)], with the error rate capped at 1/2."""
    return real(0) if 2 * errors >= singles else singles * (1 - entropy(errors / singles))


def modelled_leakage(efficiency: Any, detections: Real, errors: Real) -> Real:
    """λ_EC = f_EC · n · h(m / n)."""
    if not detections:
        return real(0)
    # h is symmetric, and whole counts give the rarer outcome without cancellation.
    rarer = min(errors, detections - errors)
    return real(efficiency) * detections * entropy(real(rarer) / detections)


def binary_entropy(x: object, *, digits: int = DEFAULT_DIGITS) -> Mpf:
    """h(x) in bits, for x from 0 to 1.

    >>> print(binary_entropy("1/2"), binary_entropy(1))
    1.0 0.0
    """
    share = up_to(1, x, "x")
    return deliver(lambda: entropy(real(min(share, 1 - share))), digits)
