"""qkdcert check CERTIFICATE"""

import argparse
import json

from . import output

_SHOWN_PROBLEMS = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("certificate", metavar="CERTIFICATE", help="a file from certify --out")


def execute(options: argparse.Namespace) -> int:
    from ..checker import check
    from ..summaries import inputs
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
        for key, text in inputs(run):
            quoted = json.dumps(text, ensure_ascii=False) if key == "name" else text
            output.say(f"{key} = {quoted}", "  ", hanging="      ")
    return STATUS[result.verdict]
