"""λ_EC, the bits that error correction discloses."""

from fractions import Fraction
from functools import reduce
from typing import NamedTuple, TypeAlias, overload

from ..records import Run
from .accuracy import data_error, require_accuracy
from .binomial import binomial_quantile
from .columns import Column
from .elementwise import Number, floor, log1p, log2, maximum, minimum, where
from .entropy import LN_2, entropy
from .floats import SMALLEST, Exact, beyond_float64, log_inverse, rounded, varies
from .lanes import current, met

Total: TypeAlias = Exact | Number
"""A number of events, exact or rounded."""


class Leakage(NamedTuple):
    bits: Number
    error: Number = 0.0
    """How far a floor or a quantile that is in doubt can move it."""


@overload
def modelled_leakage(efficiency: float, counts: float, errors: float) -> float: ...
@overload
def modelled_leakage(efficiency: Number, counts: Total, errors: Total) -> Number: ...
def modelled_leakage(efficiency: Number, counts: Total, errors: Total) -> Number:
    """f n h(m/n)."""
    if varies(counts, errors):
        counts, errors = rounded(counts), rounded(errors)
        met(errors <= 0.99 * counts)
    elif not counts:
        return 0.0
    # h is symmetric, and a ratio next to 1 would lose the digits that matter.
    rate = rounded(minimum(errors, counts - errors) / counts)
    return efficiency * rounded(counts) * entropy(rate)


def leakage_of(run: Run, sifted: Total, errors: Total) -> Leakage:
    """The run's stated leakage, or its model's for so many sifted bits and errors."""
    correction = run.error_correction
    if correction.efficiency is None:
        return Leakage(rounded(correction.leakage_bits))
    plain = modelled_leakage(rounded(correction.efficiency), sifted, errors)
    if correction.model is None or not _has_log_m(sifted, errors):
        return Leakage(plain)
    rate = rounded(errors) / rounded(sifted) if varies(sifted, errors) else float(errors / sifted)
    estimates = _log_m(sifted, rate, log_inverse(run.security.epsilon_cor))
    bits, *others = (maximum(plain, estimate) for estimate in estimates)
    error = reduce(maximum, (abs(other - bits) for other in others))
    require_accuracy("the leakage, through a floor or a tie,", error, bits)
    return Leakage(bits, error)


def _has_log_m(sifted: Total, errors: Total) -> bool:
    if not varies(sifted, errors):
        return bool(0 < 2 * errors < sifted)
    sifted, errors = rounded(sifted), rounded(errors)
    met(abs(2 * errors - sifted) >= data_error() * sifted)
    return current().branch((errors > 0) & (2 * errors < sifted))


def _log_m(sifted: Total, rate: Number, logarithm: Number) -> list[Number]:
    """logM as found, and as rounding may move it. `logarithm` is ln(1/ε_cor).

    F⁻¹ counts right bits. It is ⌊n⌋ less the quantile of the errors, which keeps n out of the
    difference.
    """
    n = rounded(sifted)
    if not met((rate >= SMALLEST) & (n >= SMALLEST)):
        raise beyond_float64("the sifted bits or their error rate are too small for logM")
    odds = log1p((1 - 2 * rate) / rate) / LN_2
    base = n * entropy(rate) - log2(n) / 2 - logarithm / LN_2
    is_exact = sifted.is_whole if isinstance(sifted, Column) else isinstance(sifted, int | Fraction)
    slacks = 0, data_error(), -data_error()
    sizes = [n * (1 + slack) if not is_exact else n if varies(n) else sifted for slack in slacks]
    # The fraction of n is a sawtooth. Once a floor is in doubt, it may be anything up to 1.
    in_doubt = floor(sizes[1]) != floor(sizes[2])
    estimates, errors = [], None
    for slack, size in zip(slacks, sizes, strict=True):
        trials = floor(size)
        errors = binomial_quantile(trials, rate, logarithm, slack, errors)
        fraction = rounded(size - trials)
        if slack:
            fraction = where(in_doubt, float(slack > 0), fraction)
        estimates.append(base + (errors - n * rate + fraction - 1) * odds)
    return estimates
