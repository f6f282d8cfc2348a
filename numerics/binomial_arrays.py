"""The binomial quantile for the points of a batch, by Newton's method on a continued fraction.

It has no exact integers, as hypergeometric.py has. What that costs is no more than a rounding of
the rate, which the callers' slack covers.
"""

import numpy as np

from .floats import ROUNDOFF, Floats
from .hypergeometric import stirling_series, stirling_term
from .lanes import Mask

_NEWTON_STEPS = 12
_TERMS = 50
_CONVERGED = 1e-13
_SMALL_STIRLING = np.array([stirling_term(n) for n in range(16)])


def quantiles(n: Floats, p: Floats, threshold: Floats, guess: Floats | None) -> Floats:
    """The largest k with ln P(X ≥ k) above the threshold, from ⌊np⌋ up; NaN if it is not found."""
    mean = n * p
    even, found = np.floor(mean), np.full(len(n), np.nan)
    if guess is None:
        guess = np.floor(mean + np.sqrt(-2 * threshold * mean * (1 - p)) - threshold / 4)
    k, searching = guess, np.ones(len(n), dtype=bool)
    for _ in range(_NEWTON_STEPS):
        k = np.maximum(even + 1, np.minimum(k, n - 1))
        rest = _later_terms(n, p, k, searching)
        excess = _log_term(n, mean, k) + np.log1p(rest) - threshold
        step = np.ceil(excess / np.log1p(1 / rest)) - 1
        lowest = (excess <= 0) & (k == even + 1)
        settled = abs(step) <= 8 * ROUNDOFF * k
        found = np.where(searching & (settled | lowest), k - lowest, found)
        searching &= np.isfinite(step) & ~(settled | lowest)
        if not searching.any():
            break
        k = k + step
    return found


def _log_term(n: Floats, mean: Floats, k: Floats) -> Floats:
    """ln P(X = k) in saddle-point form."""
    gap = k - mean
    deviance = k * np.log1p(gap / mean) + (n - k) * np.log1p(-gap / (n - mean))
    logarithm: Floats = _stirling(n) - _stirling(k) - _stirling(n - k) - deviance
    return logarithm


def _stirling(n: Floats) -> Floats:
    terms: Floats = stirling_series(n)
    if (small := (n >= 0) & (n < len(_SMALL_STIRLING))).any():
        terms[small] = _SMALL_STIRLING[n[small].astype(np.intp)]
    return terms


def _later_terms(n: Floats, p: Floats, k: Floats, wanted: Mask) -> Floats:
    """P(X > k) / P(X = k) for k > np; NaN where it has not converged.

    That tail is the incomplete beta function I_p(k + 1, n − k). This is its continued fraction as
    DiDonato and Morris (1992) arrange it, with positive terms only, summed by Lentz's method.
    """
    a, b = k + 1, n - k
    lead = a - n * p + (1 - p)
    value = a * lead / (a + 1)
    upper, lower, change = value, 0 * value, value
    for i in range(1, _TERMS):
        share = i * np.maximum(b - i, 0) * p / (a + (2 * i - 1))
        numerator = share * p * (n + i) * (a + (i - 1)) / (a + (2 * i - 1))
        denominator = i + share + (a + i) / (a + (2 * i + 1)) * (lead + i * (2 - p))
        upper, lower = denominator + numerator / upper, 1 / (denominator + numerator * lower)
        change = upper * lower
        value = value * change
        if not (wanted & (abs(change - 1) > _CONVERGED)).any():
            break
    return np.where(abs(change - 1) <= _CONVERGED, b * p / value, np.nan)
