"""The terms of a certified length, at the free parameters that its witness holds. Estimates."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from qkdcert.records import PairRun
from qkdcert.verify.certification import Certificate
from qkdcert.verify.checker.balls import ball, binary_entropy, log2, working_precision
from qkdcert.verify.checker.pairs.length import sampling_of
from qkdcert.verify.checker.pairs.tradeoff import Tradeoff
from qkdcert.verify.estimates import middle

# ε_pe may agree with ε_sec in as many bits as the size of the block has.
_EXTRA_BITS = 256


@dataclass(frozen=True)
class Terms:
    """The unrounded length is `uncertain` less all the bits that follow it."""

    parameters: Mapping[str, Fraction]
    """ν, and ξ if the analysis has it. Empty where no values help."""
    epsilon_pe: Fraction
    uncertain: Fraction
    """n log₂(1/c̄)."""
    errors: Fraction
    """n h(δ)."""
    fluctuation: Fraction
    """n (h(δ + ν) − h(δ))."""
    leakage: Fraction
    verification: Fraction
    """t."""
    amplification: Fraction
    """2 log₂(1/(2 ε_pa))."""


def terms_of(run: PairRun, certificate: Certificate) -> Terms:
    """For a certificate that has an unrounded length."""
    point = certificate.witnesses[Tradeoff.name].point or {}
    with working_precision(certificate.precision_bits + _EXTRA_BITS):
        sampling, half = sampling_of(run), Fraction(1, 2)
        key, threshold = sampling.key, sampling.threshold
        epsilon_pe = middle(sampling.failure(point)) if point else Fraction(0)
        bound = (threshold + ball(point.get("nu", half))).min(ball(half))
        return Terms(
            parameters=point,
            epsilon_pe=epsilon_pe,
            uncertain=middle(-key * log2(ball(run.analysis.overlap))),
            errors=middle(key * binary_entropy(threshold)),
            fluctuation=middle(key * (binary_entropy(bound) - binary_entropy(threshold))),
            leakage=middle(certificate.enclosures["leakage_bits"]),
            verification=middle(-log2(ball(run.security.epsilon_cor))),
            amplification=middle(-2 * log2(ball(2 * (run.security.epsilon_sec - epsilon_pe)))),
        )
