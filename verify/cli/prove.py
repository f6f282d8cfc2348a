"""qkdcert prove"""

import argparse
from itertools import groupby
from typing import TYPE_CHECKING

from . import output

if TYPE_CHECKING:
    from ..proofs import Statement

_SCOPE = (
    "These are identities and inequalities of exact arithmetic. They say nothing of rounding, of "
    "Kato's inequality itself, or of the security proof."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    output.add_verbose(parser, "each statement, with its domain and the code that it ran")


def execute(options: argparse.Namespace) -> int:
    from ..proofs import prove

    report = prove()
    status = output.FINE if report.proved else output.FAILED
    if options.json:
        output.print_json({"proved": report.proved, "statements": report.statements})
        return status

    total = len(report.statements)
    failed = [each.name for each in report.statements if not each.proved]
    if failed:
        output.say(
            f"FAILED: {len(failed)} of {total} statements are not proved: {', '.join(failed)}"
        )
    else:
        output.say(f"PROVED: all {total} statements.")
    output.say(_SCOPE)
    topics = {
        topic: list(group) for topic, group in groupby(report.statements, lambda each: each.topic)
    }
    if not options.verbose:
        print()
        tallies = (
            (topic, f"{sum(each.proved for each in statements)} of {len(statements)}")
            for topic, statements in topics.items()
        )
        output.print_table([("topic", "proved"), *tallies], "<>")
        print("--verbose lists every statement.")
    for topic, statements in topics.items():
        if shown := [each for each in statements if options.verbose or not each.proved]:
            print(f"\n{topic}\n{'-' * len(topic)}")
        for statement in shown:
            _print_statement(statement)
    return status


def _print_statement(statement: "Statement") -> None:
    output.say(f"{'proved' if statement.proved else 'FAILED'}  {statement.name}")
    output.say(statement.claim, "  ")
    output.say(statement.domain, "  domain: ")
    modules: dict[str, list[str]] = {}
    for module, name in (path.split(":") for path in statement.code):
        modules.setdefault(module, []).append(name)
    lines = [f"{module}: {', '.join(names)}" for module, names in modules.items()]
    for place, line in enumerate(lines or ["none; printed formulas only"]):
        output.say(line, " " * 10 if place else "  code:   ", " " * 12)
    if statement.reason:
        output.say(statement.reason, "  reason: ")
