"""Users' files: answers computed elsewhere, and the list of known failures."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

from qkdcert.records import InputError, exact
from qkdcert.records.cells import NEVER_DECIMAL, TWO_READINGS, decimal_marks, unwrapped
from qkdcert.records.csv_rows import split_rows
from qkdcert.records.documents import folded
from qkdcert.records.files import StrPath, read_text
from qkdcert.records.numbers import refusal
from qkdcert.records.syntax import parse_json

from ..vectors.files import MAX_BYTES
from ..vectors.sets import Vector, VectorSet
from ..verdicts.judging import NAN, Reply
from .implementations import Implementation
from .replies import quote_not_finite, reply_of_message, reply_of_value

Entry = tuple[str, object, Reply | None]
"""Where it stands, its id, and its reply, which is None for an empty cell."""

_FORMS = 'a table with the columns id and answer, or JSON such as {"answers": {"ID": 1.5}}'
_AMBIGUOUS = re.compile(f"[+-]?{TWO_READINGS.pattern}", re.ASCII)
_GROUPS = re.compile(r"[+-]?[1-9]\d{0,2}([^\deE+-])(?:\d{2,3}\1)*\d{3}(?!\d)", re.ASCII)
_LONGEST_PATTERN = 200


@contextmanager
def _naming(path: StrPath) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None


class StoredAnswers(Implementation):
    """A vector that the file does not mention counts as not implemented."""

    def __init__(self, path: StrPath, vectors: VectorSet) -> None:
        self.name = os.fspath(path)
        self._functions = {vector.id: vector.function for vector in vectors.vectors}
        self._replies: dict[str, Reply | None] = {}
        with _naming(path):
            text = read_text(path, MAX_BYTES)
            is_json = re.match(r'\s*(\{|\[\s*[\[\]{"])', text)
            for place, given, reply in _json_entries(text) if is_json else _csv_entries(text):
                name = given.strip().lower() if isinstance(given, str) else None
                if name is None or name not in self._functions:
                    raise refusal(place, given, "the id of a vector that `qkdcert vectors` lists")
                if name in self._replies:
                    raise refusal(place, given, "each id once")
                self._replies[name] = reply
        self._attempted = {self._functions[name] for name, each in self._replies.items() if each}

    def ask(self, vector: Vector) -> Reply:
        # Spreadsheets and data frames write NaN as an empty cell.
        empty = Reply(failure=NAN, detail="an empty cell")
        reply = self._replies.get(vector.id, Reply())
        return reply or (empty if vector.function in self._attempted else Reply())


def _json_entries(text: str) -> Iterator[Entry]:
    text = quote_not_finite(text)
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    if len(lines) > 1 and all(line[0] + line[-1] == "{}" for line in lines):
        document = list(map(parse_json, lines))
    else:
        document = parse_json(text)
    if isinstance(document, dict):
        table = folded(document, "")
        if (version := exact(table.pop("version", 1), "version")) != 1:
            raise refusal("version", version, "1; a newer qkdcert may read it")
        table.pop("format", None)
        document = [table] if "id" in table else table.get("answers", table)
    if isinstance(document, dict):
        yield from (("id", name, reply_of_value(value)) for name, value in document.items())
    elif isinstance(document, list):
        for position, entry in enumerate(document, 1):
            message = folded(entry, f"entry {position}")
            yield f"entry {position}, id", message.get("id"), reply_of_message(message)
    else:
        raise refusal("answers", document, _FORMS)


def _csv_entries(text: str) -> Iterator[Entry]:
    rows, delimiter = _csv_rows(text)
    marks = decimal_marks(cell.lstrip("-\N{MINUS SIGN}") for _, _, cell in rows)
    if len(marks) > 1:
        raise InputError("found both . and , as decimal marks; allowed: one of them")
    if delimiter == "," and not any("," in cell for _, _, cell in rows):
        marks = {"."}
    for place, name, cell in rows:
        reply = reply_of_value(_plain_number(cell, marks, place)) if cell else None
        yield f"{place}, id", name, Reply() if cell.lower() == "unsupported" else reply


def _csv_rows(text: str) -> tuple[list[tuple[str, str, str]], str]:
    """The place, id and answer of each row under the header, and the delimiter that finds it."""
    for delimiter in ",;\t|":
        header: list[str] = []
        rows = []
        for place, row in split_rows(text, delimiter):
            cells = list(map(_bare, row))
            names = [cell.lstrip("# ").lower() for cell in cells]
            if {"id", "answer"} <= set(names):
                if names.count("id") + names.count("answer") > 2:
                    raise refusal(place, cells, "one column id and one column answer")
                header = names
            elif header and any(cells) and not cells[0].startswith("#"):
                named = max(i for i, name in enumerate(header) if name) + 1
                if any(cells[named:]):
                    allowed = "a heading above every cell (quote a number with a comma in it)"
                    raise refusal(place, cells, allowed)
                table = dict(zip(header, cells, strict=False))
                rows.append((place, table.get("id", ""), table.get("answer", "")))
        if header:
            return rows, delimiter
    raise InputError(f"found no header row; allowed: {_FORMS}")


def _bare(cell: str) -> str:
    """Without the marks that make a spreadsheet keep a cell as text."""
    text = unwrapped(cell)
    return cell.strip("'") if text == cell else text


def _plain_number(cell: str, marks: set[str], place: str) -> str:
    """A cell's number with a decimal point and no separators. Other text stays as it is."""
    if not marks and _AMBIGUOUS.fullmatch(cell):
        allowed = "a number with more digits; this mark is ambiguous (decimal or thousands)"
        raise refusal(f"{place}, answer", cell, allowed)
    groups = _GROUPS.match(cell)
    if groups and groups[1] in NEVER_DECIMAL + ".," and groups[1] not in marks:
        cell = groups[0].replace(groups[1], "") + cell[groups.end() :]
    return cell if "." in marks else cell.replace(",", ".")


def read_known_failures(path: StrPath, vectors: VectorSet) -> list[str]:
    """One id, function, stage or pattern on each line. A # starts a comment."""
    patterns = []
    with _naming(path):
        for number, line in enumerate(read_text(path).split("\n"), 1):
            if pattern := line.partition("#")[0].strip().rstrip(",;").strip('"'):
                vectors.require_known(pattern[:_LONGEST_PATTERN], f"line {number}")
                patterns.append(pattern)
    return patterns
