"""qkdcert compare RUN [--claim BITS]"""

import argparse
from collections.abc import Sequence
from itertools import groupby

from qkdcert.records import load_run, run_to_dict

from .. import summaries
from ..api.comparing import compare
from ..certification.certifying import claiming
from ..comparing import Reading, Readings
from ..error_rates import error_rates
from ..provenance import sources
from ..text import grouped
from . import output
from .certificate_view import as_document
from .certify import claimed_bits

# The table itself names the analysis and the variant.
_IN_THE_TABLE = ("The analysis is ", "The variant ")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a run file, TOML or JSON")
    parser.add_argument("--claim", metavar="BITS", help="a key length, in place of the file's")


def execute(options: argparse.Namespace) -> int:
    claim = None if options.claim is None else claimed_bits(options.claim)
    result = compare(claiming(load_run(options.run), claim))
    if options.json:
        output.print_json(
            {"readings": list(map(_document, result.readings)), "notes": result.notes}
        )
    else:
        _print_readings(result)
    return output.FINE


def _document(reading: Reading) -> dict[str, object]:
    found = reading.certificate
    own = {name: getattr(reading, name) for name in ("variant", "is_own", "reaches_claim")}
    own |= {"epsilon_sec": found.enclosures["epsilon_sec"].upper}
    own |= {"epsilon_cor": found.run.security.epsilon_cor, "run": run_to_dict(found.run)}
    return own | {key: value for key, value in as_document(found).items() if key != "enclosures"}


def _print_readings(result: Readings) -> None:
    readings, own = result.readings, result.readings[0].certificate
    lengths = [reading.certificate.key_length for reading in readings]
    output.say(
        f"{len(readings)} readings prove from {min(lengths)} to {summaries.bits(max(lengths))}."
    )
    if readings[0].reaches_claim is not None:
        reached = sum(bool(reading.reaches_claim) for reading in readings)
        output.say(f"The claim is reached by {reached} of them, marked *.")
    correctness = summaries.probability(own.run.security.epsilon_cor)
    terms = (f"All have epsilon_cor = {correctness}.", *summaries.models(own.run))
    for sentence in (*terms, *error_rates(own.run)):
        output.say(sentence)
    shared, numbered = _premises(readings)
    rows = [("analysis and reading", "proved", "epsilon_sec", "premises")]
    for protocol, group in groupby(readings, lambda reading: reading.protocol):
        rows += [(protocol, "", "", ""), *(_row(reading, numbered) for reading in group)]
    print()
    output.print_table(rows, "<>><")
    print("\nPremises:")
    for premise in shared:
        output.say(premise, "all ")
    for number, premise in enumerate(numbered, 1):
        output.say(premise, f"{number:>3} ")
    print()
    outcomes = (line for each in readings for line in _outcome(each))
    named = [sources(each.certificate.run) for each in readings]
    # The table has named the variants that have no source to add.
    variants = (line for each in named for line in each[1:] if "checked against" in line)
    for sentence in dict.fromkeys(
        (*outcomes, *(each[0] for each in named), *variants, *result.notes)
    ):
        output.say(sentence, "- ")


def _premises(readings: Sequence[Reading]) -> tuple[list[str], list[str]]:
    """Those of every reading, and the others."""
    lists = [reading.certificate.assumptions for reading in readings]
    named = dict.fromkeys(x for each in lists for x in each if not x.startswith(_IN_THE_TABLE))
    shared = [premise for premise in named if all(premise in each for each in lists)]
    return shared, [premise for premise in named if premise not in shared]


def _row(reading: Reading, numbered: Sequence[str]) -> tuple[str, str, str, str]:
    found = reading.certificate
    label = (", ".join(reading.variant) or "default options") + " (this run)" * reading.is_own
    proved = grouped(found.key_length)
    if found.verdict in ("void", "undecided") or found.infeasible:
        proved = "infeasible" if found.infeasible else found.verdict
    premises = (str(i) for i, premise in enumerate(numbered, 1) if premise in found.assumptions)
    secrecy = summaries.probability(found.enclosures["epsilon_sec"].upper)
    return f"{'*' if reading.reaches_claim else ' '} {label}", proved, secrecy, " ".join(premises)


def _outcome(reading: Reading) -> list[str]:
    """Each code once, as the numbers of its message differ from reading to reading."""
    found = reading.certificate
    broken = [
        f"A reading is void by {code}; certify gives the cause." for code in found.broken_premises
    ]
    return broken + [f"Warning: {each}" for each in found.warnings if reading.is_own]
