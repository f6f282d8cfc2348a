"""The models of what error correction discloses."""

from flint import arb

from qkdcert.records import Run

from .balls import ball, binary_entropy, is_less, log2, rounded_down
from .rules import WitnessSource


def leakage(run: Run, sifted: arb, errors: arb, witnesses: WitnessSource) -> arb:
    """As stated, or f n h(Q). With the model logM, that estimate where it is more."""
    correction, epsilon = run.error_correction, run.security.epsilon_cor
    if correction.efficiency is None:
        return ball(correction.leakage_bits or 0)
    if sifted.is_zero():
        return arb(0)
    rate = errors / sifted
    entropy = sifted * binary_entropy(rate)
    modelled: arb = ball(correction.efficiency) * entropy

    def log_m(fewest_right: arb) -> arb:
        margin = (sifted - errors - fewest_right - 1) * log2((1 - rate) / rate)
        return entropy + margin - log2(sifted) / 2 + log2(ball(epsilon))

    if correction.model is None or not is_less(arb(0), errors):
        return modelled
    # No precision tells Q = 1/2 from its neighbours. But there logM is less, whatever its quantile.
    is_tie = sifted.overlaps(2 * errors) and log_m(arb(0).union(sifted)) < modelled
    if is_tie or not is_less(2 * errors, sifted):
        return modelled
    from .binomial import upper_quantile

    most_wrong = upper_quantile(sifted, rate, epsilon, "leakage", witnesses)
    return modelled.max(log_m(rounded_down(sifted) - most_wrong))
