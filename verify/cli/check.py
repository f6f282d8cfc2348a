"""qkdcert check CERTIFICATE"""

import argparse

from qkdcert.records import run_to_dict

from ..checker.checking import Outcome, check
from ..checker.reading import read_file
from ..summaries import inputs
from . import output
from .certificate_view import STATUS, as_document, print_statement

_SHOWN_PROBLEMS = 5
_NAME_WIDTH = 70


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("certificate", metavar="CERTIFICATE", help="a file from certify --out")


def execute(options: argparse.Namespace) -> int:
    result = check(read_file(options.certificate))
    if not result.accepted:
        _reject(result, options.json)
        return output.FAILED
    found, run = result.certificate, run_to_dict(result.certificate.run)
    run.pop("claim", None)
    if options.json:
        own = {
            name: getattr(result, name) for name in ("accepted", "outdated", "stated_key_length")
        }
        output.print_json(own | as_document(found) | {"run": run})
    else:
        if result.outdated:
            lengths = f"{result.stated_key_length} bits, but today's rules give {result.key_length}"
            output.say(f"OUTDATED: the certificate states {lengths}.")
        print_statement(found)
        print()
        output.say("Certificate accepted. All of the above was derived again from this run:")
        for key, text in inputs(run):
            if key == "name":
                print("  name = " + "\n         ".join(output.quoted_lines(text, _NAME_WIDTH)))
            else:
                output.say(f"{key} = {text}", "  ", hanging="      ")
    return output.FAILED if result.outdated else STATUS[result.verdict]


def _reject(result: Outcome, as_json: bool) -> None:
    if as_json:
        names = ("accepted", "verdict", "key_length", "problems", "reason", "enclosures")
        output.print_json({name: getattr(result, name) for name in names})
        return
    output.say("REJECTED: the certificate does not prove what it states.")
    for problem in filter(None, (result.reason, *result.problems[:_SHOWN_PROBLEMS])):
        # A problem may quote the certificate, so each line is marked as a part of it.
        output.say(problem, "- ", hanging="  | ")
    if (hidden := len(result.problems) - _SHOWN_PROBLEMS) > 0:
        output.say(f"and {hidden} more, which --json lists", "- ")
