"""Printing for every command: 80 columns, and users' text made inert."""

import json
import os
import sys
import textwrap
from collections.abc import Iterable, Sequence

from qkdcert.records import InputError, load_run

from ..text import json_ready, printable

FINE, FAILED, BAD_INPUT, UNDECIDED = range(4)
WIDTH = 80
_GAP = "  "
_OPENINGS = {
    ".json": b"{",
    ".html": b"<!DOCTYPE",
    ".xml": b"<?xml",
    ".toml": b"protocol",
    ".txt": b"# Known failur",
}


def print_json(document: object) -> None:
    print(json.dumps(json_ready(document), indent=1))


def print_error(message: str) -> None:
    """One line, so that it can be searched for."""
    print(f"qkdcert: error: {printable(message)}", file=sys.stderr)


def say(text: str = "", indent: str = "", hanging: str | None = None) -> None:
    """Print one wrapped paragraph. Later lines start with `hanging`, or as the first does."""
    later = " " * len(indent) if hanging is None else hanging
    print(
        textwrap.fill(
            printable(text),
            WIDTH,
            initial_indent=indent,
            subsequent_indent=later,
            break_on_hyphens=False,
        )
    )


def print_table(rows: Iterable[Sequence[str]], align: str) -> None:
    """Print aligned columns; `align` has a < or > for each. The first gives way to fit."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    room = WIDTH - sum(width + len(_GAP) for width in widths[1:])
    widths[0] = min(widths[0], max(room, 8))
    for first, *rest in cells:
        # What does not fit its column gets lines of its own.
        *above, last = [*textwrap.wrap(first, WIDTH), ""] if len(first) > widths[0] else [first]
        for line in above:
            print(line)
        padded = zip((last, *rest), align, widths, strict=True)
        print(_GAP.join(f"{cell:{side}{width}}" for cell, side, width in padded).rstrip())


def refuse_overwriting(outputs: Iterable[str | None], inputs: Iterable[str]) -> None:
    """Stop before an output takes the place of an input, or of another output."""
    taken = {os.path.realpath(path) for path in inputs}
    for path in filter(None, outputs):
        if os.path.realpath(path) in taken:
            raise InputError(f"{path}: this command already uses that file; name another output")
        taken.add(os.path.realpath(path))


def refuse_foreign(path: str | None, *suffixes: str, holds_run: bool = False) -> None:
    """Stop before an output replaces a file of another kind, as when its name was forgotten."""
    if path is None or not os.path.isfile(path) or not os.path.getsize(path):
        return
    try:
        with open(path, "rb") as stream:
            opening = stream.read(200)
    except OSError as error:
        raise InputError(f"cannot replace {path}: {error.strerror}") from None
    marks = tuple(_OPENINGS[suffix] for suffix in suffixes if suffix in _OPENINGS)
    alike = path.lower().endswith(suffixes) or opening.startswith(marks)
    if not alike or (not holds_run and b'"format"' not in opening and _is_run_file(path)):
        raise InputError(f"{path} exists and is another kind of file; name a new one, or remove it")


def _is_run_file(path: str) -> bool:
    try:
        load_run(path)
    except InputError:
        return False
    return True
