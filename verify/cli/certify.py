"""qkdcert certify RUN... [--claim BITS] [--out FILE] [--report FILE]"""

from __future__ import annotations

import argparse
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qkdcert.records import InputError, load_run
from qkdcert.records.common import COUNT
from qkdcert.records.rules import integer

from ..text import shell_path
from . import output

if TYPE_CHECKING:
    from ..checker import Certificate

# With several runs, the exit status is the first of these that any run has.
_WORST_FIRST = (output.BAD_INPUT, output.FAILED, output.UNDECIDED, output.FINE)


@dataclass
class _Entry:
    """What became of one run file."""

    file: str
    out: str | None
    certificate: Certificate | None = None
    hints: tuple[str, ...] = ()
    errors: list[str] = field(default_factory=list)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("runs", nargs="+", metavar="RUN", help="run files, TOML or JSON")
    parser.add_argument("--claim", metavar="BITS", help="a key length, in place of the file's")
    parser.add_argument(
        "--out", metavar="FILE", help="write the certificate; with several runs, name a folder"
    )
    parser.add_argument("--report", metavar="FILE.html", help="write a page for a referee")
    parser.add_argument("--bits", help="starting precision, for narrower enclosures")
    parser.add_argument(
        "--max-bits", metavar="BITS", default="1024", help="precision limit (default 1024)"
    )


def execute(options: argparse.Namespace) -> int:
    from ..checker.derivation import MAX_BITS, MIN_BITS
    from .certificate_view import STATUS

    claim = None if options.claim is None else _claimed_bits(options.claim)
    precision = integer(MIN_BITS, MAX_BITS)
    bits = None if options.bits is None else precision(options.bits, "--bits")
    max_bits = precision(options.max_bits, "--max-bits")
    entries = _plan(options.runs, options.out)
    output.refuse_overwriting([*(entry.out for entry in entries), options.report], options.runs)
    output.refuse_foreign(options.report, ".html", ".htm")
    for entry in entries:
        output.refuse_foreign(entry.out, ".json")
    for entry in entries:
        _certify(entry, claim, bits, max_bits)
    if len(entries) == 1 and entries[0].certificate is None:
        raise InputError(entries[0].errors[0])
    if options.report is not None:
        _write_report(options.report, entries)

    if options.json:
        documents = list(map(_document, entries))
        output.print_json(documents[0] if len(entries) == 1 else {"runs": documents})
    elif len(entries) == 1:
        _print_one(entries[0])
    else:
        _print_table(entries)
    statuses = {STATUS[entry.certificate.verdict] for entry in entries if entry.certificate}
    for error in (error for entry in entries for error in entry.errors):
        output.print_error(error)
        statuses.add(output.BAD_INPUT)
    return min(statuses, key=_WORST_FIRST.index)


def _claimed_bits(text: str) -> int:
    try:
        return int(COUNT(text, "--claim"))
    except InputError as error:
        raise InputError(f"{error}. It is in bits; give a rate as claim.key_rate") from None


def _plan(runs: list[str], out: str | None) -> list[_Entry]:
    if out is None or (len(runs) == 1 and not os.path.isdir(out)):
        return [_Entry(file, out) for file in runs]
    if out.lower().endswith(".json") and not os.path.isdir(out):
        raise InputError(f"--out: found {out}; allowed: a folder, as there are several runs")
    try:
        os.makedirs(out, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out: cannot make the folder {out}: {error.strerror}") from None
    entries: list[_Entry] = []
    for file in runs:
        stem = name = Path(file).stem
        for copy in range(2, len(runs) + 2):
            path = os.path.join(out, f"{name}.certificate.json")
            if all(entry.out != path for entry in entries):
                break
            name = f"{stem}-{copy}"
        entries.append(_Entry(file, path))
    return entries


def _certify(entry: _Entry, claim: int | None, bits: int | None, max_bits: int) -> None:
    from ..certification import certify, diagnose

    try:
        entry.certificate = certify(load_run(entry.file), claim, bits=bits, max_bits=max_bits)
        entry.hints = diagnose(entry.certificate)
        if entry.out is not None:
            entry.certificate.save(entry.out)
    except InputError as error:
        entry.errors.append(str(error))
        entry.out = None


def _write_report(path: str, entries: list[_Entry]) -> None:
    from ..reports import ReportedRun, write_report

    reported = [
        ReportedRun(entry.file, entry.certificate, entry.out, entry.hints, tuple(entry.errors))
        for entry in entries
    ]
    try:
        write_report(path, reported)
    except InputError as error:
        entries[-1].errors.append(str(error))


def _document(entry: _Entry) -> dict[str, Any]:
    from .certificate_view import as_document

    document: dict[str, Any] = {"file": entry.file}
    if entry.errors:
        document["error"] = "; ".join(entry.errors)
    if entry.certificate is not None:
        document |= {"certificate": entry.out, "diagnosis": entry.hints}
        document |= as_document(entry.certificate)
    return document


def _print_one(entry: _Entry) -> None:
    from .certificate_view import print_certificate

    assert entry.certificate is not None
    print_certificate(entry.certificate, entry.hints)
    if entry.out is not None:
        output.say("Anyone can re-check the certificate with:")
        print(f"  qkdcert check {shell_path(entry.out)}")


def _print_table(entries: list[_Entry]) -> None:
    from .. import summaries
    from ..analyses import analysis_part

    verdicts = [
        entry.certificate.verdict if entry.certificate else "bad input" for entry in entries
    ]
    tally = (f"{verdicts.count(verdict)} {verdict.upper()}" for verdict in sorted(set(verdicts)))
    output.say(", ".join(tally))
    print()
    rows = [("run", "claimed", "proved", "margin", "verdict")]
    footnotes: dict[str, list[str]] = {}
    for entry, verdict in zip(entries, verdicts, strict=True):
        found = entry.certificate
        name = (found and found.run.name) or entry.file
        numbers = (found.claimed_length, found.key_length, found.margin_bits) if found else ()
        claimed, proved, margin = ["-" if n is None else str(n) for n in numbers] or ["-"] * 3
        if found is not None and found.key_length == 0 and verdict == "certified":
            verdict = "certified: no key"
        rows.append((name, claimed, proved, margin, verdict))
        if found is not None:
            caveats = analysis_part(found.run, "caveats")
            notes = [f"The claim {hint} (an estimate)." for hint in entry.hints]
            notes += [f"Warning: {warning}" for warning in summaries.warnings(found)]
            for note in (*summaries.details(found)[1:], *notes, *caveats.remarks(found.run)):
                footnotes.setdefault(note, []).append(name)
    output.print_table(rows, "<>>><")
    print()
    for note, names in footnotes.items():
        output.say(
            f"{'All runs' if len(names) == len(entries) else ', '.join(names)}: {note}", "- "
        )
    output.say(summaries.SCOPE)
    if "refuted" in verdicts:
        output.say(summaries.REFUTED_MEANS)
