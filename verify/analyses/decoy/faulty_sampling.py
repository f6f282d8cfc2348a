"""The phase error of a decoy analysis, with faults put into it."""

import math
from fractions import Fraction

from flint import arb

from qkdcert.numerics.hypergeometric import errors_upper
from qkdcert.verify.certification.witnesses import find_witness
from qkdcert.verify.checker.decoy.sampling import (
    ExactSampling,
    Gamma,
    Sampling,
    Serfling,
    Singles,
    gamma_phase_error,
)
from qkdcert.verify.faults.models import Flags
from qkdcert.verify.faults.terms import LN_2

from .faulty_bounds import shares_ratio


def faulty_phase(sampling: Sampling, c: float, d: float, v: float, flags: Flags) -> float:
    """φ, and 1/2 wherever the bound does not apply."""
    if math.isnan(c + d + v):
        return math.nan
    if min(c, d) <= 0 or v < 0:
        return 0.5
    b = v / c
    if flags & {"no_gamma" if isinstance(sampling, Gamma) else "no_sampling_term"}:
        phase = b
    elif (margin := _margin(sampling, c, d, v, flags)) is None:
        return 0.5
    else:
        phase = b * margin if "gamma_product" in flags else b + margin
    return phase if "phase_uncapped" in flags else min(phase, 0.5)


def _margin(sampling: Sampling, c: float, d: float, v: float, flags: Flags) -> float | None:
    """What the bound adds to b, before any cap. None where its formula does not apply."""
    b = v / c
    if isinstance(sampling, Gamma) and sampling.formula is gamma_phase_error:
        return _gamma(sampling, c, d, b, flags)
    if isinstance(sampling, Serfling | ExactSampling):
        log_term = _log(shares_ratio(flags) / sampling.epsilon)
        log_term /= 2 if "sampling_unsquared" in flags else 1
        if isinstance(sampling, Serfling):
            return math.sqrt((1 / c + 1 / d) * (1 + 1 / d) * log_term)
        tested, kept, errors = map(math.floor, (c, d, v))
        if not kept or errors >= tested:
            return None
        phase = errors_upper(tested, kept, errors, -2 * log_term) / kept
    else:
        singles = Singles(arb(c), arb(d), arb(v))
        phase = float(sampling.phase(singles, lambda problem: find_witness(problem, 0)).error)
    return phase - b if phase < 0.5 else None


def _gamma(gamma: Gamma, c: float, d: float, b: float, flags: Flags) -> float | None:
    if not 0 < b < 1:
        return None if b else 0.0
    epsilon = gamma.epsilon
    if flags & {"shares_19", "gamma_share_19", "shares_21"}:
        epsilon = gamma.epsilon_sec / (21 if "shares_21" in flags else 19)
    spread, variance = 1 / c + 1 / d, b * (1 - b)
    logarithm = math.log(spread / variance) - 2 * _log(epsilon)
    if logarithm <= 0:
        return None
    bits = logarithm if flags & {"gamma_ln", "logs_ln"} else logarithm / LN_2
    return math.sqrt(spread * variance / LN_2 * bits)


def _log(value: Fraction) -> float:
    """Of a number that may lie beyond the range of floats."""
    return math.log(value.numerator) - math.log(value.denominator)
