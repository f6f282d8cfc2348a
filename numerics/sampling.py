"""From the test sample's error rate to the key's phase error rate."""

import math

from ..records import exact
from ..records.numbers import refusal
from .entropy import LN_2
from .floats import Real, beyond_float64, failure_probability, guarded, log_inverse


def serfling(x: float, y: float, logarithm: float) -> float:
    """Υ(x, y, z) for y > 0, with `logarithm` = ln(1/z)."""
    return math.sqrt((x + y) / y * logarithm / 2) * math.sqrt(x) * math.sqrt((y + 1) / y)


@guarded
def serfling_deviation(key_count: Real, test_count: Real, epsilon: Real) -> float:
    """Υ: how far the key's error count can exceed what the test sample predicts."""
    x, y = exact(key_count, "key_count"), exact(test_count, "test_count")
    if x < 0:
        raise refusal("key_count", key_count, "a number of at least 0")
    if y <= 0:
        raise refusal("test_count", test_count, "a number above 0")
    deviation = serfling(float(x), float(y), log_inverse(failure_probability(epsilon)))
    if not math.isfinite(deviation):
        raise beyond_float64("Serfling's deviation is out of range")
    return deviation


def sampled_phase_error(errors: float, c: float, d: float, logarithm: float) -> float:
    """φ = b + γ of Lim et al., from v, the test and key s₁, and `logarithm` = ln(C/ε_sec)."""
    if c == 0 or d == 0 or not 0 <= 2 * errors < c:
        return 0.5
    b = errors / c
    if b == 0:
        return 0.0
    spread = 1 / c + 1 / d
    # A sum of logarithms, since ε_sec² may underflow.
    exponent = math.log(spread) - math.log(b * (1 - b)) + 2 * logarithm
    if exponent <= 0:
        return 0.5
    return min(b + math.sqrt(spread * (1 - b) * b * exponent) / LN_2, 0.5)


def serfling_rate(x: float, y: float, logarithm: float) -> float:
    """S(x, y, ε), which fails with ε², for `logarithm` = ln(1/ε)."""
    return serfling(x, y, 2 * logarithm) / x


def serfling_phase_error(errors: float, c: float, d: float, logarithm: float) -> float:
    """φ = b + S(c, d, ε)."""
    if c == 0 or d == 0 or errors < 0:
        return 0.5
    return min(errors / c + serfling_rate(c, d, logarithm), 0.5)


def yin_phase_error(errors: float, c: float, d: float, logarithm: float) -> float:
    """φ = b + γ^U, of Yin et al."""
    if d == 0 or not 0 < 2 * errors < c:
        return 0.5
    b, spread, a = errors / c, 1 / c + 1 / d, max(c, d) / (c + d)
    g = spread * (math.log(spread) - math.log(2 * math.pi * b * (1 - b)) + 2 * logarithm)
    if g <= 0:
        return 0.5
    root = math.sqrt((a * g) ** 2 + 4 * b * (1 - b) * g)
    return min(b + ((1 - 2 * b) * a * g + root) / (2 + 2 * a * a * g), 0.5)
