"""Stopping a command before its outputs can replace what they should not."""

import os
from collections.abc import Iterable, Sequence

from qkdcert.records import InputError, load_run

_OPENINGS = {
    ".json": b"{",
    ".html": b"<!DOCTYPE",
    ".xml": b"<?xml",
    ".toml": b"protocol",
    ".txt": b"# Known failur",
}


def guard_outputs(
    outputs: Iterable[tuple[str | None, Sequence[str]]],
    inputs: Iterable[str | None],
    *,
    holds_run: bool = False,
) -> None:
    """An output may replace no input, no other output, and no file of another kind.

    Each comes with the suffixes of its kind. It has none if its writer knows its own files.
    """
    named = [(path, tuple(suffixes)) for path, suffixes in outputs if path]
    taken = {os.path.realpath(path) for path in inputs if path}
    for path, _ in named:
        if os.path.realpath(path) in taken:
            raise InputError(f"{path}: this command already uses that file; name another output")
        taken.add(os.path.realpath(path))
    for path, suffixes in named:
        if suffixes and os.path.isfile(path) and os.path.getsize(path):
            _refuse_foreign(path, suffixes, holds_run)


def _refuse_foreign(path: str, suffixes: tuple[str, ...], holds_run: bool) -> None:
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
