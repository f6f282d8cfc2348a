"""Running an analysis in ball arithmetic, and its enclosures as decimals."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from flint import arb

from qkdcert.records import Run

from .balls import Infeasible, Undecided, end_points, rounded, working_precision
from .rules import Balls, Concern, Request, Rules

MIN_BITS, MAX_BITS = 32, 1024
GUARD_BITS = 32
_EXACT_DIGITS = 250


class Enclosure(NamedTuple):
    """Two decimals between which the true value lies."""

    lower: Decimal
    upper: Decimal


Ends: TypeAlias = "Enclosure | tuple[Ends, ...] | None"
Enclosures: TypeAlias = Mapping[str, Any]
"""The Ends of each stage. Its name decides whether that is one Enclosure or a table of them."""


@dataclass
class Derivation:
    """What could be proved."""

    enclosures: dict[str, Any] = field(default_factory=dict)
    """Padded, to leave room for the slightly different radii of another version of Arb."""
    unpadded: dict[str, Any] = field(default_factory=dict)
    concerns: list[Concern] = field(default_factory=list)
    infeasible: bool = False
    reason: str | None = None
    """Why the counts are infeasible, or why the derivation stopped early."""


def rules_of(run: Run) -> Rules[Any]:
    """Imported here, so that checking one family of analyses loads no other."""
    if run.family == "passive":
        from .passive import paper

        return paper
    if run.family == "sharp":
        from . import sharp

        return sharp
    if run.family == "pairs":
        from . import pairs

        return pairs
    from . import decoy

    return decoy


def derive(run: Run, request: Request) -> Derivation:
    """Enclose each stage in turn, as far as that can be done."""
    found, bits = Derivation(), request.bits
    with (
        working_precision(bits + GUARD_BITS),
        closing(rules_of(run).stages(run, request)) as steps,
    ):
        try:
            for step in steps:
                if isinstance(step, Concern):
                    found.concerns.append(step)
                else:
                    name, value = step
                    found.enclosures[name] = to_decimals(value, bits, padded=True)
                    found.unpadded[name] = to_decimals(value, bits)
        except (Infeasible, Undecided) as stop:
            found.infeasible, found.reason = isinstance(stop, Infeasible), str(stop)
    return found


def to_decimals(value: "Balls | None", bits: int, *, padded: bool = False) -> Ends:
    """Round a ball or a Fraction, or nested lists of them, outward."""
    # A table of distances has each ball twice. The ball is kept, so that its id stays its own.
    done: dict[int, tuple[object, Enclosure]] = {}

    def each(entry: "Balls | None") -> Ends:
        if not isinstance(entry, arb | Fraction):
            return None if entry is None else tuple(map(each, entry))
        if id(entry) not in done:
            done[id(entry)] = entry, _outward(entry, bits, padded)
        return done[id(entry)][1]

    return each(value)


def _outward(value: arb | Fraction, bits: int, padded: bool) -> Enclosure:
    lower, upper = end_points(value) if isinstance(value, arb) else (value, value)
    if padded:
        room = (upper - lower) / 8
        lower, upper = lower - room, upper + room
    digits = _EXACT_DIGITS if isinstance(value, Fraction) else bits * 3 // 10 + 3
    return Enclosure(rounded(lower, digits, ROUND_FLOOR), rounded(upper, digits, ROUND_CEILING))
