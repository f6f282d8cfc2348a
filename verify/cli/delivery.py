"""Handing over the cases of `vectors`, and a report of `conform` with its exit status."""

import argparse
import json
from collections.abc import Callable, Mapping

from qkdcert.records import InputError

from ..text import json_ready, printable
from . import output
from .files import write_outputs


def deliver(
    options: argparse.Namespace,
    document: Mapping[str, object],
    contents: Mapping[str, Callable[[], str]],
    print_report: Callable[[], None],
) -> int:
    """`contents` has each file by its option. One that cannot be written loses no other output."""
    errors = []
    as_json = {"out": lambda: json.dumps(json_ready(document), indent=1) + "\n"}
    for name, content in {**as_json, **contents}.items():
        if (path := getattr(options, name)) is not None:
            try:
                write_outputs({path: content()}, options.overwrite)
            except InputError as error:
                errors.append(str(error))
    if options.json:
        output.print_json(document)
    else:
        print_report()
    for message in errors:
        output.print_error(message)
    if errors:
        return output.BAD_INPUT
    return output.FINE if document["passed"] else output.FAILED


def print_reproduction(command: str) -> None:
    """On one line, however long, so that it can be pasted."""
    output.say("To reproduce:", "  ")
    print(f"    {printable(command)}")


def export_cases(
    options: argparse.Namespace, what: str, as_json: Callable[[], str], as_csv: Callable[[], str]
) -> bool:
    """Write what --out, --csv and --json ask for. False if they ask for nothing."""
    written = {
        path: as_csv() if path == options.csv or path.lower().endswith(".csv") else as_json()
        for path in filter(None, (options.out, options.csv))
    }
    write_outputs(written, options.overwrite)
    if options.json:
        print(as_json(), end="")
    elif written:
        output.say(f"Wrote {what} to {' and '.join(written)}.")
    return bool(options.json or written)
