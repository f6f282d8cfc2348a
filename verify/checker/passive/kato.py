"""Kato's four bounds.

With everything divided by N, and ℓ = ln(1/ε)/N, the best deviation d at x is the larger root of

    d² = 2ℓ (x + κd)(1 − x − κd),

and the paper's bound is x ± the tangent of d at the guess. κ is ±2/3 for the direct bounds and
±1/3 for the reverse ones, with the sign of the bound. `qkdcert prove` derives that this equals
the printed closed forms. Unlike them it has no pole.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from flint import arb

from ..balls import Undecided, ball

KAPPA = {
    "kato_lower": Fraction(-2, 3),
    "kato_upper": Fraction(2, 3),
    "reverse_kato_lower": Fraction(-1, 3),
    "reverse_kato_upper": Fraction(1, 3),
}


def tangent(kappa: Any, ell: Any, guess: Any, sqrt: Callable[[Any], Any]) -> tuple[Any, Any]:
    """d and its slope at the guess. Plain algebra, so that it also runs on symbols."""
    root = sqrt(kappa * kappa * ell * ell + 2 * ell * guess * (1 - guess))
    scale = 1 + 2 * kappa * kappa * ell
    deviation = (kappa * ell * (1 - 2 * guess) + root) / scale
    slope = ell * ((1 - 2 * guess) / root - 2 * kappa) / scale
    return deviation, slope


def constraint_gap(kappa: Any, ell: Any, guess: Any, deviation: Any, slope: Any) -> Any:
    """Zero exactly when the line's (a, b) has failure probability ε in Kato's inequality."""
    at_zero, at_one = deviation - slope * guess, deviation + slope * (1 - guess)
    return 2 * at_zero * at_one - ell * (1 + kappa * slope) * (1 + kappa * slope)


def kato_bound(bound: str, rounds: int, epsilon: Fraction, value: arb, guess: arb) -> arb:
    """One of the bounds named in KAPPA, clipped to [0, N], for a value and guess in [0, N]."""
    kappa, n = ball(KAPPA[bound]), arb(rounds)
    sign = 1 if KAPPA[bound] > 0 else -1
    ell = -ball(epsilon).log() / n
    deviation, slope = tangent(kappa, ell, guess / n, arb.sqrt)
    gap = constraint_gap(kappa, ell, guess / n, deviation, slope)
    if not (gap.is_finite() and gap.contains(arb(0))):
        raise Undecided("Kato's parameters cannot be shown to meet their constraint")
    line: arb = (value + sign * (n * deviation + slope * (value - guess))).max(arb(0)).min(n)
    # A reverse bound reaches the paper's clamp on a exactly where it stops increasing.
    growth = 1 + sign * slope
    if not bound.startswith("reverse") or growth > 0:
        return line
    trivial = n if sign > 0 else arb(0)
    return trivial if growth <= 0 else line.union(trivial)
