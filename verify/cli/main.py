"""Entry point. Only the chosen subcommand's module is imported."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from typing import NoReturn

COMMANDS = {
    "certify": "prove or refute a claimed key length, and write a certificate",
    "check": "re-verify certificates, or those inside a report",
    "key-length": "compute the key length twice and compare the results",
    "audit": "audit a run's security parameters",
    "compare": "prove the length under every analysis that applies",
    "init": "write a commented run file to start from",
    "optimize": "search for the settings that give the most key",
    "sweep": "key rate over any number of a run, or over two as a map",
    "reproduce": "redraw the passive paper's figure and test its statements",
    "prove": "derive the symbolic identities behind the formulas",
    "vectors": "export test vectors",
    "conform": "test another implementation",
}

_BAD_INPUT = 2
_INTERRUPTED = 130
_BROKEN_PIPE = 141


class Parser(argparse.ArgumentParser):
    """Reports a usage error like any other bad input, so that --json covers it."""

    def error(self, message: str) -> NoReturn:
        from qkdcert.records import InputError

        raise InputError(f"{message} (see {self.prog} --help)")


def command_parser(name: str) -> argparse.ArgumentParser:
    """The parser of one command."""
    parser = Parser(prog=f"qkdcert {name}", description=COMMANDS[name], allow_abbrev=False)
    module = import_module("." + name.replace("-", "_"), __package__)
    module.add_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.set_defaults(execute=module.execute)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A narrow terminal encoding must not turn a result into a traceback.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with _progress(arguments):
            status = _dispatch(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("qkdcert: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except OSError as error:
        _abandon_output()
        if isinstance(error, BrokenPipeError):
            return _BROKEN_PIPE
        # Such as a full disk. Status 1 would read as a refutation.
        print(f"qkdcert: error: {error}", file=sys.stderr)
        return _BAD_INPUT
    return status


def _numpy_defaults() -> AbstractContextManager[None]:
    """Only a program that calls `main` can have changed them."""
    if "numpy" not in sys.modules:
        return nullcontext()
    from qkdcert.records.foreign import numpy_defaults

    return numpy_defaults()


def _progress(arguments: list[str]) -> AbstractContextManager[None]:
    """Only on a terminal, and not while the user is typing the input there."""
    streams = sys.stderr, sys.stdin if "-" in arguments else None
    is_watched, is_typed = (stream is not None and stream.isatty() for stream in streams)
    if is_typed or not is_watched:
        return nullcontext()
    from . import progress

    return progress.showing(progress.Line(sys.stderr))


def _abandon_output() -> None:
    """Python flushes again at exit; if that would fail, give it somewhere else to go."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _parse(arguments: list[str]) -> argparse.Namespace:
    """Options may stand anywhere, among the file names too."""
    chosen = next((word for word in arguments if not word.startswith("-")), None)
    if chosen in COMMANDS:
        arguments = arguments.copy()
        arguments.remove(chosen)
        return command_parser(chosen).parse_intermixed_args(arguments)
    from .usage import without_command

    return without_command(chosen, arguments)


def _dispatch(arguments: list[str]) -> int:
    if arguments[:1] in (["-h"], ["--help"]):
        from .usage import overview

        overview().print_help()
        return 0

    from qkdcert.records import InputError, QkdcertError

    from . import output

    try:
        options = _parse(arguments)
        with _numpy_defaults():
            return int(options.execute(options))
    except ModuleNotFoundError as error:
        from .usage import lacking

        failure: QkdcertError = lacking(error)
    except QkdcertError as error:
        failure = error
    output.print_error(str(failure))
    if "--json" in arguments:
        output.print_json({"error": str(failure)})
    return output.BAD_INPUT if isinstance(failure, InputError) else output.UNDECIDED
