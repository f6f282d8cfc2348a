"""How records look at a prompt and in a notebook, and their tables as plain numbers."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import ROUND_DOWN, ROUND_FLOOR, Decimal
from fractions import Fraction
from typing import Any

from .common import Run, run_to_dict
from .foreign import nearest_float
from .numbers import decimal_context, shown

Row = Mapping[str, object]

_LONGEST_REPR, _MOST_ROWS, _SHOWN_DIGITS = 300, 40, 7
_FLOAT_DIGITS, _INT64 = 15, 2**63


@dataclass(frozen=True)
class View:
    """All but the summary may be generators, so that a repr does not pay for them."""

    summary: str
    notes: Iterable[str] = ()
    rows: Iterable[Row] = ()
    """The record's table."""
    sections: Mapping[str, Iterable[Row]] = field(default_factory=dict)
    """Tables by their titles, which a notebook shows in the place of `rows`."""


class Displayed:
    """A record with a short repr, an HTML display and a table, all from its `_view`."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # A dataclass writes its own repr, unless the class itself has one.
        cls.__repr__ = Displayed.__repr__  # type: ignore[method-assign]

    def _view(self) -> View:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_line(self, self._view())

    def _repr_html_(self) -> str:
        return as_html(self._view())

    def table(self) -> list[dict[str, Any]]:
        """Rows of ints, floats and text. A list becomes columns, and a missing number is NaN."""
        rows = _flat_rows(self._view().rows)
        names = list(dict.fromkeys(name for row in rows for name in row))
        columns = [_numeric([row.get(name) for row in rows]) for name in names]
        return [dict(zip(names, cells, strict=True)) for cells in zip(*columns, strict=True)]

    def to_frame(self) -> Any:
        """`table()` as a pandas DataFrame."""
        return data_frame(self.table())


def data_frame(data: object, index: object = None) -> Any:
    try:
        import pandas
    except ModuleNotFoundError:
        message = "to_frame() needs pandas: pip install pandas, or take the rows of table()"
        raise ModuleNotFoundError(message, name="pandas") from None
    return pandas.DataFrame(data, index=index)


def float_below(value: Fraction | Decimal | int) -> float:
    """To the 15 digits that a float keeps, so that it never prints as more than it is."""
    return float(decimal_context(_FLOAT_DIGITS, ROUND_FLOOR).divide(*value.as_integer_ratio()))


def float_ends(lower: Decimal, upper: Decimal) -> tuple[float, float]:
    """Floats that still hold all that the decimals do."""
    below, above = float(lower), float(upper)
    return (
        below if Decimal.from_float(below) <= lower else math.nextafter(below, -math.inf),
        above if Decimal.from_float(above) >= upper else math.nextafter(above, math.inf),
    )


def entries(name: str, value: object) -> Iterator[tuple[str, Any]]:
    """Each entry of nested lists, under a name such as `lambda_key[2]`."""
    if type(value) in (list, tuple) and isinstance(value, Iterable):
        for index, entry in enumerate(value):
            yield from entries(f"{name}[{index}]", entry)
    else:
        yield name, value


def _flat_rows(rows: Iterable[Row]) -> list[dict[str, Any]]:
    return [dict(cell for item in row.items() for cell in entries(*item)) for row in rows]


def _numeric(column: list[Any]) -> list[Any]:
    """Whole numbers stay whole where a frame can hold them. Otherwise they never grow."""
    if any(isinstance(cell, str | bool) for cell in column):
        return column
    if all(isinstance(cell, int) and abs(cell) < _INT64 for cell in column):
        return column
    floats = [math.nan if cell is None else nearest_float(cell) for cell in column]
    return [
        math.nextafter(x, -math.inf) if isinstance(cell, int) and x > cell else x
        for x, cell in zip(floats, column, strict=True)
    ]


def as_line(record: object, view: View) -> str:
    summary = _inert(view.summary)
    cut = summary if len(summary) <= _LONGEST_REPR else summary[: _LONGEST_REPR - 3] + "..."
    return f"<{type(record).__name__} {cut}>"


def as_html(view: View) -> str:
    parts = [f"<p><strong>{_escaped(view.summary)}</strong></p>"]
    parts += [f"<p>{_escaped(note)}</p>" for note in view.notes]
    for title, rows in (view.sections or {"": view.rows}).items():
        if listed := list(rows):
            parts.append(_html_table(title, listed))
    # Without these classes, Jupyter would typeset a user's text between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _html_table(title: str, rows: list[Row]) -> str:
    names = list(dict.fromkeys(k for row in rows for k, x in row.items() if x is not None))
    half, hidden = _MOST_ROWS // 2, len(rows) - _MOST_ROWS
    lines = [
        "".join(f"<td>{_escaped(_cell(row.get(name)))}</td>" for name in names)
        for row in (rows[:half] + rows[-half:] if hidden > 0 else rows)
    ]
    if hidden > 0:
        lines.insert(half, f'<td colspan="{len(names)}">and {hidden} more rows</td>')
    head = "".join(f"<th>{_escaped(name)}</th>" for name in names)
    caption = f"<caption>{_escaped(title)}</caption>" if title else ""
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<table>{caption}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _cell(value: Any) -> str:
    """Digits are cut and not rounded, so that a proved rate stays proved."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_cell, value))}]"
    if value is None or isinstance(value, str | int):
        return "" if value is None else str(value)
    if not math.isfinite(number := nearest_float(value)):
        return str(number)
    return f"{float(decimal_context(_SHOWN_DIGITS, ROUND_DOWN).create_decimal(repr(number))):.7g}"


def _inert(text: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _escaped(text: str) -> str:
    from html import escape

    return escape(_inert(text))


def view_of_run(run: Run) -> View:
    data = "expected counts" if run.is_design else "simulated counts" if run.is_simulated else None
    facts = [data or "observed counts"]
    facts += [f"{run.rounds:.6g} rounds"] if run.rounds else []
    if channel := run.channel:
        by_loss = channel.loss_db is not None
        length = channel.loss_db if by_loss else channel.distance_km
        facts.append(f"{_cell(length)} {'dB' if by_loss else 'km'}")
    facts += [f"ranges: {len(run.ranges)}"] if run.ranges else []
    claimed = vars(run.claim).items() if run.claim else ()
    facts += [f"claimed {name} {shown(x)}" for name, x in claimed if x is not None]
    name = "" if run.name is None else f" {shown(run.name)}"
    summary = f"{run.protocol}{name}: {', '.join(facts)}"
    return View(summary, [run.caution] if run.caution else [], _inputs(run))


def _inputs(run: Run) -> Iterator[Row]:
    def keys(table: Mapping[str, object], section: str) -> Iterator[Row]:
        for name, value in table.items():
            if isinstance(value, dict):
                yield from keys(value, f"{section}{name}.")
            else:
                yield {"key": section + name, "value": value}

    yield from keys(run_to_dict(run), "")
