"""qkdcert audit RUN [--target-epsilon-sec X] [--report FILE.html]"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from qkdcert.records import InputError, load_run
from qkdcert.records.kinds import Kind

from ..analyses.registry import analysis_of
from ..error_rates import error_rates
from . import output
from .files import add_overwrite, guard_outputs, with_tables

if TYPE_CHECKING:
    from ..auditing import Audit

_STATUS = {"passed": output.FINE, "undecided": output.UNDECIDED}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a run file, TOML or JSON")
    parser.add_argument(
        "--target-epsilon-sec",
        metavar="X",
        help="find the security parameters that give the most key within X",
    )
    parser.add_argument("--report", metavar="FILE.html", help="write a page for a referee")
    add_overwrite(parser)
    output.add_verbose(
        parser, "every line of the failure budget, and the sensitivity to each input"
    )


def execute(options: argparse.Namespace) -> int:
    guard_outputs([(options.report, [Kind.REPORT])], with_tables([options.run]), options.overwrite)
    run = load_run(options.run)

    from ..api.rounded_counts import audit_with_warning
    from ..auditing.auditor import audit
    from ..auditing.budget import checked_target

    target = checked_target(options.target_epsilon_sec, "--target-epsilon-sec")
    result = audit_with_warning(audit(run, analysis_of(run), target))

    # A report that cannot be written does not lose the audit.
    failure = None if options.report is None else _write_report(options, result)
    if options.json:
        output.print_json(_document(result) | ({"error": failure} if failure else {}))
    else:
        _print_audit(result, options.verbose)
    if failure is not None:
        output.print_error(failure)
        return output.BAD_INPUT
    return _STATUS.get(result.verdict, output.FAILED)


def _write_report(options: argparse.Namespace, result: Audit) -> str | None:
    """Returns what went wrong, if anything."""
    from ..reports import ReportedRun, write_report

    reported = ReportedRun(options.run, result.certificate, audit=result)
    try:
        write_report(options.report, [reported], overwrite=options.overwrite)
    except InputError as error:
        return str(error)
    return None


def _document(result: Audit) -> dict[str, object]:
    from .certificate_view import as_document

    certificate = as_document(result.certificate)
    del certificate["enclosures"]
    run = result.certificate.run
    caveats = analysis_of(run).caveats
    document = vars(result) | {"certificate": certificate}
    document["other_readings"] = caveats.other_readings(run)
    document["derived_inputs"] = caveats.derived_inputs(run)
    if result.epsilon_pe is None:
        del document["epsilon_pe"]
    return document


def _print_audit(result: Audit, verbose: bool) -> None:
    from .. import summaries
    from ..auditing import wording
    from ..certification import survey_wording
    from ..checker.verdicts import REFUTED

    def section(title: str, rows: list[wording.Row], align: str, *notes: str) -> None:
        print(f"\n{title}")
        if len(rows) > 1:
            output.print_table(rows, align)
        for note in notes:
            output.say(note, "- ")

    certificate = result.certificate
    caveats = analysis_of(certificate.run).caveats
    output.say(wording.headline(result))
    for sentence in (*wording.summary(result), *survey_wording.sentences(result.survey)):
        output.say(sentence)
    if certificate.exact_sampling_length is not None:
        output.say(summaries.with_exact_sampling(certificate.exact_sampling_length, "proved"))
    rates = error_rates(certificate.run)
    for sentence in (*caveats.other_readings(certificate.run), *rates, wording.compared(result)):
        output.say(sentence)
    for finding in result.findings:
        print(f"\n{finding.severity.upper()} {finding.code}")
        output.say(finding.message, "  ")
        output.say(f"Remedy: {finding.remedy}", "  ", verbatim=True)

    budget, split, ledger = result.budget, result.split, result.ledger
    if verbose:
        section("FAILURE BUDGET (rounded up)", wording.budget_rows(budget), "<>>", *budget.notes)
    else:
        section("FAILURE BUDGET (the sums, rounded up)", wording.budget_sums(budget), "<>>")
    if split is not None:
        section("BEST SPLIT FOR THE TARGET", [], "", wording.split_summary(split), *split.notes)
        print("\n".join(wording.split_section(split)))
    section("LEDGER", wording.ledger_rows(ledger), "<>><", *ledger.notes)
    title = "SENSITIVITY (estimates, not certified)"
    if verbose:
        rows = wording.sensitivity_rows(result.sensitivity)
        notes = wording.sensitivity_notes(result.sensitivity)
        section(f"{title}: change of the key length in bits", rows, "<>>>>", *notes)
    else:
        if rounding := wording.rounding_summary(result):
            section(title, [], "", *rounding)
        print("\n--verbose lists every line of the budget, and the sensitivity to each input.")
    print()
    for remark in caveats.remarks(certificate.run):
        output.say(remark)
    output.say(summaries.SCOPE)
    if certificate.verdict == REFUTED:
        output.say(summaries.REFUTED_MEANS)
