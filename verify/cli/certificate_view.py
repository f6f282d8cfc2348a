"""A certificate on the terminal and as --json, for both `certify` and `check`."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from qkdcert.records import run_to_dict

from .. import summaries
from ..checker import Certificate, Enclosure
from ..checker.verdicts import CERTIFIED, REFUTED, UNDECIDED, Judgement
from . import output

STATUS = {CERTIFIED: output.FINE, REFUTED: output.FAILED, UNDECIDED: output.UNDECIDED}
_DIGITS = 18


def as_document(certificate: Certificate) -> dict[str, Any]:
    run = certificate.run
    return {field.name: getattr(certificate, field.name) for field in fields(Judgement)} | {
        "protocol": run.protocol,
        "claim": run_to_dict(run).get("claim"),
        "infeasible": certificate.infeasible,
        "reason": certificate.reason,
        "precision_bits": certificate.precision_bits,
        "warnings": summaries.warnings(certificate),
        "assumptions": certificate.assumptions,
        "enclosures": certificate.enclosures,
    }


def print_certificate(certificate: Certificate, hints: Sequence[str] = ()) -> None:
    run = certificate.run
    output.say(summaries.headline(certificate))
    for sentence in summaries.details(certificate):
        output.say(sentence)
    for hint in hints:
        output.say(f"The claim {hint} (an estimate).", "Hint: ")
    for warning in summaries.warnings(certificate):
        output.say(warning, "Warning: ")
    print()
    scalars = {n: e for n, e in certificate.enclosures.items() if isinstance(e, Enclosure)}
    rows = [(name, *summaries.outward(ends, _DIGITS)) for name, ends in scalars.items()]
    output.print_table([(run.protocol, "at least", "at most"), *rows], "<<<")
    print()
    output.say("Assumed:")
    for assumption in certificate.assumptions:
        output.say(assumption, "- ")
    print()
    output.say(summaries.SCOPE)
    if certificate.verdict == REFUTED:
        output.say(summaries.REFUTED_MEANS)
