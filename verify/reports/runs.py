"""What the page shows of one run."""

import base64
import hashlib
import os
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from ...records import run_to_dict
from ...records.numbers import exact_text
from .. import summaries
from ..auditing.budget import budget_of
from ..auditing.entries import PASSED, WARNING, Audit
from ..auditing.ledger import ledger_of
from ..checker import Certificate, Enclosure
from ..checker.verdicts import CERTIFIED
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
    hints: tuple[str, ...] = ()
    errors: tuple[str, ...] = ()
    audit: Audit | None = None


def view_of(reported: ReportedRun, prefix: str) -> dict[str, Any]:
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
    ledger = audit.ledger if audit else ledger_of(certificate)
    content = certificate.to_json().encode()
    stem = re.sub(r"[^A-Za-z0-9_]+", "-", PurePath(reported.file).stem)[:_LONGEST_STEM].strip("-")
    download = f"{prefix}{stem or 'run'}.certificate.json"
    saved = reported.certificate_path
    verdict = audit.verdict if audit else certificate.verdict
    warned = (
        any(f.severity == WARNING for f in audit.findings)
        if audit
        else summaries.warnings(certificate)
    )
    # Green is for a key that comes without a warning.
    doubtful = verdict in (CERTIFIED, PASSED) and (warned or not certificate.key_length)
    stages = certificate.enclosures.items()
    listed = ((f"{name}[{j}]", entry) for name, stage in stages for j, entry in enumerate(stage))
    return view | {
        "verdict": verdict,
        "tone": WARNING if doubtful else verdict,
        "warnings": summaries.warnings(certificate),
        "budget": audit.budget if audit else budget_of(certificate),
        "ledger": ledger,
        "bars": waterfall(ledger),
        "inputs": list(_inputs(run_to_dict(run))),
        "enclosures": list(_enclosures(stages)),
        "listed_enclosures": list(_enclosures(listed)),
        "download": download,
        "content": base64.b64encode(content).decode(),
        "sha256": hashlib.sha256(content).hexdigest(),
        "check_command": f"qkdcert check {download}",
        "saved_command": saved and f"qkdcert check {shell_path(saved)}",
        "audit_command": audit and _audit_command(reported.file, audit),
    }


def shell_path(path: str) -> str:
    """A path as one shell word that is safe to show, and that no command takes for an option.

    >>> print(shell_path("my run.json"), shell_path("-a"), shell_path("a\\nb"))
    'my run.json' ./-a $'a\\012b'
    """
    path = "./" + path if path.startswith("-") else path
    if path.isprintable():
        return shlex.quote(path)
    plain = {byte: chr(byte) for byte in range(32, 127) if chr(byte) not in "'\\"}
    return "$'" + "".join(plain.get(byte, f"\\{byte:03o}") for byte in os.fsencode(path)) + "'"


def _audit_command(file: str, audit: Audit) -> str:
    target = audit.split and f" --target-epsilon-sec {exact_text(audit.split.target_epsilon_sec)}"
    return f"qkdcert audit {shell_path(file)}{target or ''}"


def _inputs(table: Mapping[str, Any], section: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _inputs(value, f"{key}.")
        else:
            yield section + key, _spelled(value)


def _spelled(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_spelled, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _enclosures(stages: Iterable[tuple[str, Any]]) -> Iterator[tuple[str, str, str]]:
    """The single numbers among the stages, with digits enough to show a count's fraction."""
    for name, stage in stages:
        if isinstance(stage, Enclosure):
            yield name, *summaries.outward(stage, max(_DIGITS, stage.upper.adjusted() + 4))
