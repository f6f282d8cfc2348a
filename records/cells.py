"""Whole numbers as spreadsheets write them. What could mean two things is refused."""

import re
from collections.abc import Iterable
from fractions import Fraction

from .common import FRACTIONAL_COUNT, Count
from .errors import InputError
from .limits import MAX_NUMBER_DIGITS, MAX_ROUNDS
from .numbers import exact, refusal
from .quantities import Reading, required

# U+FFFD is what a legacy code page's no-break space or apostrophe is read as.
NEVER_DECIMAL = " \u00a0\u2009\u202f'\u2019_\ufffd"
SPREADSHEET_DIGITS = 15
_GROUPED = re.compile(
    rf"(?P<whole>\d+|[1-9]\d{{0,2}}(?P<group>[.,{NEVER_DECIMAL}])(?:\d{{2,3}}(?P=group))*\d{{3}})"
    r"(?:(?P<point>[.,])(?P<fraction>\d*))?",
    re.ASCII,
)
TWO_READINGS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_SCIENTIFIC = re.compile(r"(\d+)(?:([.,])(\d*))?[eE]([+-]?\d{1,4})", re.ASCII)


class Doubtful(str):
    """A workbook's cell that must not be read: it is hidden, or was never computed."""

    cause: str

    def __new__(cls, text: str, cause: str) -> "Doubtful":
        cell = super().__new__(cls, text)
        cell.cause = cause
        return cell


def require_no_doubt(cells: Iterable[str]) -> None:
    for cell in cells:
        if isinstance(cell, Doubtful):
            raise InputError(cell.cause)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that the unambiguous cells of a table show to be its decimal mark."""
    marks = set()
    other = {".": ",", ",": "."}
    for cell in map(bare, cells):
        if len(cell) > MAX_NUMBER_DIGITS or TWO_READINGS.fullmatch(cell):
            continue
        if match := _GROUPED.fullmatch(cell):
            marks |= {match["point"], other.get(match["group"])}
        elif match := _SCIENTIFIC.fullmatch(cell):
            marks.add(match[2])
    return {mark for mark in marks if mark}


def read_count(cell: str, marks: set[str], place: str, simulated: bool = False) -> Count | Reading:
    """The count in a cell of a table whose decimal marks are `marks`; a Reading if it lacks
    digits."""
    text = bare(cell)
    if len(text) > MAX_NUMBER_DIGITS:
        raise refusal(place, cell, f"a count of at most {MAX_NUMBER_DIGITS} digits")
    if match := TWO_READINGS.fullmatch(text):
        if len(marks) != 1:
            allowed = "a count without separators; this mark is ambiguous (decimal or thousands)"
            raise refusal(place, cell, allowed)
        value = exact(text.replace(match[1], "." if match[1] in marks else ""))
    elif match := _SCIENTIFIC.fullmatch(text):
        reading = required(text.replace(",", "."), place)
        if reading.lacks_digits:
            return reading
        value = reading.value
    elif (match := _GROUPED.fullmatch(text)) and (match["point"] or "x") != match["group"]:
        value = exact(re.sub(r"\D", "", match["whole"]) + "." + (match["fraction"] or ""), place)
    else:
        raise refusal(place, cell, f"a {'' if simulated else 'whole '}number, 0 or more")
    return whole_count(value, cell, place, simulated)


def whole_count(value: Fraction, cell: str, place: str, simulated: bool) -> Count:
    """Only a simulator's count may be fractional."""
    if simulated:
        return value
    if value.denominator != 1:
        raise refusal(place, cell, FRACTIONAL_COUNT)
    if set(str(value)[SPREADSHEET_DIGITS:]) == {"0"}:
        allowed = f"every digit of the count; a spreadsheet keeps {SPREADSHEET_DIGITS}"
        raise refusal(place, cell, allowed + " (if it is exact, list it in the run file)")
    return int(value)


def with_points(text: str, marks: set[str], place: str, most: Fraction | int = MAX_ROUNDS) -> str:
    """With decimal points, and no separators, in a cell that is expected to have decimals.

    The mark in 4,990 is the decimal one if 4990 is above `most`. Else the table's marks decide.
    """

    def plain(number: re.Match[str]) -> str:
        match = TWO_READINGS.fullmatch(number[0])
        if match and int(whole := number[0].replace(match[1], "")) <= most:
            if len(marks) > 1 or (not marks and match[1] == ","):
                allowed = (
                    "a number without separators; this mark is ambiguous (decimal or thousands)"
                )
                raise refusal(place, text, allowed)
            if marks - {match[1]}:
                return whole
        return number[0].replace(",", ".")

    return re.sub(r"[\d.,]+(?:[eE][+-]?\d+| ?%)?", plain, text)


def unwrapped(cell: str) -> str:
    """Without the formula ="…" that makes a spreadsheet keep a cell as text."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def bare(cell: str) -> str:
    """Without the marks that make a spreadsheet keep a number as text."""
    return unwrapped(cell.strip()).removeprefix("'").removeprefix("+")
