"""Writing a command's outputs, and stopping it if one cannot be written or would lose something."""

import argparse
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial

from qkdcert.records import InputError
from qkdcert.records.files import require_replaceable, require_writable, write_atomically
from qkdcert.records.kinds import Kind, kind_of


def add_overwrite(parser: argparse.ArgumentParser, *aliases: str) -> None:
    parser.add_argument(
        "--overwrite",
        *aliases,
        action="store_true",
        help="also replace files that were edited, or that this command did not write",
    )


def with_tables(runs: Iterable[str]) -> Iterator[str]:
    """Run files, and the files of counts that they name."""
    from qkdcert.records.run_files import table_of

    for path in runs:
        yield path
        # A pipe can be read only once. A bad file is reported when it is loaded.
        with suppress(InputError):
            if os.path.isfile(path) and (table := table_of(path)):
                yield os.fspath(table)


def guard_outputs(
    outputs: Iterable[tuple[str | None, Collection[Kind]]],
    inputs: Iterable[str | None],
    overwrite: bool = False,
) -> None:
    """Stop a command before its work, if an output would replace an input, another output, or
    anything but an untouched file of the kinds that come with it.

    It comes with no kinds if its writer keeps a record of its own files, as a study does.
    """
    named = [(path, kinds) for path, kinds in outputs if path is not None]
    if not named:
        return
    taken = {_identity(path) for path in inputs if path}
    for path, _ in named:
        if _identity(path) in taken:
            raise InputError(f"{path}: this command already uses that file; name another output")
        taken.add(_identity(path))
    for path, kinds in named:
        require_writable(path)
        if kinds and not overwrite and os.path.isfile(path):
            from .contents import loss

            require_replaceable(path, partial(loss, kinds, None), "--overwrite")


def write_outputs(texts: Mapping[str, str], overwrite: bool) -> None:
    """Write what `guard_outputs` has let pass, unless a file proves to hold more than its text."""
    from .contents import as_written, loss

    for path, text in () if overwrite else texts.items():
        require_replaceable(path, partial(loss, [kind_of(text)], text), "--overwrite")
    for path, text in texts.items():
        write_atomically(path, as_written(text))


def _identity(path: str) -> object:
    """One file may have several names, also by letter case."""
    try:
        status = os.stat(path)
    except ValueError:
        return path
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)
