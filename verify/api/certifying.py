"""Certifying a run, and explaining a claim that fails."""

from qkdcert.records import Run
from qkdcert.records.foreign import numpy_defaults

from ..analyses.registry import analysis_of
from ..certification import Certificate, certifying, diagnosis
from ..certification.surveying import survey
from ..checker.derivation import MAX_BITS
from .rounded_counts import certificate_with_warning
from .warning import warn_of

__all__ = ["certify", "diagnose", "survey"]


@numpy_defaults()
def certify(
    run: Run, claim: int | None = None, *, bits: int | None = None, max_bits: int = MAX_BITS
) -> Certificate:
    """Enclose every stage of the run's analysis, test its premises, and judge its claim.

    `claim` is a key length that replaces the run's claimed length or rate. Without any claim,
    the proved length is certified. The precision starts at `bits` and doubles up to `max_bits`.
    """
    certificate = certificate_with_warning(certifying.certify(run, claim, bits, max_bits))
    warn_of(concern.text for concern in certificate.concerns)
    return certificate


@numpy_defaults()
def diagnose(certificate: Certificate) -> tuple[str, ...]:
    """The known variants and faults that give a refuted claim's number. They prove nothing."""
    return diagnosis.claim_hints(certificate, analysis_of(certificate.run).hints)
