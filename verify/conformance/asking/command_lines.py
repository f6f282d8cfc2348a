"""Splitting a user's command, and writing one to paste: for sh, or for PowerShell on Windows."""

import os
import re
import shlex
import subprocess
from collections.abc import Iterator, Sequence

from qkdcert.records.numbers import refusal

WINDOWS = os.name == "nt"

_SINGLE_QUOTED = re.compile(r"'([^']*)'(?![^ \t])")
_PIECE = re.compile(r'(\\*)"|.', re.DOTALL)
_PLAIN = re.compile(r"[A-Za-z_][\w.:/\\-]*", re.ASCII)
# PowerShell takes the typographic single quotes for plain ones.
_POWERSHELL_QUOTE = re.compile("['\u2018-\u201b]")


def words(command: str | Sequence[str]) -> list[str]:
    """The program and its arguments."""
    try:
        if isinstance(command, str):
            found = list(_windows_words(command)) if WINDOWS else shlex.split(command)
        else:
            found = list(map(os.fspath, command))
    except ValueError:
        found = []
    if not found:
        raise refusal("command", command, "a program and its arguments, with every quote closed")
    return found


def _windows_words(rest: str) -> Iterator[str]:
    """The rules of Microsoft's C runtime. A whole word may also stand in single quotes."""
    while rest := rest.lstrip(" \t"):
        single = _SINGLE_QUOTED.match(rest)
        word, end = (single[1], single.end()) if single else _windows_word(rest)
        yield word
        rest = rest[end:]


def _windows_word(text: str) -> tuple[str, int]:
    """The first word, and where it ends. A backslash is itself, except before a double quote."""
    word, end, quoted = "", 0, False
    while (piece := _PIECE.match(text, end)) and (quoted or piece[0] not in " \t"):
        end = piece.end()
        if piece[1] is None:
            word += piece[0]
            continue
        pairs, escaped = divmod(len(piece[1]), 2)
        word += "\\" * pairs
        if escaped:
            word += '"'
        elif quoted and text.startswith('"', end):
            word, end = word + '"', end + 1
        else:
            quoted = not quoted
    if quoted:
        raise ValueError("a quote is not closed")
    return word, end


def joined(arguments: Sequence[str]) -> str:
    """A command as its user would give it."""
    return subprocess.list2cmdline(arguments) if WINDOWS else shlex.join(arguments)


def piped(line: str, arguments: Sequence[str]) -> str:
    """A command that gives a program one line of input."""
    return f"echo {_quoted(line)} | {'& ' * WINDOWS}{' '.join(map(_quoted, arguments))}"


def python_running(code: str) -> str:
    # Double quotes inside read better in sh, and mean the same if no text has a quote of its own.
    # Windows PowerShell would drop them.
    if not WINDOWS and '"' not in code:
        code = code.replace("'", '"')
    return f"python -c {_quoted(code)}"


def _quoted(word: str) -> str:
    if not WINDOWS:
        return shlex.quote(word)
    return (
        word if _PLAIN.fullmatch(word) else "'" + _POWERSHELL_QUOTE.sub(r"\g<0>\g<0>", word) + "'"
    )
