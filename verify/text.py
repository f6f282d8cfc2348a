"""Keeping users' text inert in terminals, and numbers readable there and exact in JSON."""

import re
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from ..records.numbers import exact_text

# Quoted text is a user's, and is matched only to be passed over.
_QUOTED = r"""(?<!\w)(?:"[^"]*"|'[^']*')"""
_LENGTH = re.compile(_QUOTED + r"|(?<![^\s(])-?[\d.]+(?=(?: to \d+)? (?:sifted )?bits?\b(?!\.\w))")


def grouped(number: object) -> str:
    """Commas in a whole part of five digits or more. No digit changes.

    >>> grouped(-1234567), grouped("12345.678901"), grouped(1024), grouped("1.23456e+30")
    ('-1,234,567', '12,345.678901', '1024', '1.23456e+30')
    """
    return re.sub(r"^([+-]?)([1-9]\d{4,})", lambda m: f"{m[1]}{int(m[2]):,}", str(number))


def with_grouped_bits(sentence: str) -> str:
    """Sentences are built ungrouped, as JSON has them. This is their form for the eye."""
    return _LENGTH.sub(lambda match: grouped(match[0]), sentence)


def printable(text: str) -> str:
    """Text with its control and direction-changing characters spelled out.

    >>> printable("a\\x1b[2Jb")
    'a\\\\x1b[2Jb'
    """
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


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
