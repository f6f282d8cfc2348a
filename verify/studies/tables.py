"""Points as rows, and rows as CSV."""

import csv
import io
from collections.abc import Mapping, Sequence

from ..quoting import spreadsheet_text
from ..text import json_ready
from .points import Point


def row_of(point: Point) -> dict[str, object]:
    """A point's result, and its settings under the run file's names."""
    result = {name: getattr(point, name) for name in ("key_rate", "key_length", "status")}
    if point.run.seconds is not None:
        result["bits_per_second"] = point.bits_per_second
    return result | dict(point.settings) | {"declined": point.declined, "note": point.note}


def as_csv(rows: Sequence[Mapping[str, object]]) -> bytes:
    """The rows under the union of their names. A list is one cell, spelled as in a run file."""
    stream = io.StringIO()
    writer = csv.DictWriter(stream, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    for row in rows:
        writer.writerow({name: _cell(value) for name, value in row.items()})
    return stream.getvalue().encode()


def spelled(value: object) -> str:
    """A number, or nested lists of numbers, exactly."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(spelled, value))}]"
    return "" if value is None else str(json_ready(value))


def _cell(value: object) -> str:
    return spreadsheet_text(value) if isinstance(value, str) else spelled(value)
