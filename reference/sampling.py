"""Serfling's bound on sampling without replacement."""

from typing import Any

import gmpy2

from ..records.numbers import refusal
from .arguments import at_least, failure_probability, rational
from .precision import DEFAULT_DIGITS, Mpf, deliver, logarithm, real


def serfling(x: Any, y: Any, log_inverse: Any, math: Any = gmpy2) -> Any:
    """Υ(x, y, z), given ln(1/z)."""
    return math.sqrt((x + y) * x * (y + 1) * log_inverse / (2 * y**2))


def serfling_deviation(
    key_count: object, test_count: object, epsilon: object, *, digits: int = DEFAULT_DIGITS
) -> Mpf:
    """Υ(x, y, z): how far the errors among x key events can exceed what y test events suggest."""
    x, y = at_least(0, key_count, "key_count"), rational(test_count, "test_count")
    if y <= 0:
        raise refusal("test_count", test_count, "a number above 0")
    z = failure_probability(epsilon)
    return deliver(lambda: serfling(real(x), real(y), -logarithm(z)), digits)
