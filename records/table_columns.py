"""The cells under one heading of a table, as counts or as rates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from .cells import read_count, whole_count, with_points
from .column_units import Unit
from .common import Count
from .errors import InputError
from .headings import Heading
from .numbers import refusal
from .quantities import Reading, required
from .rates import RATE_OF, read_rate

Cell = tuple[str, str]
"""Its text, and its place for messages."""

_OWN_PERCENT = re.compile(r"^[^±]*%|\) ?%")


@dataclass(frozen=True)
class Column:
    name: str
    """The list of [observed] that it gives."""
    title: str
    heading: Heading
    cells: list[Cell]

    @property
    def kind(self) -> str:
        """Its key in observed.units."""
        return "counts" if self.name in RATE_OF else self.name.partition("_")[2]

    @property
    def own_unit(self) -> Unit:
        """What its heading and its cells say."""
        if any(_OWN_PERCENT.search(text) for text, _ in self.cells):
            return replace(self.heading.unit, is_percent=True)
        return self.heading.unit


def count_in(cell: Cell, unit: Unit, marks: set[str], simulated: bool) -> object:
    text, place = cell
    if unit.is_percent or text.endswith("%"):
        allowed = "a count; only a decoy run takes percentages, in a whole column of errors"
        raise refusal(place, text, allowed)
    if "±" in text:
        reading = required(with_points(text, marks, place), place)
        return reading.times(unit.factor)
    if unit:
        count = _scaled_count(cell, unit.factor, marks, simulated)
    else:
        count = read_count(text, marks, place, simulated)
    if not isinstance(count, Reading) or simulated:
        return count
    return replace(count, lower=max(count.lower, Fraction(0)), is_range=True)


def _scaled_count(
    cell: Cell, factor: Fraction, marks: set[str], simulated: bool
) -> Count | Reading:
    text, place = cell
    plain = with_points(text, marks, place).removesuffix("e+0")
    if factor < 1 or not re.fullmatch(r"\d+(\.\d*)?", plain):
        raise refusal(place, text, "a plain decimal, under a factor such as (×10^6)")
    count = required(plain, place).times(factor)
    if count.lacks_digits:
        return count if simulated else replace(count, value=Fraction(round(count.value)))
    return whole_count(count.value, text, place, simulated)


def rates_in(cells: Sequence[Cell], unit: Unit, marks: set[str], name: str) -> list[object]:
    rates: list[object] = [_rate(cell, unit, marks, name) for cell in cells]
    # Papers often print the sign in the first row alone.
    if not unit.is_percent and any(_OWN_PERCENT.search(text) for text, _ in cells):
        for text, place in cells:
            if "%" not in text and text != "0":
                raise refusal(place, text, "% in the heading, in every cell under it, or in none")
    return rates


def _rate(cell: Cell, unit: Unit, marks: set[str], name: str) -> Reading:
    text, place = cell
    if unit.factor > 1:
        allowed = "a factor such as (×10^-3) in the heading; one above 1 can be read in two ways"
        raise refusal(place, text, allowed)
    factor = unit.scale
    text = with_points(text.replace("%", "") if unit.is_percent else text, marks, place, 1 / factor)
    try:
        return read_rate(text, f"observed.{name}", factor)
    except InputError as error:
        raise InputError(str(error).replace(f"observed.{name}", place, 1)) from None
