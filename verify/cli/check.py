"""qkdcert check CERTIFICATE..."""

import argparse
import sys

from qkdcert.records import InputError

from ..certificate_files import Source, sources_in
from ..checker.checking import check
from . import output
from .check_view import as_json, print_outcome, status_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="CERTIFICATE",
        help="files from certify --out, pages from --report, or - for standard input",
    )
    output.add_verbose(parser, "the enclosures of all stages")


def execute(options: argparse.Namespace) -> int:
    if options.files.count("-") > 1:
        raise InputError("found - twice; allowed: once, as there is one standard input")
    first, *others = sources = [source for file in options.files for source in _sources(file)]
    if others or first.embedded:
        from .check_several import check_several

        return check_several(sources, options.json, options.verbose)
    result = check(first.read())
    if options.json:
        output.print_json(as_json(result))
    else:
        print_outcome(result, options.verbose)
    return status_of(result)


def _sources(file: str) -> list[Source]:
    if file == "-" and sys.stdin is None:
        return [Source(file, InputError("cannot read -: standard input is closed"))]
    try:
        return sources_in(file, sys.stdin.buffer if file == "-" else None)
    except InputError as error:
        return [Source(file, error)]
