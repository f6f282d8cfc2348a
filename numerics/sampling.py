"""From the test sample's error rate to the key's phase error rate."""

import math

from ..records import exact
from ..records.numbers import refusal
from .elementwise import Number, log, maximum, minimum, nowhere, sqrt, where
from .entropy import LN_2
from .floats import Real, beyond_float64, failure_probability, guarded, log_inverse


def serfling(x: Number, y: Number, logarithm: Number) -> Number:
    """Υ(x, y, z) for y > 0, with `logarithm` = ln(1/z)."""
    return sqrt((x + y) / y * logarithm / 2) * sqrt(x) * sqrt((y + 1) / y)


@guarded
def serfling_deviation(key_count: Real, test_count: Real, epsilon: Real) -> float:
    """Υ: how far the key's error count can exceed what the test sample predicts."""
    x, y = exact(key_count, "key_count"), exact(test_count, "test_count")
    if x < 0:
        raise refusal("key_count", key_count, "a number of at least 0")
    if y <= 0:
        raise refusal("test_count", test_count, "a number above 0")
    deviation: float = serfling(float(x), float(y), log_inverse(failure_probability(epsilon)))
    if not math.isfinite(deviation):
        raise beyond_float64("Serfling's deviation is out of range")
    return deviation


def sampled_phase_error(errors: Number, c: Number, d: Number, logarithm: Number) -> Number:
    """φ = b + γ of Lim et al., from v, the test and key s₁, and `logarithm` = ln(C/ε_sec)."""
    telling = (d != 0) & (errors >= 0) & (2 * errors < c)
    if nowhere(telling):
        return 0.5
    b = errors / c
    if nowhere(b != 0):
        return where(telling, 0.0, 0.5)
    spread, rest = 1 / c + 1 / d, 1 - b
    # A sum of logarithms, since ε_sec² may underflow.
    exponent = log(spread) - log(b * rest) + 2 * logarithm
    telling = telling & (exponent > 0)
    if nowhere(telling):
        return 0.5
    gamma = where(b != 0, sqrt(spread * rest * b * exponent) / LN_2, 0.0)
    return where(telling, minimum(b + gamma, 0.5), 0.5)


def serfling_rate(x: Number, y: Number, logarithm: Number) -> Number:
    """S(x, y, ε), which fails with ε², for `logarithm` = ln(1/ε)."""
    return serfling(x, y, 2 * logarithm) / x


def serfling_phase_error(errors: Number, c: Number, d: Number, logarithm: Number) -> Number:
    """φ = b + S(c, d, ε)."""
    telling = (c != 0) & (d != 0) & (errors >= 0)
    if nowhere(telling):
        return 0.5
    return where(telling, minimum(errors / c + serfling_rate(c, d, logarithm), 0.5), 0.5)


def yin_phase_error(errors: Number, c: Number, d: Number, logarithm: Number) -> Number:
    """φ = b + γ^U, of Yin et al."""
    telling = (d != 0) & (errors > 0) & (2 * errors < c)
    if nowhere(telling):
        return 0.5
    b, spread, a = errors / c, 1 / c + 1 / d, maximum(c, d) / (c + d)
    g = spread * (log(spread) - log(2 * math.pi * b * (1 - b)) + 2 * logarithm)
    telling = telling & (g > 0)
    if nowhere(telling):
        return 0.5
    root = sqrt((a * g) ** 2 + 4 * b * (1 - b) * g)
    gamma = ((1 - 2 * b) * a * g + root) / (2 + 2 * a * a * g)
    return where(telling, minimum(b + gamma, 0.5), 0.5)
