"""A table of counts, gains or QBERs, as a spreadsheet saves it or a paper prints it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import zip_longest
from pathlib import Path

from .cells import bare, decimal_marks
from .csv_rows import Row
from .errors import InputError
from .files import read_text
from .headings import Heading, heading_of, name_of, states_unit
from .limits import MAX_SETTINGS
from .numbers import refusal, shown
from .quantities import Reading
from .rates import RATE_OF
from .row_labels import row_order
from .table_columns import count_in, rates_in
from .table_layouts import Layout, text_layouts, without_markup
from .workbooks import is_workbook, read_sheets

_MOST_TITLE_ROWS = 1000
_MOST_COLUMNS = 4 * MAX_SETTINGS


@dataclass(frozen=True)
class Wanted:
    """What the run asks of its table."""

    columns: Sequence[str]
    intensities: Sequence[Reading]
    """Of a decoy run, which alone takes gains and QBERs."""
    key_basis: str | None
    simulated: bool


@dataclass(frozen=True)
class _Table:
    header: list[str]
    columns: dict[str, tuple[int, Heading]]
    """By the key of [observed] that each gives."""
    body: Layout


class _NoHeaderError(InputError):
    """No row has all the headings."""


def read_counts(source: Path | list[Row], wanted: Wanted) -> dict[str, list[object]]:
    """The lists of [observed], with one entry per setting in the run's order."""
    if isinstance(source, list):
        found = _find_header([Layout(source)], wanted)
    elif is_workbook(source):
        found = _in_workbook(source, wanted)
    else:
        found = _find_header(text_layouts(read_text(source)), wanted)
    rows = _data_rows(found)
    labels = {
        name_of(name) or str(i + 1): [cells[i] for _, cells in rows]
        for i, name in enumerate(found.header)
        if not heading_of(name)
    }
    order = row_order(labels, [place for place, _ in rows], wanted.intensities)
    texts = {
        name: [without_markup(bare(cells[i])) for _, cells in rows]
        for name, (i, _) in found.columns.items()
    }
    marks = decimal_marks(cell for name in texts if name in RATE_OF for cell in texts[name])
    all_marks = decimal_marks(cell.rstrip("% ") for column in texts.values() for cell in column)
    lists: dict[str, list[object]] = {}
    for name, (_, heading) in found.columns.items():
        # A passive run's bases may have different numbers of settings, so a column may end early.
        filled = list(order)
        while filled and not wanted.intensities and not texts[name][filled[-1]]:
            filled.pop()
        cells = [(texts[name][i], f"{rows[i][0]}, {name}") for i in filled]
        unit = heading.unit
        in_percent = unit.is_percent or all(text.endswith("%") for text, _ in cells if text)
        if heading.kind == "errors" and wanted.intensities and in_percent:
            name = RATE_OF[name]
        if name in RATE_OF:
            shown_marks = all_marks if unit else marks
            lists[name] = [count_in(cell, unit, shown_marks, wanted.simulated) for cell in cells]
        else:
            lists[name] = rates_in(cells, unit, all_marks, name)
    return lists


def _in_workbook(path: Path, wanted: Wanted) -> _Table:
    tables, failures = {}, []
    for title, rows in read_sheets(path).items():
        try:
            tables[title] = _find_header([Layout(rows)], wanted)
        except _NoHeaderError as error:
            failures.append(error)
    if len(tables) > 1:
        raise refusal("sheets with counts", list(tables), "one; save it as a file of its own")
    if not tables:
        raise failures[0] if failures else InputError("found no sheet; allowed: one with counts")
    return tables.popitem()[1]


def _headers(layouts: Iterable[Layout]) -> Iterator[tuple[Row, Layout, int]]:
    for upright in layouts:
        for layout in (upright, upright.transposed()):
            for position, (place, cells) in enumerate(layout.rows[:_MOST_TITLE_ROWS]):
                yield (place, cells[:_MOST_COLUMNS]), layout, position + 1


def _find_header(layouts: Iterable[Layout], wanted: Wanted) -> _Table:
    """The layout is the one in which some row, or column, has the headings wanted. A header
    with the very names of [observed] goes before any in other words."""
    worded: list[tuple[Row, Layout, int]] = []
    closest: tuple[list[str], list[str]] = list(wanted.columns), []
    for (place, cells), layout, start in _headers(layouts):
        if not any(re.search("[a-zA-Z]", cell) for cell in cells):
            continue
        missing = min(
            (_missing(cells, basis, wanted) for basis in wanted.key_basis or "ZX"), key=len
        )
        if not missing:
            if set(wanted.columns) <= set(map(name_of, cells)):
                return _table((place, cells), layout, start, wanted)
            worded = worded or [((place, cells), layout, start)]
        elif len(missing) < len(closest[0]) or (not closest[1] and _capitals(cells)):
            closest = missing, cells
    if worded:
        return _table(*worded[0], wanted)
    raise _no_header(*closest, wanted)


def _key_of(cell: str, key_basis: str, wanted: Wanted) -> str | None:
    """The list of counts that a column gives, or stands in for."""
    if not (heading := heading_of(cell)):
        return None
    if heading.kind in ("gains", "qber") and not wanted.intensities:
        return None
    basis = heading.basis
    if basis in ("Z", "X"):
        basis = "key" if basis == key_basis else "test"
    return f"{basis}_{'counts' if heading.kind in ('counts', 'gains') else 'errors'}"


def _missing(cells: Sequence[str], key_basis: str, wanted: Wanted) -> list[str]:
    named = {_key_of(cell, key_basis, wanted) for cell in cells}
    return [name for name in wanted.columns if name not in named]


def _table(header: Row, layout: Layout, start: int, wanted: Wanted) -> _Table:
    """Of the columns that could give a list: the one of its name, else counts, else rates."""
    place, cells = header
    headings = {i: heading for i, cell in enumerate(cells) if (heading := heading_of(cell))}
    lettered = [cells[i] for i, heading in headings.items() if heading.basis in ("Z", "X")]
    if wanted.key_basis is None:
        headings = {i: x for i, x in headings.items() if x.basis in ("key", "test")}
    columns = {}
    for name in wanted.columns:
        ranks = {
            i: (name_of(cells[i]) != name, not name.endswith(x.kind) or x.unit.is_percent)
            for i, x in headings.items()
            if _key_of(cells[i], wanted.key_basis or "", wanted) == name
        }
        if not ranks:
            raise InputError(
                f"{place}: found the headings {shown(lettered)}, but papers differ on which basis "
                'makes the key; allowed: those with observed.key_basis = "Z" or "X" in the run file'
            )
        best, *others = (i for i, rank in ranks.items() if rank == min(ranks.values()))
        if others:
            both = shown([cells[best], cells[others[0]]])
            raise InputError(f"{place}: found {name} twice, as {both}; allowed: once")
        is_rate = not name.endswith(headings[best].kind)
        columns[RATE_OF[name] if is_rate else name] = best, headings[best]
        _require_read_unit(layout.rows, start - 1, best, headings[best])
    return _Table(cells, columns, replace(layout, rows=layout.rows[start:]))


def _require_read_unit(rows: Sequence[Row], header: int, column: int, heading: Heading) -> None:
    """A unit that was passed over would scale the whole column."""
    allowed = "% or a factor such as (×10^3) in the heading itself, and counts of the whole run"
    if heading.unit.unread:
        place, cells = rows[header]
        raise refusal(place, cells[column], f"{allowed}; not {shown(heading.unit.unread)}")
    for place, cells in () if heading.unit else rows[max(0, header - 1) : header + 3]:
        if cells is not rows[header][1] and column < len(cells) and states_unit(cells[column]):
            raise refusal(place, cells[column], allowed)


def _capitals(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if re.fullmatch(r"[NM][_^ ]?[ZX]", without_markup(cell))]


def _no_header(missing: list[str], cells: list[str], wanted: Wanted) -> InputError:
    if capitals := _capitals(cells):
        return _NoHeaderError(
            f"found the headings {shown(capitals)}, which papers use for pulses, detections or "
            "errors; allowed: n for detections and m for errors, as in n_Z, or words"
        )
    others = [name_of(cell)[:100] for cell in cells if not heading_of(cell)]
    near = get_close_matches(missing[0], others, 1)
    rates = ", or gains and QBERs in their place" if wanted.intensities else ""
    return _NoHeaderError(
        f"found no column {missing[0]}; allowed: one header row with {', '.join(wanted.columns)}"
        f'{rates}. A heading may be in words that name its basis, as in "test errors" or "m_X"'
        + (f". Did you mean {missing[0]} by {shown(near[0])}?" if near else "")
    )


def _data_rows(table: _Table) -> list[Row]:
    """Leave out comments, notes and totals. A lost row of data shows in the number of entries."""
    kept: list[Row] = []
    header = table.header
    for place, cells in table.body.rows:
        read = [cells[i] for i, _ in table.columns.values() if i < len(cells)]
        if not any(re.match(r"\W*\d", without_markup(cell)) for cell in read):
            continue
        is_total = any(name_of(cell).rstrip(":") in ("total", "totals", "sum") for cell in cells)
        if is_total or re.match(r"#(?!\d|#+$|\w+[!?/])", cells[0]):
            continue
        if table.body.is_aligned and len(cells) != len(header):
            allowed = f"{len(header)} cells, one under each heading (write - for an empty one)"
            raise refusal(place, cells, allowed)
        # The first column that holds anything may label the rows without a heading.
        first = next(i for i, cell in enumerate(cells) if cell)
        start = first + 1 if not any(header[: first + 1]) else 1
        if any(cell and not name for name, cell in zip_longest(header[start:], cells[start:])):
            allowed = "a heading above every cell (quote a number that has a comma in it)"
            raise refusal(place, cells, allowed)
        kept.append((place, cells + [""] * (len(header) - len(cells))))
        if len(kept) > MAX_SETTINGS:
            raise InputError(f"found over {MAX_SETTINGS} rows of counts; allowed: one per setting")
    if not kept:
        raise InputError("found no row of numbers under the header; allowed: one per setting")
    return kept
