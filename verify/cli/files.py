"""Stopping a command, before its work, if an output cannot be written or would lose something."""

import argparse
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress

from qkdcert.records import InputError
from qkdcert.records.files import require_writable

from .kinds import Kind


def add_overwrite(parser: argparse.ArgumentParser, *aliases: str) -> None:
    parser.add_argument(
        "--overwrite",
        *aliases,
        action="store_true",
        help="also replace files that this command could not have written",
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
    """An output replaces only the kinds that come with it, and never an input or another output.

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
        if kinds and not overwrite and os.path.isfile(path) and os.path.getsize(path):
            from .contents import content_of

            if (found := content_of(path)) not in kinds:
                raise InputError(
                    f"{path} holds {found}, which this output would replace; name another file, "
                    "or pass --overwrite"
                )


def _identity(path: str) -> object:
    """One file may have several names, also by letter case."""
    try:
        status = os.stat(path)
    except ValueError:
        return path
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)
