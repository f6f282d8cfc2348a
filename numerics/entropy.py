"""The binary entropy, and the secret share of a bit that it leaves."""

from ..records import exact
from ..records.numbers import refusal
from .elementwise import Number, log, log1p, nowhere, where
from .floats import Real

LN_2: float = log(2)


def entropy(x: Number) -> Number:
    """h(x) for x known to lie in [0, 1]."""
    inside = (x > 0) & (x < 1)
    if nowhere(inside):
        return 0.0
    return where(inside, (x * log(x) + (1 - x) * log1p(-x)) / -LN_2, 0.0)


def binary_entropy(x: Real) -> float:
    """h(x), in bits.

    >>> binary_entropy(0.5), binary_entropy(0)
    (1.0, 0.0)
    """
    value = exact(x, "x")
    if not 0 <= value <= 1:
        raise refusal("x", x, "a number from 0 to 1")
    return float(entropy(float(min(value, 1 - value))))


def secret_share(singles: float, errors: float) -> float:
    """1 − h(errors/singles), with the ratio capped at 1/2."""
    return float(1 - entropy(errors / singles)) if 2 * errors < singles and singles else 0.0
