"""Text for a spreadsheet or a shell that stays text, and rates that stay proved."""

import os
import shlex
from decimal import ROUND_FLOOR

from qkdcert.records.numbers import decimal_context

from .text import printable


def spreadsheet_text(text: str) -> str:
    """Text for a CSV cell that a spreadsheet will not run as a formula."""
    text = printable(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def shell_path(path: str) -> str:
    """A path as one shell word that is safe to show, and that no command takes for an option.

    >>> print(shell_path("my run.json"), shell_path("-a"), shell_path("a\\nb"))
    'my run.json' ./-a $'a\\012b'
    """
    path = "./" + path if path.startswith("-") else path
    if path.isprintable():
        return shlex.quote(path)
    plain = {byte: chr(byte) for byte in range(32, 127) if chr(byte) not in "'\\"}
    return "$'" + "".join(plain.get(byte, f"\\{byte:03o}") for byte in os.fsencode(path)) + "'"


def rate_text(rate: float, digits: int) -> str:
    """A rate with fewer digits, rounded down, so that a proved rate stays proved.

    >>> rate_text(0.0023006029, 7)
    '2.300602e-03'
    """
    lower = decimal_context(digits, ROUND_FLOOR).create_decimal(repr(rate))
    return f"{float(lower):.{digits - 1}e}"
