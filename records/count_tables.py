"""A table of counts in a CSV or TSV file, as a spreadsheet saves it."""

import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from itertools import zip_longest
from pathlib import Path

from .cells import decimal_marks, read_count
from .common import Count
from .csv_rows import Row, split_rows
from .errors import InputError
from .files import read_text
from .limits import MAX_SETTINGS
from .numbers import exact, refusal, shown
from .rules import each

_DELIMITERS = "\t;,|"
_INDEX_COLUMNS = ("setting", "index", "j")
_MOST_TITLE_ROWS = 1000


def read_counts(
    path: Path, columns: Sequence[str], labels: Mapping[str, object], simulated: bool = False
) -> dict[str, list[Count]]:
    """The named columns, one entry per setting.

    Rows come in the run's order, unless a column in `labels` says which row is which.
    """
    header, rows = _find_header(read_text(path), columns)
    rows = _data_rows(header, rows, columns)
    table = {name: [cells[i] for _, cells in rows] for i, name in enumerate(header)}
    marks = decimal_marks(cell for name in columns for cell in table[name])
    order = _row_order(table, [place for place, _ in rows], labels)
    counts = {}
    for name in columns:
        # The bases may have different numbers of settings, so a column may end early.
        filled = list(order)
        while filled and not table[name][filled[-1]]:
            filled.pop()
        counts[name] = [
            read_count(table[name][i], marks, f"{rows[i][0]}, {name}", simulated) for i in filled
        ]
    return counts


def _name(cell: str) -> str:
    """A heading in lower case, without a unit in brackets."""
    heading = re.split(r"[(\[]", cell.strip().lstrip("#"))[0]
    return re.sub(r"[\s_-]+", "_", heading.strip().lower())


def _find_header(text: str, columns: Sequence[str]) -> tuple[list[str], list[Row]]:
    """The delimiter is the one that splits some row, or column, into the names wanted."""
    closest: list[str] = []
    for delimiter in _DELIMITERS:
        rows = list(split_rows(text, delimiter))
        for layout in (rows, _transposed(rows)):
            for position, (place, cells) in enumerate(layout[:_MOST_TITLE_ROWS]):
                names = list(map(_name, cells))
                if set(columns) <= set(names):
                    for name in columns:
                        if names.count(name) > 1:
                            raise InputError(f"{place}: found {name} twice; allowed: once")
                    return names, layout[position + 1 :]
                closest = max(closest, names, key=lambda row: len(set(columns) & set(row)))
    missing = [name for name in columns if name not in closest]
    near = get_close_matches(missing[0], [name[:100] for name in closest if name not in columns], 1)
    raise InputError(
        f"found no column {missing[0]}; allowed: a header row with {', '.join(columns)}"
        + (f". Did you mean {missing[0]} by {shown(near[0])}?" if near else "")
    )


def _transposed(rows: list[Row]) -> list[Row]:
    """For a table with a row per quantity and a column per setting."""
    columns = zip_longest(*(cells[: 2 * MAX_SETTINGS] for _, cells in rows[:100]), fillvalue="")
    return [(f"column {number}", list(cells)) for number, cells in enumerate(columns, 1)]


def _data_rows(header: list[str], rows: list[Row], columns: Sequence[str]) -> list[Row]:
    """Leave out comments, notes and totals. A lost row of data shows in the number of entries."""
    kept: list[Row] = []
    for place, cells in rows:
        named = dict(zip(header, cells, strict=False))
        has_count = any(re.match(r"\W*\d", named.get(name, "")) for name in columns)
        is_total = any(_name(cell).rstrip(":") in ("total", "totals", "sum") for cell in cells)
        if not has_count or is_total or re.match(r"#(?!\d|#+$|\w+[!?/])", cells[0]):
            continue
        if any(cell and not name for name, cell in zip_longest(header[1:], cells[1:])):
            allowed = "a heading above every cell (quote a number that has a comma in it)"
            raise refusal(place, cells, allowed)
        kept.append((place, cells + [""] * (len(header) - len(cells))))
        if len(kept) > MAX_SETTINGS:
            raise InputError(f"found over {MAX_SETTINGS} rows of counts; allowed: one per setting")
    return kept


def _row_order(
    table: dict[str, list[str]], places: list[str], labels: Mapping[str, object]
) -> list[int]:
    for name in table:
        if not (label := next((word for word in name.split("_") if word in labels), None)):
            continue
        if name != label and not all(re.match(r"[\d.,]", cell) for cell in table[name]):
            continue  # Words such as signal and decoy say nothing of the values.
        wanted = each(exact)(labels[label], f"the run's values of {label}")
        keys = (f'{place}, {name} (label a row of sums "Total")' for place in places)
        found = list(map(exact, (cell.replace(",", ".") for cell in table[name]), keys))
        if sorted(found) != sorted(wanted):
            raise refusal(f"column {name}", found, f"the run's {shown(wanted)}, in any order")
        return [found.index(value) for value in wanted]
    for name in _INDEX_COLUMNS:
        numbers = [int(cell) for cell in table.get(name, []) if re.fullmatch(r"[0-9]{1,9}", cell)]
        if numbers != sorted(set(numbers)):
            raise refusal(f"column {name}", numbers, "rows in the order of the run's settings")
    return list(range(len(places)))
