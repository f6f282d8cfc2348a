"""qkdcert certify RUN... [--as-printed] [--claim BITS] [--out FILE] [--report FILE]"""

from __future__ import annotations

import argparse
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from qkdcert.records import InputError, load_run
from qkdcert.records.common import COUNT
from qkdcert.records.kinds import Kind
from qkdcert.records.rules import integer

from ..analyses.registry import analysis_of
from ..error_rates import error_rates
from ..quoting import shell_path
from ..text import grouped
from . import output
from .files import add_overwrite, guard_outputs, with_tables

if TYPE_CHECKING:
    from ..certification import Certificate
    from ..certification.surveying import Survey

_NAME_WIDTH = 70


@dataclass
class _Entry:
    """What became of one run file."""

    file: str
    out: str | None
    certificate: Certificate | None = None
    survey: Survey | None = None
    diagnosis: tuple[str, ...] = ()
    order_hints: tuple[str, ...] = ()
    explanations: list[str] = field(default_factory=list)
    other_readings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    @property
    def hints(self) -> tuple[str, ...]:
        return (*(f"The claim {each} (an estimate)." for each in self.diagnosis), *self.order_hints)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("runs", nargs="+", metavar="RUN", help="run files, TOML or JSON")
    parser.add_argument(
        "--as-printed",
        action="store_true",
        help="let every calibrated input stand for all values that print that way",
    )
    parser.add_argument("--claim", metavar="BITS", help="a key length, in place of the file's")
    parser.add_argument(
        "--out", metavar="FILE", help="write the certificate; with several runs, name a folder"
    )
    parser.add_argument("--report", metavar="FILE.html", help="write a page for a referee")
    add_overwrite(parser)
    parser.add_argument("--bits", help="starting precision, for narrower enclosures")
    parser.add_argument(
        "--max-bits", metavar="BITS", default="1024", help="precision limit (default 1024)"
    )
    output.add_verbose(parser, "the enclosures of all stages, also for several runs")


def execute(options: argparse.Namespace) -> int:
    from ..checker.derivation import MAX_BITS, MIN_BITS
    from .certificate_view import STATUS

    claim = None if options.claim is None else claimed_bits(options.claim)
    precision = integer(MIN_BITS, MAX_BITS)
    bits = None if options.bits is None else precision(options.bits, "--bits")
    max_bits = precision(options.max_bits, "--max-bits")
    entries = _plan(options.runs, options.out)
    outputs = [(entry.out, [Kind.CERTIFICATE]) for entry in entries]
    outputs.append((options.report, [Kind.REPORT]))
    guard_outputs(outputs, with_tables(options.runs), options.overwrite)
    for entry in entries:
        _certify(entry, claim, bits, max_bits, options)
    if len(entries) == 1 and entries[0].certificate is None:
        raise InputError(entries[0].errors[0])
    if options.report is not None:
        _write_report(options.report, entries, options.overwrite)

    if options.json:
        documents = list(map(_document, entries))
        output.print_json(documents[0] if len(entries) == 1 else {"runs": documents})
    elif len(entries) == 1:
        _print_one(entries[0], options.verbose)
    else:
        _print_table(entries)
        for number, entry in enumerate(entries if options.verbose else (), 1):
            if entry.certificate is not None:
                print(f"\n== Run {number}")
                _print_one(entry, verbose=True)
    statuses = {STATUS[entry.certificate.verdict] for entry in entries if entry.certificate}
    for error in (error for entry in entries for error in entry.errors):
        output.print_error(error)
        statuses.add(output.BAD_INPUT)
    return output.worst(statuses)


def claimed_bits(text: str) -> int:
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


def _certify(
    entry: _Entry, claim: int | None, bits: int | None, max_bits: int, options: argparse.Namespace
) -> None:
    from ..api.rounded_counts import certificate_with_warning
    from ..certification import survey_wording
    from ..certification.certifying import certify
    from ..certification.diagnosis import claim_hints, order_hints
    from ..certification.surveying import survey
    from ..estimates import scalar_estimates

    try:
        run = load_run(entry.file, as_printed=options.as_printed)
        entry.certificate = found = certificate_with_warning(certify(run, claim, bits, max_bits))
        analysis, stages = analysis_of(found.run), scalar_estimates(found.enclosures)
        entry.explanations = analysis.caveats.explanations(found.run, stages)
        entry.survey = survey(found)
        entry.explanations += survey_wording.sentences(entry.survey)
        entry.other_readings = analysis.caveats.other_readings(found.run)
        entry.diagnosis = claim_hints(found, analysis.hints)
        entry.order_hints = order_hints(found, analysis.hints)
        if entry.out is not None:
            entry.certificate.save(entry.out, overwrite=options.overwrite)
    except InputError as error:
        entry.errors.append(str(error))
        entry.out = None


def _write_report(path: str, entries: list[_Entry], overwrite: bool) -> None:
    from ..reports import ReportedRun, write_report

    reported = [
        ReportedRun(
            entry.file,
            entry.certificate,
            entry.out,
            hints=entry.hints,
            errors=tuple(entry.errors),
            survey=entry.survey,
        )
        for entry in entries
    ]
    try:
        write_report(path, reported, overwrite=overwrite)
    except InputError as error:
        entries[-1].errors.append(str(error))


def _document(entry: _Entry) -> dict[str, object]:
    from .certificate_view import as_document

    document: dict[str, object] = {"file": entry.file}
    if entry.errors:
        document["error"] = "; ".join(entry.errors)
    if entry.certificate is not None:
        document |= {"certificate": entry.out, "diagnosis": entry.diagnosis}
        document |= {"order_hints": entry.order_hints, "other_readings": entry.other_readings}
        run = entry.certificate.run
        document["derived_inputs"] = analysis_of(run).caveats.derived_inputs(run)
        document |= as_document(entry.certificate) | {"survey": entry.survey}
    return document


def _print_one(entry: _Entry, verbose: bool) -> None:
    from .certificate_view import print_statement

    assert entry.certificate is not None
    derived = analysis_of(run := entry.certificate.run).caveats.derived_inputs(run)
    explanations = [*entry.other_readings, *derived, *entry.explanations]
    print_statement(entry.certificate, explanations, entry.hints, verbose=verbose)
    if entry.out is not None:
        output.say("Anyone can re-check the certificate with:")
        print(f"  qkdcert check {shell_path(entry.out)}")


def _print_table(entries: list[_Entry]) -> None:
    """Each run gets a number, by which the notes refer to it."""
    from .. import summaries

    verdicts = [
        summaries.label(entry.certificate) if entry.certificate else "bad input"
        for entry in entries
    ]
    tally = (f"{verdicts.count(verdict)} {verdict.upper()}" for verdict in sorted(set(verdicts)))
    output.say(", ".join(tally))
    print()
    rows = [("run", "claimed", "proved", "margin", "verdict")]
    footnotes: dict[str, list[str]] = {}
    for number, (entry, verdict) in enumerate(zip(entries, verdicts, strict=True), 1):
        found = entry.certificate
        first, *rest = output.quoted_lines((found and found.run.name) or entry.file, _NAME_WIDTH)
        numbers = (found.claimed_length, found.key_length, found.margin_bits) if found else ()
        claimed, proved, margin = ["-" if n is None else grouped(n) for n in numbers] or ["-"] * 3
        rows.append((f"{number} {first}", claimed, proved, margin, verdict))
        rows += [(f"{' ' * len(str(number))} {piece}", "", "", "", "") for piece in rest]
        if found is not None:
            notes = [*summaries.terms(found), *summaries.broken_premises(found)]
            notes += [*summaries.details(found), *error_rates(found.run)]
            notes += [*entry.other_readings, *entry.explanations, *entry.hints]
            notes += [f"Warning: {warning}" for warning in found.warnings]
            for note in (*notes, *analysis_of(found.run).caveats.remarks(found.run)):
                footnotes.setdefault(note, []).append(str(number))
    output.print_table(rows, "<>>><")
    print()
    for note, runs in footnotes.items():
        subject = f"Run{'s' * (len(runs) > 1)} {', '.join(runs)}"
        output.say(f"{'All runs' if len(runs) == len(entries) else subject}: {note}", "- ")
    output.say(summaries.SCOPE)
    if "refuted" in verdicts:
        output.say(summaries.REFUTED_MEANS)
