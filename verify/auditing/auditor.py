"""The audit, from the certificate to the verdict."""

from decimal import Decimal
from fractions import Fraction

from qkdcert.records import Run

from ..analyses import analysis_part
from ..certification import certify
from ..checker.verdicts import UNDECIDED
from .budget import best_split, budget_of, checked_target
from .claims import claim_findings
from .engines import compare_engines
from .entries import ERROR, FAILED, PASSED, SEVERITIES, Audit
from .findings import outcome_findings
from .ledger import ledger_of
from .sensitivity import sensitivity_of


def audit(run: Run, *, target_epsilon_sec: float | str | Fraction | Decimal | None = None) -> Audit:
    """Certify a run, account for its failure probability and its bits, and look for faults.

    With `target_epsilon_sec`, also find the security parameters that give the most key within it.
    """
    part, target = analysis_part(run, "audit"), None
    if target_epsilon_sec is not None:
        target = checked_target(target_epsilon_sec, "target_epsilon_sec")
    certificate = certify(run)
    budget, ledger = budget_of(certificate), ledger_of(certificate)
    engines, on_engines = compare_engines(certificate)
    findings = [
        *claim_findings(certificate),
        *outcome_findings(certificate, ledger),
        *part.findings(certificate),
        *on_engines,
    ]
    findings.sort(key=lambda finding: SEVERITIES.index(finding.severity))
    verdict = UNDECIDED if any(finding.code == UNDECIDED for finding in findings) else PASSED
    totals = {line.name: line.probability for line in budget.lines}
    return Audit(
        verdict=FAILED if any(finding.severity == ERROR for finding in findings) else verdict,
        key_length=certificate.key_length,
        epsilon_sec=totals["epsilon_sec"],
        epsilon_cor=totals["epsilon_cor"],
        epsilon_pe=totals.get("epsilon_pe"),
        budget=budget,
        split=None if target is None else best_split(certificate, target),
        ledger=ledger,
        findings=tuple(findings),
        engines=engines,
        sensitivity=sensitivity_of(run),
        certificate=certificate,
    )
