"""The length of an analysis for pairs under known faults and variants."""

from fractions import Fraction

from qkdcert.records import PairRun
from qkdcert.verify.certification.certifying import certify
from qkdcert.verify.estimates import estimate, middle

from .alternatives import PairAlternatives
from .terms import terms_of

FAULTS = {
    "no_fluctuation": "the phase error is taken as the threshold, without the margin nu",
    "no_verification": "the verification hash is not charged",
    "no_leakage": "the leakage is left out",
    "no_overlap": "the measurements are taken as ideal",
    "other_pair_bound": "the sampling bound is that of the other analysis for pairs",
}


def altered_lengths(run: PairRun) -> dict[str, Fraction]:
    """The unrounded length under each fault. The free parameters are not chosen anew."""
    certificate = certify(run)
    if "unrounded_length" not in certificate.enclosures:
        return {}
    length = middle(certificate.enclosures["unrounded_length"])
    terms, efficiency = terms_of(run, certificate), run.error_correction.efficiency
    saved = {
        "no_fluctuation": terms.fluctuation,
        "no_verification": terms.verification,
        "no_constants": terms.verification + terms.amplification,
        "no_leakage": terms.leakage,
        "no_efficiency": terms.leakage - terms.errors if efficiency else Fraction(0),
        "no_overlap": middle(certificate.enclosures["key_bits"]) - terms.uncertain,
    }
    found = {flag: length + bits for flag, bits in saved.items()}
    for other in map(estimate, PairAlternatives().runs(run)):
        if other is not None and other.unrounded_length is not None:
            found["other_pair_bound"] = Fraction(float(other.unrounded_length))
    return found
