"""qkdcert conform (--python FILE_OR_MODULE | --command CMD | --results FILE) [--search]"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from qkdcert.records import InputError
from qkdcert.records.kinds import Kind

from ..text import json_ready
from . import output
from .delivery import deliver, print_reproduction
from .files import add_overwrite, guard_outputs
from .signals import ending_in_order
from .vectors import add_selection

if TYPE_CHECKING:
    from ..conformance.verdicts.reports import Report

_PASSED_ON = (
    *("python", "command", "results", "vectors", "only", "range", "tolerance", "bits"),
    *("strict", "require_all", "known_failures", "timeout", "search", "seed", "set"),
)
_KINDS = {
    "write_known_failures": Kind.KNOWN_FAILURES,
    "write_found": Kind.VECTORS,
}
_OUTPUTS = {
    "out": "the report as JSON",
    "junit": "the report as JUnit XML",
    "csv": "a row for each answer",
    "write_known_failures": "the list of today's failures",
    "write_found": "the search's findings, for --vectors",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    way = parser.add_mutually_exclusive_group(required=True)
    way.add_argument("--python", metavar="FILE_OR_MODULE", help="defines any of the functions")
    way.add_argument("--command", metavar="CMD", help="answers JSON lines; run without a shell")
    way.add_argument("--results", metavar="FILE", help="answers computed elsewhere, JSON or CSV")
    add_selection(parser)
    add = parser.add_argument
    add("--tolerance", metavar="T", help="relative, for all but key lengths (default 1e-9)")
    add("--bits", metavar="N", help="the tolerance for key lengths (default 0)")
    add("--strict", action="store_true", help="conservative answers do not pass")
    add("--require-all", action="store_true", help="unanswered vectors do not pass")
    add("--known-failures", metavar="FILE", help="ids, functions or stages that may fail")
    add("--timeout", metavar="SECONDS", help="for each answer (default 10)")
    add("--search", metavar="N", nargs="?", const="200", help="try N more inputs (default 200)")
    add("--seed", metavar="N", help="of the search (default 0)")
    for name, content in _OUTPUTS.items():
        add("--" + name.replace("_", "-"), metavar="FILE", help=f"write {content}")
    add_overwrite(parser)


def execute(options: argparse.Namespace) -> int:
    from ..api.conformance import conform, vector_suite
    from ..conformance.vectors.files import as_json, load_vectors
    from ..conformance.verdicts import report_files

    if options.write_found and not options.search:
        raise InputError("--write-found: found no --search; allowed: both together")
    read = [options.python, options.results, options.vectors, options.known_failures]
    outputs = [(getattr(options, name), [_KINDS.get(name, Kind.CONFORMANCE)]) for name in _OUTPUTS]
    guard_outputs(outputs, read, options.overwrite)
    if options.physics:
        from . import physics

        return physics.conform(options)
    given = {name: getattr(options, name) for name in _PASSED_ON}
    with ending_in_order():
        report = conform(**{name: value for name, value in given.items() if value is not None})

    contents: dict[str, Callable[[], str]] = {
        "junit": lambda: report_files.as_junit(report),
        "csv": lambda: report_files.as_csv(report),
        "write_known_failures": lambda: report_files.as_known_failures(report),
    }
    if found := tuple(finding.shrunk.vector for finding in report.findings):
        written = replace(load_vectors(), vectors=found, faults=vector_suite().faults)
        contents["write_found"] = lambda: as_json(written)
    document = report_files.as_document(report)
    return deliver(options, document, contents, lambda: _print_report(report))


def _print_report(report: Report) -> None:
    from ..conformance.verdicts.reports import describe

    output.say(report.headline)
    for divergence in report.divergences:
        print()
        if divergence.is_variant or divergence is not report.first_divergence:
            output.say(f"Stage {divergence.stage}. Likely cause: {divergence.likely_cause}.")
        output.say(describe(divergence.worst), "  ")
        if divergence is report.first_divergence:
            print_reproduction(divergence.reproduction)
    print()
    _print_counts(report)
    relative, bits = json_ready(report.tolerance.relative), report.tolerance.bits
    output.say(f"Tolerance: {relative} of each vector's scale, and {bits} bit(s) for key lengths.")
    for note in (*report.notes, *report.remarks()):
        output.say(note)
    if report.mended:
        output.say(f"{len(report.mended)} known failure(s) pass now; --json lists them as mended.")
    if report.seed is not None:
        _print_search(report)


def _print_counts(report: Report) -> None:
    from ..conformance.verdicts.judging import NOT_IMPLEMENTED, VARIANT
    from ..conformance.verdicts.reports import LABELS, by_function, tally

    tallies = {name: tally(answers) for name, answers in by_function(report.answers).items()}
    absent = [name for name, n in tallies.items() if n[NOT_IMPLEMENTED] == sum(n.values())]
    shown = {name: counts for name, counts in tallies.items() if name not in absent}
    labels = LABELS | {NOT_IMPLEMENTED: "unanswered"}
    for verdict in (NOT_IMPLEMENTED, VARIANT):
        if not any(counts[verdict] for counts in shown.values()):
            del labels[verdict]
    if shown:
        rows = [(name, *(str(counts[x]) for x in labels)) for name, counts in shown.items()]
        output.print_table([("function", *labels.values()), *rows], "<" + ">" * len(labels))
        print()
    output.say(report.totals)
    if absent and not report.problem:
        named = ", ".join(absent) if len(absent) <= 6 else "`qkdcert vectors` lists them all"
        output.say(f"{len(absent)} function(s) not implemented: {named}.")


def _print_search(report: Report) -> None:
    from ..conformance.verdicts.reports import describe

    print()
    tried, found = sum(report.searched.values()), len(report.findings) or "no"
    output.say(f"Search with --seed {report.seed}: {tried} more inputs, {found} finding(s).")
    for finding in report.findings:
        print()
        if finding.worst.vector.id != finding.shrunk.vector.id:
            output.say(f"Worst: {describe(finding.worst)}", "  ")
        output.say(f"Shrunk{' (known)' * finding.shrunk.known}: {describe(finding.shrunk)}", "  ")
        if len(finding.shrunk.vector.call) < output.WIDTH:
            output.say(finding.shrunk.vector.call, "  ")
        print_reproduction(finding.reproduction)
