"""The text around a table: all that its file holds, but for the table's own headings and data."""

import re
from collections.abc import Collection, Iterator, Sequence

from .column_units import unit_of
from .headings import heading_of, name_of
from .table_layouts import Layout, Note, without_markup
from .unit_words import COLUMN_WORDS

_SPEAKS_OF_OTHERS = re.compile(
    rf"[(\[].*{COLUMN_WORDS}|^\W*{COLUMN_WORDS}.* in\b|\\\w*(?:caption|note)|\n", re.I
)
_LISTS_UNITS = re.compile(r"units?|scale|factor|multiplier")


def notes_around(
    layout: Layout, header: int, data: Sequence[int], read: Collection[int]
) -> Iterator[Note]:
    """`header` and `data` are the table's rows in the layout, and `read` the columns in use."""
    own: set[tuple[int, int]] = set()
    for column, heading in enumerate(layout.rows[header][1]):
        cells = {row: "".join(layout.rows[row][1][column : column + 1]) for row in data}
        if column in read or _holds_numbers(heading, cells.values()):
            own |= {(row, column) for row in data}
            if _is_only_a_heading(heading, column in read):
                own.add((header, column))
    upright = layout.upright or layout
    if layout.upright:
        own = {(row, column) for column, row in own}
    yield from upright.notes
    for row, (place, texts) in enumerate(upright.rows):
        rest = (text for column, text in enumerate(texts) if text and (row, column) not in own)
        if note := upright.joint.join(rest):
            yield place, note


def is_number(cell: str) -> bool:
    return bool(re.match(r"[-+(<≈~]* ?\.?\d", without_markup(cell)))


def _holds_numbers(heading: str, cells: Collection[str]) -> bool:
    """Such a column keeps the unit in its heading to itself, as "Loss (%)" does."""
    filled = [cell for cell in cells if re.search(r"\w", cell)]
    is_numeric = len(filled) >= min(2, len(cells)) and all(map(is_number, filled))
    return is_numeric and not _LISTS_UNITS.fullmatch(name_of(heading))


def _is_only_a_heading(cell: str, is_read: bool) -> bool:
    """Else it may hold a remark, as in "Intensity (gains in %)"."""
    if heading := heading_of(cell):
        return bool(heading.unit) or not is_read
    is_only_a_unit = not name_of(cell) or unit_of(re.split(r"[(\[]", without_markup(cell))[0])
    return not (is_only_a_unit or _SPEAKS_OF_OTHERS.search(cell))
