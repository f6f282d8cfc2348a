"""`observed.units`: the units of a table that its headings do not give."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction

from .column_units import Unit
from .documents import folded
from .errors import InputError
from .numbers import refusal, shown
from .quantities import plain_reading, respelled
from .table_columns import Column
from .table_layouts import Note
from .unit_words import NamedUnit, named_units

Units = Mapping[str, Unit]

_KINDS = ("gains", "qber", "counts")
_VALUES = '"%", a factor such as "1e-3" if 2.5 stands for 0.0025, or "1" if 2.5 stands for 2.5'
_COUNT_VALUES = '"1", or a whole factor such as "1e3" if 2.5 stands for 2500'
_ERRORS_IN_PERCENT = "If a column of errors holds percentages, write (%) in its heading"


def read_units(table: object) -> Units:
    if table is None:
        return {}
    if not isinstance(table, Mapping):
        raise refusal("observed.units", table, 'a table such as { gains = "%", qber = "%" }')
    units = folded(table, "observed.units")
    for kind in units:
        if kind not in _KINDS:
            allowed = "gains, qber, and counts for both detections and errors"
            raise refusal("observed.units", kind, f"the keys {allowed}")
    return {kind: _unit(kind, value) for kind, value in units.items() if value is not None}


def _unit(kind: str, value: object) -> Unit:
    key = f"observed.units.{kind}"
    text = respelled(value).lstrip("×x ") if isinstance(value, str) else value
    reading = plain_reading(text)
    factor = reading.value if reading else Fraction(0)
    if kind == "counts":
        if factor < 1 or factor.denominator != 1:
            advice = f". {_ERRORS_IN_PERCENT}" if value == "%" else ""
            raise refusal(key, value, _COUNT_VALUES + advice)
    elif isinstance(text, str) and text == "%":
        return Unit(is_percent=True)
    elif not 0 < factor <= 1:
        raise refusal(key, value, f"{_VALUES}. A factor is at most 1")
    return Unit(factor=factor)


def require_columns_for(units: Units, headed: Collection[str]) -> None:
    """`headed` are the kinds that the table's headings name."""
    for kind, unit in units.items():
        if unit and kind not in headed:
            advice = f". {_ERRORS_IN_PERCENT}" if kind == "qber" else ""
            raise InputError(
                f"found observed.units.{kind}, but no such column; allowed: units for "
                f"{', '.join(sorted(headed))}{advice}"
            )


def unit_for(column: Column, columns: Sequence[Column], units: Units) -> Unit:
    """The unit of a column's cells. One that the table and the run file both give counts once."""
    stated, own = units.get(column.kind), column.own_unit
    if stated is None:
        return column.heading.unit
    key = f"observed.units.{column.kind}"
    if not own:
        for text, place in column.cells if stated.factor != 1 else ():
            if re.search(r"[\d.)][eE](?!\+0$)[+-]?\d", text):
                raise InputError(
                    f"{place}: found {shown(text)} with a power of ten of its own, and {key} = "
                    f'"{stated}"; allowed: one of them. If both apply, write the factor in the '
                    "heading"
                )
        return stated
    is_for_others = not stated and any(x.kind == column.kind and not x.own_unit for x in columns)
    if stated.scale != own.scale and not is_for_others:
        raise InputError(
            f'found {key} = "{stated}", but the column {shown(column.title)} is in {own}; '
            "allowed: the same unit, which counts once, or each column's unit in its heading"
        )
    return stated if stated.is_percent and not column.heading.unit else column.heading.unit


def require_settled(
    notes: Iterable[Note], columns: Sequence[Column], headed: Collection[str], units: Units
) -> None:
    """Refuse a unit in the text around a table, until each column that it may mean has one."""
    found = [
        (place, named, kinds)
        for place, note in notes
        for named in named_units(note)
        if (kinds := _open_kinds(named, columns, headed, units))
    ]
    if not found:
        return
    place, named, _ = found[0]
    unsettled = [kind for kind in _KINDS if any(kind in kinds for *_, kinds in found)]
    # A value that could be pasted as it is would be a guess at what the text means.
    entries = {kind: str(unit) for kind, unit in units.items()} | dict.fromkeys(unsettled, "?")
    line = ", ".join(f'{kind} = "{value}"' for kind, value in entries.items())
    choices = ". ".join(
        f"For {kind} ({', '.join(x.title for x in columns if x.kind == kind)}), replace ? with "
        + (_COUNT_VALUES if kind == "counts" else _VALUES)
        for kind in unsettled
    )
    raise InputError(
        f"{place}: found {named.quote!r}, which names a unit or a factor ({named.words!r}) that "
        "not all headings have; allowed: each column's unit in the heading itself, or in "
        f"observed.units. Under [observed], write units = {{ {line} }}. {choices}"
    )


def _open_kinds(
    named: NamedUnit, columns: Sequence[Column], headed: Collection[str], units: Units
) -> set[str]:
    meant = [x for x in columns if named.kind not in headed or x.kind == named.kind]
    if named.unit and named.unit.is_percent:
        # Of the counts, only errors can be percentages, and those only in place of QBERs.
        meant = [
            x
            for x in meant
            if x.kind != "counts" or (x.heading.kind == "errors" and "qber" not in headed)
        ]
    if bare := {x.kind for x in meant if not x.own_unit}:
        return bare - units.keys()
    is_known = any(x.kind in units or x.own_unit == named.unit for x in meant)
    return set() if is_known else {x.kind for x in meant}
