"""Entry point. Only the chosen subcommand's module is imported."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

COMMANDS = {
    "certify": "prove or refute a claimed key length, and write a certificate",
    "check": "re-verify a certificate",
    "key-length": "compute the key length twice and compare the results",
    "audit": "audit a run's security parameters",
    "init": "write a commented run file to start from",
    "optimize": "search for the settings that give the most key",
    "sweep": "key rate over distance, loss or rounds",
    "reproduce": "redraw the passive paper's figure and test its statements",
    "prove": "derive the symbolic identities behind the formulas",
    "vectors": "export test vectors",
    "conform": "test another implementation",
}

_EPILOG = """\
Every command takes --json and --help.
Exit status: 0 fine; 1 refuted, disagreeing or failing; 2 bad input;
3 undecided."""
_INTERRUPTED = 130
_BROKEN_PIPE = 141


class _Parser(argparse.ArgumentParser):
    """Reports a usage error like any other bad input, so that --json covers it."""

    def error(self, message: str) -> NoReturn:
        from ...records import InputError

        raise InputError(f"{message} (see {self.prog} --help)")


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    """The parser, with the arguments of the chosen command alone."""
    parser = _Parser(
        prog="qkdcert",
        description="Does this many secret bits follow from these data under this analysis?",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="subcommand", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:
            module = import_module("." + name.replace("-", "_"), __package__)
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON object")
            command.set_defaults(execute=module.execute)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A narrow terminal encoding must not turn a result into a traceback.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = _dispatch(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("qkdcert: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes again at exit; give that flush somewhere to go.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    return status


def _dispatch(arguments: list[str]) -> int:
    parser = build_parser(arguments[0] if arguments else None)
    if arguments in (["-h"], ["--help"]):
        parser.print_help()
        return 0

    from ...records import InputError, QkdcertError
    from . import output

    try:
        options = parser.parse_args(arguments)
        if options.version:
            from importlib.metadata import version

            print("qkdcert", version("qkdcert"))
            return output.FINE
        if options.subcommand is None:
            parser.error(f"found no command; allowed: {', '.join(COMMANDS)}")
        return int(options.execute(options))
    except QkdcertError as error:
        output.print_error(str(error))
        if "--json" in arguments:
            output.print_json({"error": str(error)})
        return output.BAD_INPUT if isinstance(error, InputError) else output.UNDECIDED
