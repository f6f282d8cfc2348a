"""The sheets of an .xlsx file, as rows of text. A cell that must not be read carries the reason."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any
from xml.etree.ElementTree import Element

from openpyxl import load_workbook
from openpyxl.packaging.relationship import get_dependents, get_rels_path
from openpyxl.reader.excel import ExcelReader
from openpyxl.xml.functions import fromstring

from .cell_formats import cell_text
from .cells import Doubtful
from .csv_rows import Row
from .errors import InputError
from .formulas import Address, Formulas
from .hidden_cells import HiddenCells, cells_in, is_set
from .limits import MAX_FILE_BYTES, MAX_SHEET_COLUMNS, MAX_SHEET_ROWS
from .numbers import shown
from .table_layouts import Layout, Note

_MOST_UNPACKED_BYTES = 16 * MAX_FILE_BYTES
_MOST_SHEETS = 32
_INVISIBLE = "a value that the format ;;; hides; allowed: visible values. Clear the format"


@dataclass(frozen=True)
class Sheet:
    title: str
    is_hidden: bool
    layout: Layout


def read_sheets(path: Path) -> list[Sheet]:
    try:
        with open(path, "rb") as stream:
            if sum(x.file_size for x in zipfile.ZipFile(stream).infolist()) > _MOST_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to over {_MOST_UNPACKED_BYTES} bytes")
            return list(_sheets(stream))
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise InputError(f"not a readable .xlsx workbook: {str(error)[:200]}") from None


def _sheets(stream: IO[bytes]) -> Iterator[Sheet]:
    reader = ExcelReader(stream, read_only=True, data_only=True)
    reader.read()
    if len(reader.wb.worksheets) > _MOST_SHEETS:
        raise ValueError(f"it has over {_MOST_SHEETS} sheets")
    cells = {sheet.title: list(_cells(sheet)) for sheet in reader.wb.worksheets}
    book = fromstring(reader.archive.read(reader.parser.workbook_part_name))
    formulas = _formulas(stream, book, cells)
    for entry, part in reader.parser.find_sheets():
        if entry.name not in cells:
            continue  # It is a chart.
        xml = fromstring(reader.archive.read(part.target))
        rows = _rows(entry.name, cells[entry.name], formulas, HiddenCells(xml))
        notes = [("the sheet's name", entry.name), *_notes(reader.archive, part.target, xml)]
        yield Sheet(entry.name, entry.state != "visible", Layout(rows, notes=notes))


def _cells(sheet: Any) -> Iterator[Any]:
    """Those that the file lists."""
    for row in sheet.iter_rows(max_row=MAX_SHEET_ROWS, max_col=MAX_SHEET_COLUMNS):
        yield from (cell for cell in row if hasattr(cell, "row"))


def _formulas(stream: IO[bytes], book: Element, cells: dict[str, list[Any]]) -> Formulas:
    texts: dict[Address, str] = {}
    for sheet in load_workbook(stream, read_only=True).worksheets:
        for cell in (x for x in _cells(sheet) if x.data_type == "f"):
            if isinstance(cell.value, str):
                texts[sheet.title, cell.row, cell.column] = cell.value
            elif (sheet.title, cell.row, cell.column) not in texts:
                # One formula fills this area. The other cells look like typed numbers.
                text = "{" + getattr(cell.value, "text", "=TABLE()") + "}"
                texts |= {(sheet.title, *at): text for at in cells_in(cell.value.ref)}
    saved = {
        (title, x.row, x.column): "" if x.value is None else x.value
        for title in cells
        for x in cells[title]
        if x.value is not None or x.data_type == "str"
    }
    # From the XML, as openpyxl takes a missing fullCalcOnLoad for true.
    is_pending = any(
        is_set(x, "fullCalcOnLoad")
        or {x.get("calcOnSave"), x.get("calcCompleted")} & {"0", "false"}
        for x in book.iterfind("{*}calcPr")
    )
    return Formulas(
        texts, saved, is_pending, book.find("{*}fileVersion[@appName='xl']") is not None
    )


def _rows(title: str, cells: list[Any], formulas: Formulas, hidden: HiddenCells) -> list[Row]:
    rows: dict[int, list[str]] = {}
    for cell in cells:
        number_format = cell.number_format or ""
        text = cell_text(cell.value, number_format)
        if doubt := formulas.doubt((title, cell.row, cell.column)):
            # A number holds the place, so that the row still counts as one of data.
            text = text or "0"
        if not text:
            continue
        doubt = hidden.doubt(cell.row, cell.column) or doubt
        if doubt := _INVISIBLE if re.fullmatch(";+", number_format) else doubt:
            text = Doubtful(text, f"sheet {shown(title)}, cell {cell.coordinate}: found {doubt}")
        rows.setdefault(cell.row, [""] * MAX_SHEET_COLUMNS)[cell.column - 1] = text
    return [(f"row {number}", texts) for number, texts in rows.items()]


def _notes(archive: zipfile.ZipFile, part: str, sheet: Element) -> Iterator[Note]:
    """The text of a sheet that is in no cell."""
    for line in sheet.iterfind("{*}headerFooter/*"):
        yield "the page's header or footer", re.sub(r'&(?:"[^"]*"|\d+|\w)', " ", line.text or "")
    if get_rels_path(part) not in archive.namelist():
        return
    for link in get_dependents(archive, get_rels_path(part)):
        if link.Type.endswith(("/comments", "/drawing")):
            xml = fromstring(archive.read(link.target))
            for comment in xml.iterfind(".//{*}comment"):
                yield f"the comment on {comment.get('ref')}", _text_in(comment)
            yield from (("a text box", _text_in(x)) for x in xml.iterfind(".//{*}p"))


def _text_in(element: Element) -> str:
    return "".join(run.text or "" for run in element.iterfind(".//{*}t"))
