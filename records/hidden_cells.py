"""The cells of a sheet that its reader does not see, from the sheet's XML.

openpyxl's streaming reader leaves this out, and its other one drops the values under a merge.
"""

from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element

from openpyxl.utils import get_column_letter, range_boundaries

from .limits import MAX_SHEET_COLUMNS, MAX_SHEET_ROWS

# In points and in characters. Nothing can be read in less.
_LEAST_HEIGHT, _LEAST_WIDTH = 2, 0.5


def is_set(element: Element, flag: str) -> bool:
    return element.get(flag) in ("1", "true")


class HiddenCells:
    def __init__(self, sheet: Element) -> None:
        paths = ("{*}sheetFormatPr", "{*}sheetPr/{*}outlinePr")
        options = dict(item for path in paths for x in sheet.iterfind(path) for item in x.items())
        rows: dict[int, Element] = {}
        number = 0
        for row in sheet.iterfind("{*}sheetData/{*}row"):
            number = int(float(row.get("r", number + 1)))
            rows[number] = row
        columns = dict.fromkeys(range(1, MAX_SHEET_COLUMNS + 1), Element("col"))
        for group in sheet.iterfind("{*}cols/{*}col"):
            last = min(int(group.attrib["max"]), MAX_SHEET_COLUMNS)
            columns |= dict.fromkeys(range(int(group.attrib["min"]), last + 1), group)
        height = options.get("defaultRowHeight", _LEAST_HEIGHT)
        width = options.get("defaultColWidth", _LEAST_WIDTH)
        self._rows = {n for n, x in rows.items() if float(x.get("ht", height)) < _LEAST_HEIGHT}
        self._rows.update(_folded_away(rows, options.get("summaryBelow")))
        self._columns = {
            n for n, x in columns.items() if float(x.get("width", width)) < _LEAST_WIDTH
        }
        self._columns.update(_folded_away(columns, options.get("summaryRight")))
        self._merges: dict[tuple[int, int], str] = {}
        for merge in sheet.iterfind("{*}mergeCells/{*}mergeCell"):
            area = merge.attrib["ref"]
            for cell in cells_in(area)[1:]:
                if self._merges.setdefault(cell, area) != area:
                    raise ValueError(f"its merged cells {area} and {self._merges[cell]} overlap")

    def doubt(self, row: int, column: int) -> str | None:
        if row in self._rows:
            return (
                f"a value in row {row}, which is hidden, filtered out, collapsed or of no height; "
                "allowed: visible rows. Show the row, or delete it"
            )
        if column in self._columns:
            return (
                f"a value in column {get_column_letter(column)}, which is hidden, collapsed or of "
                "no width; allowed: visible columns. Show the column, or delete it"
            )
        if area := self._merges.get((row, column)):
            return (
                f"a value hidden under the merged cells {area}; allowed: visible values. Unmerge "
                "the cells, and check each"
            )
        return None


def _folded_away(lines: Mapping[int, Element], summary_follows: str | None) -> Iterator[int]:
    """The rows or columns that are marked hidden, or belong to a collapsed group."""
    step = 1 if summary_follows in ("0", "false") else -1
    levels = {number: int(line.get("outlineLevel", 0)) for number, line in lines.items()}
    for number, line in lines.items():
        is_collapsed = is_set(line, "collapsed")
        if is_set(line, "hidden") or (is_collapsed and levels[number]):
            yield number
        member = number + step
        while is_collapsed and levels.get(member, 0) > levels[number]:
            yield member
            member += step


def cells_in(area: str) -> list[tuple[int, int]]:
    """The rows and columns of an area such as A1:B2, as far as a sheet is read."""
    left, top, right, bottom = range_boundaries(area)
    rows = range(top or 1, min(bottom or MAX_SHEET_ROWS, MAX_SHEET_ROWS) + 1)
    columns = range(left or 1, min(right or MAX_SHEET_COLUMNS, MAX_SHEET_COLUMNS) + 1)
    return [(row, column) for row in rows for column in columns]
