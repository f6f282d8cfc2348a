"""The warnings that no certificate holds: on counts that look rounded, and from estimates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from qkdcert.records import Run
from qkdcert.records.printed import rounded_counts

from ..analyses.registry import analysis_of
from ..checker.rules import Concern

if TYPE_CHECKING:
    from ..auditing import Audit
    from ..certification import Certificate

_MOST_NAMED = 4


def certificate_with_warning(certificate: Certificate) -> Certificate:
    run = certificate.run
    added = (*_rounding_concerns(run), *analysis_of(run).caveats.doubts(run))
    return replace(certificate, concerns=(*certificate.concerns, *added))


def _rounding_concerns(run: Run) -> Iterator[Concern]:
    if not (keys := rounded_counts(run)):
        return
    others = f" and {len(keys) - _MOST_NAMED} more" if len(keys) > _MOST_NAMED else ""
    yield Concern(
        "rounded_counts",
        f"These counts look rounded, and were taken as exact: {', '.join(keys[:_MOST_NAMED])}"
        f"{others}. The true ones may give less key.",
        "Write out every digit, or use certify --as-printed.",
        voids=False,
    )


def audit_with_warning(audit: Audit) -> Audit:
    from ..auditing.entries import SEVERITIES
    from ..auditing.findings import concern_findings

    certificate = certificate_with_warning(audit.certificate)
    added = [each for each in concern_findings(certificate) if each not in audit.findings]
    findings = sorted([*audit.findings, *added], key=lambda each: SEVERITIES.index(each.severity))
    return replace(audit, certificate=certificate, findings=tuple(findings))
