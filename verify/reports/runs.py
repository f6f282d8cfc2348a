"""What the page shows of one run."""

import base64
import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import PurePath

from qkdcert.records import run_to_dict
from qkdcert.records.numbers import exact_text

from .. import summaries
from ..analyses.registry import analysis_of
from ..auditing.budget import budget_of
from ..auditing.entries import PASSED, WARNING, Audit
from ..auditing.ledger import ledger_of
from ..auditing.needs import Audited
from ..certification import Certificate, survey_wording
from ..certification.surveying import Survey
from ..checker.derivation import Enclosure
from ..checker.verdicts import CERTIFIED
from ..error_rates import error_rates
from ..estimates import scalar_estimates
from ..provenance import provenance
from ..quoting import shell_path
from .chart import waterfall

_DIGITS = 15
_LONGEST_STEM = 60


@dataclass(frozen=True)
class ReportedRun:
    file: str
    certificate: Certificate | None
    """None for a run that could not be read."""
    certificate_path: str | None = None
    """Where the certificate was saved, if it was."""
    analysis: Audited | None = None
    """By default, that of the certificate's run."""
    hints: tuple[str, ...] = ()
    """Whole sentences."""
    errors: tuple[str, ...] = ()
    audit: Audit | None = None
    survey: Survey | None = None

    def __post_init__(self) -> None:
        """The first release had no `analysis`, so its arguments by position come one too early."""
        given = vars(self)
        if isinstance(given["analysis"], tuple | list):
            if not isinstance(given["errors"], tuple | list):
                given.update(audit=given["errors"], errors=())
            given.update(
                analysis=None, hints=given["analysis"], errors=given["hints"] or given["errors"]
            )


def view_of(reported: ReportedRun, prefix: str, page_name: str) -> dict[str, object]:
    """The template's values. `prefix` keeps the downloads of several runs apart."""
    certificate, audit = reported.certificate, reported.audit
    name = certificate.run.name if certificate else None
    view = vars(reported) | {
        "title": name or reported.file,
        "heading": name or PurePath(reported.file).name or reported.file,
    }
    if certificate is None:
        return view | {"verdict": "bad input", "tone": "plain"}
    run = certificate.run
    analysis = reported.analysis or analysis_of(run)
    ledger = audit.ledger if audit else ledger_of(certificate, analysis.accounts)
    content = certificate.to_json().encode()
    stem = re.sub(r"[^A-Za-z0-9_]+", "-", PurePath(reported.file).stem)[:_LONGEST_STEM].strip("-")
    download = f"{prefix}{stem or 'run'}.certificate.json"
    saved = reported.certificate_path
    verdict = audit.verdict if audit else certificate.verdict
    warnings = certificate.warnings
    warned = any(f.severity == WARNING for f in audit.findings) if audit else warnings
    # Green is for a key that comes without a warning.
    doubtful = verdict in (CERTIFIED, PASSED) and (warned or not certificate.key_length)
    stages = certificate.enclosures.items()
    listed = ((f"{name}[{j}]", entry) for name, stage in stages for j, entry in enumerate(stage))
    return view | {
        "verdict": verdict if audit else summaries.label(certificate),
        "tone": WARNING if doubtful else verdict,
        "warnings": warnings,
        "provenance": provenance(run),
        "other_readings": analysis.caveats.other_readings(run),
        "explanations": [
            *error_rates(run),
            *analysis.caveats.derived_inputs(run),
            *analysis.caveats.explanations(run, scalar_estimates(certificate.enclosures)),
            *survey_wording.sentences(audit.survey if audit else reported.survey),
        ],
        "budget": audit.budget if audit else budget_of(certificate, analysis.accounts),
        "ledger": ledger,
        "bars": waterfall(ledger),
        "inputs": list(summaries.inputs(run_to_dict(run))),
        "main_stages": summaries.main_stages(certificate.enclosures),
        "enclosures": list(_enclosures(stages)),
        "listed_enclosures": list(_enclosures(listed)),
        "download": download,
        "content": base64.b64encode(content).decode(),
        "sha256": hashlib.sha256(content).hexdigest(),
        "check_command": f"qkdcert check {shell_path(page_name)}",
        "saved_command": saved and f"qkdcert check {shell_path(saved)}",
        "audit_command": audit and _audit_command(reported.file, audit),
    }


def _audit_command(file: str, audit: Audit) -> str:
    target = audit.split and f" --target-epsilon-sec {exact_text(audit.split.target_epsilon_sec)}"
    return f"qkdcert audit {shell_path(file)}{target or ''}"


def _enclosures(stages: Iterable[tuple[str, object]]) -> Iterator[tuple[str, str, str]]:
    """The single numbers among the stages, with digits enough to show a count's fraction."""
    for name, stage in stages:
        if isinstance(stage, Enclosure):
            yield name, *summaries.outward(stage, max(_DIGITS, stage.upper.adjusted() + 4))
