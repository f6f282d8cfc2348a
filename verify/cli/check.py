"""qkdcert check CERTIFICATE"""

import argparse
import json
from typing import Any

from . import output

_SHOWN_PROBLEMS = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("certificate", metavar="CERTIFICATE", help="a file from certify --out")


def execute(options: argparse.Namespace) -> int:
    from ..checker import check
    from .certificate_view import STATUS, as_document, print_certificate

    result = check(options.certificate)
    if not result.accepted:
        if options.json:
            names = ("accepted", "verdict", "key_length", "problems", "reason", "enclosures")
            output.print_json({name: getattr(result, name) for name in names})
        else:
            output.say("REJECTED: the certificate does not prove what it states.")
            hidden = len(result.problems) - _SHOWN_PROBLEMS
            for problem in filter(None, (result.reason, *result.problems[:_SHOWN_PROBLEMS])):
                output.say(problem, "- ")
            if hidden > 0:
                output.say(f"and {hidden} more, which --json lists", "- ")
        return output.FAILED
    certificate = result.certificate
    run = certificate.to_dict()["run"]
    if options.json:
        output.print_json({"accepted": True, **as_document(certificate), "run": run})
    else:
        print_certificate(certificate)
        print()
        output.say("Certificate accepted. All of the above was derived again from this run:")
        _print_inputs(run)
    return STATUS[result.verdict]


def _print_inputs(table: dict[str, Any], section: str = "") -> None:
    """A certificate speaks of the run inside it, so a reader has to see that run."""
    for key, value in table.items():
        if isinstance(value, dict):
            _print_inputs(value, f"{key}.")
        else:
            spelled = json.dumps(value, ensure_ascii=False)
            text = spelled if key == "name" else spelled.replace('"', "")
            output.say(f"{section}{key} = {text}", "  ", hanging="      ")
