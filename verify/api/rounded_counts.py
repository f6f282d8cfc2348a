"""The warning about counts that look rounded. A certificate has no digits to warn of."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from qkdcert.records.printed import rounded_counts

from ..checker.rules import Concern

if TYPE_CHECKING:
    from ..auditing import Audit
    from ..certification import Certificate

_MOST_NAMED = 4


def certificate_with_warning(certificate: Certificate) -> Certificate:
    if not (keys := rounded_counts(certificate.run)):
        return certificate
    others = f" and {len(keys) - _MOST_NAMED} more" if len(keys) > _MOST_NAMED else ""
    concern = Concern(
        "rounded_counts",
        f"These counts look rounded, and were taken as exact: {', '.join(keys[:_MOST_NAMED])}"
        f"{others}. The true ones may give less key.",
        "Write out every digit, or use certify --as-printed.",
        voids=False,
    )
    return replace(certificate, concerns=(*certificate.concerns, concern))


def audit_with_warning(audit: Audit) -> Audit:
    from ..auditing.entries import SEVERITIES
    from ..auditing.findings import concern_findings

    certificate = certificate_with_warning(audit.certificate)
    added = [each for each in concern_findings(certificate) if each not in audit.findings]
    findings = sorted([*audit.findings, *added], key=lambda each: SEVERITIES.index(each.severity))
    return replace(audit, certificate=certificate, findings=tuple(findings))
