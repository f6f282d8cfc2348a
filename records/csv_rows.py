"""The rows of a CSV or TSV file, each with its place for messages."""

import csv
import io
from collections.abc import Iterator

from .errors import InputError

Row = tuple[str, list[str]]
"""Where the row is in the file, and its cells."""


def split_rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are not blank, without the spaces around each cell.

    >>> list(split_rows('a; "b;c"\\n;\\n1 ;2', ";"))
    [('line 1', ['a', 'b;c']), ('line 3', ['1', '2'])]
    """
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                yield f"line {reader.line_num}", cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: not a readable table: {error}") from None
