"""What is said when no command is run, or none can be."""

import argparse
from difflib import get_close_matches
from typing import TYPE_CHECKING

from qkdcert import __version__

from .main import COMMANDS, Parser

if TYPE_CHECKING:
    from qkdcert.records import InputError

_PACKAGE_OF = {"flint": "python-flint", "tomli_w": "tomli-w"}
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


def lacking(error: ModuleNotFoundError) -> "InputError":
    """For an install without its dependencies, such as a referee's."""
    from qkdcert.records import InputError

    module = (error.name or "qkdcert").partition(".")[0]
    if module == "qkdcert":
        raise error
    return InputError(
        f"this command needs the package {_PACKAGE_OF.get(module, module)}, which is not "
        "installed. check needs only python-flint; for the other commands, run pip install on "
        "qkdcert's path or git URL again, without --no-deps"
    )


def _print_version(_: argparse.Namespace) -> int:
    print("qkdcert", __version__)
    return 0
