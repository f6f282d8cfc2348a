"""The option --trials, and its table."""

from __future__ import annotations

import argparse
import math
from typing import TYPE_CHECKING

from qkdcert.records import InputError, Run

from ..text import grouped
from . import output

if TYPE_CHECKING:
    from ..studies import Trials

_LOST = {
    "aborted": "were stopped by the protocol's test",
    "infeasible": "had counts that the analysis rejects",
    "declined": "got no number from float64",
}


def add_trials(parser: argparse.ArgumentParser, with_seed: bool = False) -> None:
    parser.add_argument(
        "--trials",
        metavar="COUNT",
        help="estimate the spread of the key length, and the chance of missing the claim, from "
        "so many sets of random counts",
    )
    if with_seed:
        parser.add_argument("--seed", help="the seed of the trials (default 0)")


def trials_of(run: Run, options: argparse.Namespace) -> Trials | None:
    if options.trials is None:
        if options.seed is not None:
            raise InputError("--seed: found a seed; allowed: only with --trials")
        return None
    from ..api.studies import trials

    return trials(run, options.trials, seed=0 if options.seed is None else options.seed)


def length_text(bits: float) -> str:
    if bits == math.inf:
        return "open"
    return f"{bits:.3g}" if bits < 100 else grouped(round(bits)) if bits < 1e13 else f"{bits:.10e}"


def chance_text(chance: float) -> str:
    """A chance that is not 0 or 1 never prints as one."""
    if chance <= 0.99 or chance == 1:
        return f"{100 * chance:.3g}%"
    return f"{100 * chance:.{math.ceil(-math.log10(1 - chance)) - 2}f}%"


def print_trials(found: Trials) -> None:
    from ..studies.trials import LABELS

    print()
    output.say(f"ESTIMATE from {found.count} trials with random counts (seed {found.seed}):")
    rows = [("", "estimate", "95% from", "to")]
    for name, estimate in found.estimates().items():
        value, low, high = map(chance_text if name in ("no_key", "miss") else length_text, estimate)
        rows.append((LABELS[name], value, low, high))
    output.print_table(rows, "<>>>")
    print()
    claimed = found.claimed_length
    output.say("The run claims no length." if claimed is None else f"The claim is {claimed} bits.")
    for name, what in _LOST.items():
        if count := getattr(found, name):
            output.say(f"{count} trials {what}, and count as no key.")
    for note in found.notes:
        output.say(note)
