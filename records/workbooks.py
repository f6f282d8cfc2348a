"""The sheets of an .xlsx file, as rows of text."""

import re
import zipfile
from decimal import Decimal
from pathlib import Path

from .cells import SPREADSHEET_DIGITS, TWO_READINGS
from .csv_rows import Row
from .errors import InputError
from .limits import MAX_FILE_BYTES, MAX_SETTINGS

_MOST_UNPACKED_BYTES = 16 * MAX_FILE_BYTES
_MOST_ROWS, _MOST_SHEETS = 1000, 32
_FORMAT_PART = re.compile(r'"([^"]*)"|\\(.)|([^ -~])|[_*].|\[[^]]*]|(.)')


def is_workbook(path: Path) -> bool:
    try:
        return path.is_file() and zipfile.is_zipfile(path)
    except (OSError, ValueError):
        return False  # The reader of text names the cause.


def read_sheets(path: Path) -> dict[str, list[Row]]:
    """A formula counts as the value that was saved with it."""
    import openpyxl

    try:
        with open(path, "rb") as stream:
            if sum(x.file_size for x in zipfile.ZipFile(stream).infolist()) > _MOST_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to over {_MOST_UNPACKED_BYTES} bytes")
            sheets = openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets
            if len(sheets) > _MOST_SHEETS:
                raise ValueError(f"it has over {_MOST_SHEETS} sheets")
            found: dict[str, list[Row]] = {}
            for sheet in sheets:
                rows = sheet.iter_rows(max_row=_MOST_ROWS, max_col=2 * MAX_SETTINGS)
                texts = ([cell_text(x.value, x.number_format or "") for x in row] for row in rows)
                found[sheet.title] = [(f"row {n}", x) for n, x in enumerate(texts, 1) if any(x)]
            return found
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise InputError(f"not a readable .xlsx workbook: {str(error)[:200]}") from None


def cell_text(value: object, number_format: str) -> str:
    """A number has the digits that are stored. Zeros that a format adds were not measured."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    # Past a spreadsheet's digits lies a formula's rounding, which would pass for precision.
    number = Decimal(value if isinstance(value, int) else f"{value:.{SPREADSHEET_DIGITS}g}")
    number = number.normalize()
    code, label = _code_and_label(number_format)
    if "%" in code:
        return f"{number.scaleb(2):f}%{label}"
    if label:
        return f"{number:f}{label}"
    if not number:
        # Only a bare 0 is exact.
        zeros = re.search(r"\.0+(?!0*E)", code)
        return "0" + (zeros[0] if zeros else "")
    if re.search("E[+-]", code):
        return f"{number:e}"
    # An exponent keeps a decimal point from being taken for a separator of thousands.
    return f"{number:f}" + "e+0" * bool(TWO_READINGS.fullmatch(f"{number:f}"))


def _code_and_label(number_format: str) -> tuple[str, str]:
    """A label such as "%" or "k" is a part of the number, unless the code scales it to fit."""
    code = label = ""
    for *literals, symbol in _FORMAT_PART.findall(number_format):
        if symbol == ";":
            break
        code, label = code + symbol.upper(), label + "".join(literals)
    is_unit = re.search(r"[\w%‰‱]", label) and not code.rstrip().endswith(",")
    return code, label.strip() if is_unit else ""
