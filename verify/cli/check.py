"""qkdcert check CERTIFICATE"""

import argparse
from dataclasses import replace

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
    certificate = replace(result.certificate, reason=result.reason)
    if options.json:
        run = certificate.to_dict()["run"]
        output.print_json({"accepted": True, **as_document(certificate, result.reason), "run": run})
    else:
        print_certificate(certificate)
        output.say("Certificate accepted: all of the above was derived again from the run in it.")
    return STATUS[result.verdict]
