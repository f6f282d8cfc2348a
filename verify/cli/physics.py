"""qkdcert conform --physics, and qkdcert vectors --physics"""

import argparse
from collections.abc import Collection
from functools import partial

from qkdcert.records import InputError

from ..conformance.physics import files
from ..conformance.physics.cases import CHECKS, FUNCTIONS, chosen_cases, with_controls
from ..conformance.physics.checking import Options, check_physics
from ..conformance.physics.reports import VERDICTS, PhysicsReport, tally
from . import output
from .delivery import deliver, export_cases, print_reproduction
from .signals import ending_in_order

_PASSED_ON = ("python", *Options.__annotations__)
_WRITERS = {
    "junit": files.as_junit,
    "csv": files.as_csv,
    "write_known_failures": files.as_known_failures,
}


def conform(options: argparse.Namespace) -> int:
    _refuse_all_but({*_PASSED_ON, *_WRITERS}, options)
    given = {name: getattr(options, name) for name in _PASSED_ON}
    with ending_in_order():
        report = check_physics(**{name: each for name, each in given.items() if each is not None})
    contents = {name: partial(writer, report) for name, writer in _WRITERS.items()}
    return deliver(options, files.as_document(report), contents, partial(_print_report, report))


def export(options: argparse.Namespace) -> int:
    _refuse_all_but({"only", "csv"}, options)
    cases = with_controls(chosen_cases(options.only))
    writers = partial(files.cases_as_json, cases), partial(files.cases_as_csv, cases)
    if not export_cases(options, f"{len(cases)} cases", *writers):
        output.say(f"{len(cases)} cases. Export them with --out FILE.json or --csv FILE.csv.")
        for names in ({f"{name}(run)": text for name, text in FUNCTIONS.items()}, CHECKS):
            print()
            for name, text in names.items():
                output.say(f"{name}: {text}", hanging="    ")
    return output.FINE


def _refuse_all_but(used: Collection[str], options: argparse.Namespace) -> None:
    for name, value in vars(options).items():
        is_used = name in used or name in ("physics", "out", "overwrite", "json", "execute")
        if value and not is_used and (name, value) != ("range", "all"):
            option = "--" + name.replace("_", "-")
            raise InputError(f"--physics: found {option} too; allowed: one of them")


def _print_report(report: PhysicsReport) -> None:
    output.say(report.headline)
    for check, outcomes in report.by_check.items():
        if wrong := [each for each in outcomes if each.is_wrong and not each.known]:
            worst = max(wrong, key=lambda each: each.excess_bits)
            print()
            output.say(f"{check} asks for {CHECKS[check]}.")
            output.say(worst.sentence, "  ")
            print_reproduction(worst.reproduction)
    print()
    rows = [
        (check, report.checks[check], *map(str, tally(outcomes).values()))
        for check, outcomes in report.by_check.items()
    ]
    output.print_table([("check", "verdict", *VERDICTS), *rows], "<<>>>>>")
    notes = report.notes
    if report.mended:
        notes.append(
            f"{len(report.mended)} known failure(s) pass now; --json lists them as mended."
        )
    if notes:
        print()
    for note in notes:
        output.say(note)
