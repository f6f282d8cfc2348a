"""Printing for every command: 80 columns, and users' text made inert."""

import argparse
import json
import sys
import textwrap
from collections.abc import Iterable, Sequence
from itertools import groupby
from unicodedata import east_asian_width

from ..stage_words import words_for
from ..text import json_ready, printable, with_grouped_bits

FINE, FAILED, BAD_INPUT, UNDECIDED = range(4)
WIDTH = 80
_GAP = "  "


def worst(statuses: Iterable[int]) -> int:
    """The exit status for several results."""
    return min(statuses, key=(BAD_INPUT, FAILED, UNDECIDED, FINE).index)


def add_verbose(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument("-v", "--verbose", action="store_true", help=f"also print {what}")


def print_json(document: object) -> None:
    print(json.dumps(json_ready(document), indent=1))


def print_error(message: str) -> None:
    """One line, so that it can be searched for."""
    print(f"qkdcert: error: {printable(message)}", file=sys.stderr)


def say(
    text: str = "", indent: str = "", hanging: str | None = None, *, verbatim: bool = False
) -> None:
    """Print one wrapped paragraph. Later lines start with `hanging`, or as the first does.

    Numbers of bits are grouped, unless the text is to be copied or is not ours.
    """
    later = " " * len(indent) if hanging is None else hanging
    print(
        textwrap.fill(
            printable(text if verbatim else with_grouped_bits(text)),
            WIDTH,
            initial_indent=indent,
            subsequent_indent=later,
            break_on_hyphens=False,
        )
    )


def quoted_lines(text: str, width: int) -> list[str]:
    """A user's text in pieces that fit a width, each in quotes, so that none reads as ours."""
    pieces, used = [""], 2
    for character in printable(text):
        spelled = '\\"' if character == '"' else character
        columns = 2 if east_asian_width(character) in "WF" else len(spelled)
        if (used := used + columns) > width:
            pieces, used = [*pieces, ""], 2 + columns
        pieces[-1] += spelled
    return [f'"{piece}"' for piece in pieces]


def print_table(rows: Iterable[Sequence[str]], align: str) -> None:
    """Print aligned columns; `align` has a < or > for each. The first gives way to fit.

    A row of one cell is a heading.
    """
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*(r for r in cells if r[1:]), strict=True)]
    room = WIDTH - sum(width + len(_GAP) for width in widths[1:])
    widths[0] = min(widths[0], max(room, 8))
    for first, *rest in cells:
        if not rest:
            print(first)
            continue
        # What does not fit its column gets lines of its own.
        *above, last = [*textwrap.wrap(first, WIDTH), ""] if len(first) > widths[0] else [first]
        for line in above:
            print(line)
        padded = zip((last, *rest), align, widths, strict=True)
        print(_GAP.join(f"{cell:{side}{width}}" for cell, side, width in padded).rstrip())


def print_stages(head: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> None:
    """Each stage's words stand beside its name, or above it where the figures leave no room."""
    if not rows:
        return
    worded = [(head[0], "meaning", *head[1:]), *((r[0], words_for(r[0]), *r[1:]) for r in rows)]
    if sum(max(map(len, column)) + len(_GAP) for column in zip(*worded, strict=True)) <= WIDTH + 2:
        print_table(worded, f"<<{align}")
        return
    table = [head]
    for words, group in groupby(rows, lambda row: words_for(row[0])):
        table += [(words,), *((f"  {name}", *figures) for name, *figures in group)]
    print_table(table, f"<{align}")
