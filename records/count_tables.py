"""A table of counts, gains or QBERs, as a spreadsheet saves it or a paper prints it."""

import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import zip_longest
from pathlib import Path

from .cells import Doubtful, bare, decimal_marks, require_no_doubt
from .csv_rows import Row
from .errors import InputError
from .files import read_text
from .headings import Heading, heading_of, name_of, states_unit
from .limits import MAX_SETTINGS
from .numbers import refusal, shown
from .quantities import Reading
from .rates import RATE_OF
from .row_labels import row_order
from .stated_units import Units, require_columns_for, require_settled, unit_for
from .table_columns import Column, count_in, rates_in
from .table_layouts import Layout, Note, text_layouts, without_markup
from .table_notes import is_number, notes_around
from .unit_words import named_units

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
    units: Units


@dataclass(frozen=True)
class _Table:
    header: list[str]
    columns: dict[str, tuple[int, Heading]]
    """By the key of [observed] that each gives."""
    layout: Layout
    start: int
    """The first row of the layout below the header."""
    remote_notes: Sequence[Note] = ()
    """From a workbook's other sheets."""


class _NoHeaderError(InputError):
    """No row has all the headings."""


def read_counts(source: Path | Layout, wanted: Wanted) -> dict[str, list[object]]:
    """The lists of [observed], with one entry per setting in the run's order."""
    table = _table_in(source, wanted)
    rows = _data_rows(table)
    columns = list(_columns(table, list(rows.values()), wanted))
    headings = filter(None, map(heading_of, table.header))
    headed = {x.kind for x in columns} | {x.kind for x in headings if x.kind in ("gains", "qber")}
    require_columns_for(wanted.units, headed)
    read = [i for i, _ in table.columns.values()]
    notes = notes_around(table.layout, table.start - 1, list(rows), read)
    require_settled([*notes, *table.remote_notes], columns, headed, wanted.units)
    marks = decimal_marks(text for x in columns if x.kind == "counts" for text, _ in x.cells)
    all_marks = decimal_marks(text.rstrip("% ") for x in columns for text, _ in x.cells)
    lists: dict[str, list[object]] = {}
    for column in columns:
        unit = unit_for(column, columns, wanted.units)
        if column.kind == "counts":
            shown_marks = all_marks if unit else marks
            lists[column.name] = [
                count_in(cell, unit, shown_marks, wanted.simulated) for cell in column.cells
            ]
        else:
            lists[column.name] = rates_in(column.cells, unit, all_marks, column.name)
    return lists


def _columns(table: _Table, rows: list[Row], wanted: Wanted) -> Iterator[Column]:
    order = _order(table.header, rows, wanted)
    for name, (i, heading) in table.columns.items():
        cells = [(without_markup(bare(rows[k][1][i])), f"{rows[k][0]}, {name}") for k in order]
        # A passive run's bases may have different numbers of settings, so a column may end early.
        while cells and not wanted.intensities and not cells[-1][0]:
            cells.pop()
        in_percent = heading.unit.is_percent or {text[-1] for text, _ in cells if text} == {"%"}
        are_qbers = heading.kind == "errors" and wanted.intensities and in_percent
        title = without_markup(table.header[i])
        yield Column(RATE_OF[name] if are_qbers else name, title, heading, cells)


def _order(header: list[str], rows: list[Row], wanted: Wanted) -> list[int]:
    """A column of doubtful cells is passed over, unless it has a say in the order."""
    labels = {
        i: [name, *(cells[i] for _, cells in rows)]
        for i, name in enumerate(header)
        if not heading_of(name)
    }

    def by(columns: Iterable[int]) -> list[int]:
        named = {name_of(header[i]) or str(i + 1): labels[i][1:] for i in columns}
        return row_order(named, [place for place, _ in rows], wanted.intensities)

    sound = [i for i in labels if not any(isinstance(cell, Doubtful) for cell in labels[i])]
    order = by(sound)
    for i in sorted(labels.keys() - sound):
        try:
            has_a_say = by(sorted([*sound, i])) != order
        except InputError:
            has_a_say = True
        if has_a_say:
            require_no_doubt(labels[i])
    return order


def _table_in(source: Path | Layout, wanted: Wanted) -> _Table:
    if isinstance(source, Layout):
        return _find_header([source], wanted)
    if _is_workbook(source):
        return _in_workbook(source, wanted)
    return _find_header(text_layouts(read_text(source)), wanted)


def _is_workbook(path: Path) -> bool:
    try:
        return path.is_file() and zipfile.is_zipfile(path)
    except (OSError, ValueError):
        return False  # The reader of text names the cause.


def _in_workbook(path: Path, wanted: Wanted) -> _Table:
    from .workbooks import read_sheets  # openpyxl is slow to load.

    sheets = read_sheets(path)
    tables, failures = {}, []
    notes: list[Note] = []
    for sheet in (x for x in sheets if not x.is_hidden):
        try:
            tables[sheet.title] = _find_header([sheet.layout], wanted)
        except _NoHeaderError as error:
            failures.append(_with_first_doubt(error, sheet.layout))
            notes += _prose_in(sheet.title, sheet.layout)
    if len(tables) > 1:
        raise refusal("sheets with counts", list(tables), "one; save it as a file of its own")
    if tables:
        return replace(tables.popitem()[1], remote_notes=notes)
    failure = failures[0] if failures else "found no visible sheet; allowed: one with counts"
    if hidden := [x.title for x in sheets if x.is_hidden]:
        raise InputError(
            f"hidden sheets are not read, and this workbook has {shown(hidden)}. Show the one "
            f"that holds the counts, if any does. In the visible sheets: {failure}"
        )
    raise InputError(failure)


def _with_first_doubt(error: InputError, layout: Layout) -> str:
    """A heading may be missing because it is a formula."""
    doubts = (x.cause for _, cells in layout.rows for x in cells if isinstance(x, Doubtful))
    return f"{error}. Also, {doubt}" if (doubt := next(doubts, None)) else str(error)


def _prose_in(title: str, layout: Layout) -> Iterator[Note]:
    """Of a sheet without the table. Beside numbers, a row of several cells is no prose."""
    has_numbers = any(is_number(cell) for _, cells in layout.rows for cell in cells if cell)
    for place, cells in layout.rows:
        filled = list(filter(None, cells))
        if len(filled) == 1 or not has_numbers:
            yield f"sheet {shown(title)}, {place}", layout.joint.join(filled)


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
        require_no_doubt(cells[i] for i in (best, *others))
        if others:
            both = shown([cells[best], cells[others[0]]])
            raise InputError(f"{place}: found {name} twice, as {both}; allowed: once")
        is_rate = not name.endswith(headings[best].kind)
        columns[RATE_OF[name] if is_rate else name] = best, headings[best]
        _require_read_unit(layout.rows, start - 1, best, headings[best])
    return _Table(cells, columns, layout, start)


def _require_read_unit(rows: Sequence[Row], header: int, column: int, heading: Heading) -> None:
    """A unit that was passed over would scale the whole column."""
    allowed = "% or a factor such as (×10^3) in the heading itself, and counts of the whole run"
    if heading.unit.unread:
        place, cells = rows[header]
        raise refusal(place, cells[column], f"{allowed}; not {shown(heading.unit.unread)}")
    for row in () if heading.unit else (header - 1, header + 1, header + 2):
        place, cells = rows[row] if 0 <= row < len(rows) else ("", [])
        cell = "".join(cells[column : column + 1])
        is_caption = row < header and any(named_units(cell))
        if states_unit(cell) and not is_caption:
            raise refusal(place, cell, allowed)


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


def _data_rows(table: _Table) -> dict[int, Row]:
    """Leave out comments, notes and totals. A lost row of data shows in the number of entries."""
    kept: dict[int, Row] = {}
    header = table.header
    for row, (place, cells) in enumerate(table.layout.rows[table.start :], table.start):
        read = [cells[i] for i, _ in table.columns.values() if i < len(cells)]
        if not any(re.match(r"\W*\d", without_markup(cell)) for cell in read):
            continue
        is_total = any(name_of(cell).rstrip(":") in ("total", "totals", "sum") for cell in cells)
        if is_total or re.match(r"#(?!\d|#+$|\w+[!?/])", cells[0]):
            continue
        require_no_doubt(read)
        if table.layout.is_aligned and len(cells) != len(header):
            allowed = f"{len(header)} cells, one under each heading (write - for an empty one)"
            raise refusal(place, cells, allowed)
        # The first column that holds anything may label the rows without a heading.
        first = next(i for i, cell in enumerate(cells) if cell)
        start = first + 1 if not any(header[: first + 1]) else 1
        if any(cell and not name for name, cell in zip_longest(header[start:], cells[start:])):
            allowed = "a heading above every cell (quote a number that has a comma in it)"
            raise refusal(place, cells, allowed)
        kept[row] = place, cells + [""] * (len(header) - len(cells))
        if len(kept) > MAX_SETTINGS:
            raise InputError(f"found over {MAX_SETTINGS} rows of counts; allowed: one per setting")
    if not kept:
        raise InputError("found no row of numbers under the header; allowed: one per setting")
    return kept
