"""A DataFrame as the rows of a table of counts. No library of frames is imported."""

from numbers import Integral, Real
from typing import Any

from .cell_formats import cell_text
from .csv_rows import Row
from .errors import InputError
from .foreign import numpy_defaults
from .limits import MAX_SETTINGS
from .numbers import refusal
from .series import values_of
from .table_layouts import Layout

_MOST_CELLS_ACROSS = 4 * MAX_SETTINGS
_MISSING = ("nan", "<NA>", "NaT", "None")


def is_frame(value: object) -> bool:
    return hasattr(value, "columns") and hasattr(value, "shape")


def layout_of(frame: Any) -> Layout:
    """The name of the columns and the attributes are to a frame what a caption is to a table."""
    names = getattr(frame.columns, "names", ())
    notes = [("the name of the columns", str(name)) for name in names if name is not None]
    notes += [("attrs", f"{key}: {x}") for key, x in getattr(frame, "attrs", {}).items()]
    return Layout(_rows(frame), notes=notes)


def _rows(frame: Any) -> list[Row]:
    """An index that has a name, or that is more than row numbers, is a column like the others."""
    if max(frame.shape) > _MOST_CELLS_ACROSS:
        raise InputError(f"found the shape {frame.shape}; allowed: one row per setting")
    # Column by column, as a whole row would turn its integers into floats.
    series = frame.items() if hasattr(frame, "items") else ((x, frame[x]) for x in frame.columns)
    columns = [(name, list(values_of(column))) for name, column in series]
    if (index := getattr(frame, "index", None)) is not None:
        for level, name in enumerate(index.names):
            labels = list(values_of(index.get_level_values(level)))
            if name is not None or not all(isinstance(label, Integral) for label in labels):
                are_numbers = all(isinstance(label, Real) for label in labels)
                columns.insert(level, (name or ("intensity" if are_numbers else ""), labels))
    header = [" ".join(map(str, x)) if isinstance(x, tuple) else _text(x, "") for x, _ in columns]
    rows: list[Row] = [("the columns", header)]
    for number, cells in enumerate(zip(*(values for _, values in columns), strict=True)):
        place = f"row {number}"
        rows.append((place, [_text(cell, place) for cell in cells]))
    return rows


@numpy_defaults()
def _text(value: Any, place: str) -> str:
    if str(value) in _MISSING:
        return ""
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value).strip()
    if isinstance(value, Integral) or not hasattr(value, "is_integer") or "inf" in str(value):
        return str(value)
    if (value + 1) - value != 1 and value.is_integer():
        allowed = f"an integer, as a {type(value).__name__} of this size may have lost digits"
        raise refusal(place, value, allowed)
    return cell_text(float(str(value)), "")
