"""What is said when no command is run."""

import argparse
from difflib import get_close_matches

from qkdcert import __version__

from .main import COMMANDS, Parser

_QUESTION = "Does this many secret bits follow from these data under this analysis?"
_EPILOG = """\
Every command takes --json and --help.
Exit status: 0 fine; 1 refuted, void, disagreeing or failing; 2 bad input;
3 undecided."""


def overview() -> argparse.ArgumentParser:
    listed = "\n".join(f"  {name:<12}{summary}" for name, summary in COMMANDS.items())
    return Parser(
        prog="qkdcert",
        usage="qkdcert COMMAND ... | --version",
        description=f"{_QUESTION}\n\ncommands:\n{listed}",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )


def without_command(chosen: str | None, arguments: list[str]) -> argparse.Namespace:
    if chosen is None and "--version" in arguments:
        return argparse.Namespace(execute=_print_version)
    close = get_close_matches(chosen or "", COMMANDS, n=1)
    found = "no command" if chosen is None else f"the command {chosen!r}"
    hint = f". Did you mean {close[0]}?" if close else ""
    return overview().error(f"found {found}; allowed: {', '.join(COMMANDS)}{hint}")


def _print_version(_: argparse.Namespace) -> int:
    print("qkdcert", __version__)
    return 0
