"""What `check` says of one certificate."""

from qkdcert.records import run_to_dict

from ..checker.checking import Outcome
from ..checker.verdicts import UNDECIDED
from ..summaries import bits, inputs
from . import output
from .certificate_view import STATUS, as_document, print_statement

_SHOWN_PROBLEMS = 5
_NAME_WIDTH = 70


def status_of(result: Outcome) -> int:
    return STATUS[result.verdict] if result.accepted and not _is_lowered(result) else output.FAILED


def _is_lowered(result: Outcome) -> bool:
    """An old certificate that today's rules leave undecided has not been shown to be wrong."""
    return result.outdated and result.verdict != UNDECIDED


def as_json(result: Outcome) -> dict[str, object]:
    if not result.accepted:
        names = ("accepted", "verdict", "key_length", "problems", "reason", "enclosures")
        return {name: getattr(result, name) for name in names}
    own = {name: getattr(result, name) for name in ("accepted", "outdated", "stated_key_length")}
    return own | as_document(result.certificate) | {"run": _run_of(result)}


def print_outcome(result: Outcome, verbose: bool) -> None:
    if not result.accepted:
        _print_rejection(result)
        return
    if _is_lowered(result):
        stated, today = bits(result.stated_key_length), bits(result.key_length)
        output.say(f"OUTDATED: the certificate states {stated}, but today's rules give {today}.")
    print_statement(result.certificate, verbose=verbose)
    print()
    output.say("Certificate accepted. All of the above was derived again from this run:")
    for key, text in inputs(_run_of(result)):
        if key == "name":
            print("  name = " + "\n         ".join(output.quoted_lines(text, _NAME_WIDTH)))
        else:
            output.say(f"{key} = {text}", "  ", hanging="      ")


def _run_of(result: Outcome) -> dict[str, object]:
    return {key: x for key, x in run_to_dict(result.certificate.run).items() if key != "claim"}


def _print_rejection(result: Outcome) -> None:
    output.say("REJECTED: the certificate does not prove what it states.")
    for problem in filter(None, (result.reason, *result.problems[:_SHOWN_PROBLEMS])):
        # A problem may quote the certificate, so each line is marked as a part of it.
        output.say(problem, "- ", hanging="  | ", verbatim=True)
    if (hidden := len(result.problems) - _SHOWN_PROBLEMS) > 0:
        output.say(f"and {hidden} more, which --json lists", "- ")
