"""Keeping users' text inert in terminals, shells and spreadsheets, and numbers exact in JSON."""

import os
import shlex
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from decimal import ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import Any

from ..records.numbers import exact_text


def printable(text: str) -> str:
    """Text with its control and direction-changing characters spelled out.

    >>> printable("a\\x1b[2Jb")
    'a\\\\x1b[2Jb'
    """
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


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
    return f"{float(Context(digits, ROUND_FLOOR).create_decimal(repr(rate))):.{digits - 1}e}"


def json_ready(value: object) -> Any:
    """Dataclasses and containers as JSON data: integers stay, other numbers become strings."""
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return repr(float(value))
    if isinstance(value, Fraction):
        return exact_text(value)
    if isinstance(value, Decimal):
        return str(value).lower()
    if isinstance(value, Mapping):
        return {str(key): json_ready(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(entry) for entry in value]
    if is_dataclass(value):
        return {field.name: json_ready(getattr(value, field.name)) for field in fields(value)}
    raise TypeError(f"no JSON form for {type(value).__name__}")
