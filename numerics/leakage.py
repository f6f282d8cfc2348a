"""λ_EC, the bits that error correction discloses."""

from fractions import Fraction
from math import floor, log1p, log2
from typing import NamedTuple, TypeAlias

from ..records import Run
from .accuracy import DATA_ERROR, require_accuracy
from .binomial import binomial_quantile
from .entropy import LN_2, entropy
from .floats import SMALLEST, beyond_float64, log_inverse, rounded

Total: TypeAlias = float | Fraction
"""A number of events. An int or a Fraction is exact, and a float has been rounded."""


class Leakage(NamedTuple):
    bits: float
    error: float = 0.0
    """How far a floor or a quantile that is in doubt can move it."""


def modelled_leakage(efficiency: float, counts: Total, errors: Total) -> float:
    """f n h(m/n)."""
    if not counts:
        return 0.0
    # h is symmetric, and a ratio next to 1 would lose the digits that matter.
    return efficiency * counts * entropy(float(min(errors, counts - errors) / counts))


def leakage_of(run: Run, sifted: Total, errors: Total) -> Leakage:
    """The run's stated leakage, or its model's for so many sifted bits and errors."""
    correction = run.error_correction
    if correction.efficiency is None:
        return Leakage(float(correction.leakage_bits or 0))
    plain = modelled_leakage(rounded(correction.efficiency), sifted, errors)
    if correction.model is None or not 0 < 2 * errors < sifted:
        return Leakage(plain)
    estimates = _log_m(sifted, float(errors / sifted), log_inverse(run.security.epsilon_cor))
    bits, *others = (max(plain, estimate) for estimate in estimates)
    error = max(abs(other - bits) for other in others)
    require_accuracy("the leakage, through a floor or a tie,", error, bits)
    return Leakage(bits, error)


def _log_m(sifted: Total, rate: float, logarithm: float) -> list[float]:
    """logM as found, and as rounding may move it. `logarithm` is ln(1/ε_cor).

    F⁻¹ counts right bits. It is ⌊n⌋ less the quantile of the errors, which keeps n out of the
    difference.
    """
    if rate < SMALLEST or sifted < SMALLEST:
        raise beyond_float64("the sifted bits or their error rate are too small for logM")
    n = float(sifted)
    odds = log1p((1 - 2 * rate) / rate) / LN_2
    base = n * entropy(rate) - log2(n) / 2 - logarithm / LN_2
    estimates, errors = [], None
    for slack in (0, DATA_ERROR, -DATA_ERROR):
        shifted = sifted * (1 + slack) if isinstance(sifted, float) else sifted
        trials = floor(shifted)
        errors = binomial_quantile(trials, rate, logarithm, slack, errors)
        estimates.append(base + (errors - n * rate + float(shifted - trials) - 1) * odds)
    return estimates
