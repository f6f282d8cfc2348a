"""Auditing a run."""

from decimal import Decimal
from fractions import Fraction

from qkdcert.records import Run
from qkdcert.records.foreign import numpy_defaults

from ..analyses.registry import analysis_of
from ..auditing import Audit, auditor
from ..auditing.budget import checked_target
from .rounded_counts import audit_with_warning
from .warning import warn_of


@numpy_defaults()
def audit(run: Run, *, target_epsilon_sec: float | str | Fraction | Decimal | None = None) -> Audit:
    """Certify a run, account for its failure probability and its bits, and look for faults.

    With `target_epsilon_sec`, also find the security parameters that give the most key within it.
    """
    target = checked_target(target_epsilon_sec, "target_epsilon_sec")
    result = audit_with_warning(auditor.audit(run, analysis_of(run), target))
    warn_of(concern.text for concern in result.certificate.concerns)
    return result
