"""Running an analysis in ball arithmetic, and its enclosures as decimals."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from flint import arb

from qkdcert.records import Run

from ..analyses import analysis_part
from .balls import Infeasible, Undecided, end_points, working_precision
from .programs import WitnessSource

MIN_BITS, MAX_BITS = 32, 1024
_GUARD_BITS = 32
_EXACT_DIGITS = 250


class Enclosure(NamedTuple):
    """Two decimals between which the true value lies."""

    lower: Decimal
    upper: Decimal


@dataclass(frozen=True)
class Derivation:
    """What could be proved. Each stage is an Enclosure, or nested tuples of them and None."""

    enclosures: Mapping[str, Any]
    """Padded, to leave room for the slightly different radii of another version of Arb."""
    unpadded: Mapping[str, Any]
    infeasible: bool = False
    reason: str | None = None
    """Why the counts are infeasible, or why the derivation stopped early."""


def derive(run: Run, bits: int, witnesses: WitnessSource) -> Derivation:
    """Enclose each stage in turn, aiming at `bits` of accuracy. Only widths depend on `bits`."""
    enclosures, unpadded = {}, {}
    stages = analysis_part(run, "enclosure").stages(run, bits, witnesses)
    with working_precision(bits + _GUARD_BITS), closing(stages):
        try:
            for name, value in stages:
                enclosures[name] = to_decimals(value, bits, padded=True)
                unpadded[name] = to_decimals(value, bits)
        except (Infeasible, Undecided) as stop:
            return Derivation(enclosures, unpadded, isinstance(stop, Infeasible), str(stop))
    return Derivation(enclosures, unpadded)


def to_decimals(value: Any, bits: int, *, padded: bool = False) -> Any:
    """Round a ball or a Fraction, or nested lists of them, outward."""
    if value is None:
        return None
    if isinstance(value, list | tuple):
        return tuple(to_decimals(entry, bits, padded=padded) for entry in value)
    lower, upper = end_points(value) if isinstance(value, arb) else (value, value)
    room = (upper - lower) / 8 if padded else 0
    digits = _EXACT_DIGITS if isinstance(value, Fraction) else bits * 3 // 10 + 3
    return Enclosure(
        rounded(lower - room, digits, ROUND_FLOOR), rounded(upper + room, digits, ROUND_CEILING)
    )


def rounded(value: Fraction, digits: int, direction: str) -> Decimal:
    """Decimal division is correctly rounded in the direction asked for."""
    context = Context(prec=digits, rounding=direction, Emin=-999_999, Emax=999_999, clamp=0)
    return context.divide(Decimal(value.numerator), Decimal(value.denominator))
