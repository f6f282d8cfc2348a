"""A verdict on the terminal and as --json, for `certify`, `check` and `audit`."""

from collections.abc import Iterable
from dataclasses import fields

from qkdcert.records import run_to_dict

from .. import summaries
from ..checker.derivation import Enclosure
from ..checker.statements import Statement
from ..checker.verdicts import CERTIFIED, REFUTED, UNDECIDED, VOID, Judgement
from ..error_rates import error_rates
from ..provenance import provenance
from . import output

STATUS = {CERTIFIED: output.FINE, UNDECIDED: output.UNDECIDED} | dict.fromkeys(
    (REFUTED, VOID), output.FAILED
)
_DIGITS = 18


def as_document(found: Statement) -> dict[str, object]:
    names = [field.name for field in fields(Judgement)]
    names += ["exact_sampling_length", "infeasible", "reason", "precision_bits", "warnings"]
    return {name: getattr(found, name) for name in names} | {
        "protocol": found.run.protocol,
        "claim": run_to_dict(found.run).get("claim"),
        "provenance": provenance(found.run),
        "concerns": found.concerns,
        "assumptions": found.assumptions,
        "enclosures": found.enclosures,
    }


def print_statement(
    found: Statement,
    explanations: Iterable[str] = (),
    hints: Iterable[str] = (),
    *,
    verbose: bool = False,
) -> None:
    opening = [summaries.headline(found), *summaries.terms(found), summaries.proved_length(found)]
    for sentence in (
        *opening,
        *summaries.broken_premises(found),
        *summaries.details(found),
        *error_rates(found.run),
        *explanations,
    ):
        output.say(sentence)
    for hint in hints:
        output.say(hint, "Hint: ")
    for warning in found.warnings:
        output.say(warning, "Warning: ")
    print()
    for sentence in provenance(found.run):
        output.say(sentence)
    print()
    head = (found.run.protocol, "at least", "at most")
    if verbose:
        scalars = {n: e for n, e in found.enclosures.items() if isinstance(e, Enclosure)}
        rows = [(name, *summaries.outward(ends, _DIGITS)) for name, ends in scalars.items()]
        output.print_stages(head, rows, "<<")
    else:
        output.print_stages(head, summaries.main_stages(found.enclosures), ">>")
        print("--verbose lists more stages, with more digits.")
    if found.key_length:
        print(f"To copy: key_length = {found.key_length}")
    print("\nAssumed:")
    for assumption in found.assumptions:
        output.say(assumption, "- ")
    print()
    output.say(summaries.SCOPE)
    if found.verdict == REFUTED:
        output.say(summaries.REFUTED_MEANS)
