"""What error correction discloses in a finite run."""

from fractions import Fraction

import gmpy2

from ..records import Run
from .binomial import most_successes
from .entropy import modelled_leakage
from .precision import Floored, Real, is_exact, logarithm, real


def leakage_bits(run: Run, bits: Real, errors: Real) -> Real:
    """λ_EC as the run states or models it, for this many key bits and errors among them."""
    correction = run.error_correction
    if correction.leakage_bits is not None:
        return real(correction.leakage_bits)
    leakage = modelled_leakage(correction.efficiency, bits, errors)
    if correction.model == "logm" and 0 < 2 * errors < bits:
        return max(leakage, _log_m(bits, errors, run.security.epsilon_cor))
    return leakage


def _log_m(bits: Real, errors: Real, epsilon_cor: Fraction) -> Real:
    """The finite-size estimate logM, in bits throughout."""
    rate = (Fraction(errors) if is_exact(errors) else errors) / bits
    trials = Floored(bits).whole()
    fewest_right = trials - most_successes(trials, rate, epsilon_cor, or_equal=True)
    spread = real(bits - errors - fewest_right - 1) * logarithm((1 - rate) / rate)
    nats = spread - logarithm(bits) / 2 + logarithm(epsilon_cor)
    return modelled_leakage(1, bits, errors) + nats / gmpy2.const_log2()
