"""The audit, from the certificate to the verdict."""

from dataclasses import replace
from fractions import Fraction

from qkdcert.records import Run

from ..certification.certifying import certify
from ..certification.surveying import central, survey
from ..checker.verdicts import UNDECIDED, VOID
from .budget import best_split, budget_of
from .claims import claim_findings
from .engines import compare_engines
from .entries import ERROR, FAILED, PASSED, SEVERITIES, Audit
from .findings import concern_findings, outcome_findings
from .ledger import ledger_of
from .needs import Audited
from .sensitivity import sensitivity_of


def audit(run: Run, analysis: Audited, target: Fraction | None) -> Audit:
    certificate, accounts = certify(run), analysis.accounts
    budget, ledger = budget_of(certificate, accounts), ledger_of(certificate, accounts)
    centre = central(certificate)
    engines, on_engines = compare_engines(centre, analysis)
    findings = [
        *concern_findings(certificate),
        *claim_findings(certificate, analysis),
        *outcome_findings(certificate, analysis, ledger),
        *accounts.findings(centre.run, centre),
        *on_engines,
    ]
    findings.sort(key=lambda finding: SEVERITIES.index(finding.severity))
    verdict = UNDECIDED if any(finding.code == UNDECIDED for finding in findings) else PASSED
    if any(finding.severity == ERROR for finding in findings):
        verdict = VOID if certificate.verdict == VOID else FAILED
    sensitivity = sensitivity_of(run, accounts)
    if verdict == VOID:
        caution = "The run is void, so these are changes of the formulas' value, which is no key."
        sensitivity = replace(sensitivity, notes=(caution, *sensitivity.notes))
    # Weights that the run file lacks follow its security parameters, so a split starts from it.
    as_given = replace(certificate, run=run)
    totals = {line.name: line.probability for line in budget.lines}
    return Audit(
        verdict=verdict,
        key_length=certificate.key_length,
        epsilon_sec=totals["epsilon_sec"],
        epsilon_cor=totals["epsilon_cor"],
        epsilon_pe=totals.get("epsilon_pe"),
        budget=budget,
        split=None if target is None else best_split(as_given, accounts, target),
        ledger=ledger,
        findings=tuple(findings),
        engines=engines,
        sensitivity=sensitivity,
        certificate=certificate,
        survey=survey(certificate),
    )
