"""TOML and JSON text to plain tables, with every number kept as it was written."""

import json
import re
import tomllib
from typing import Any

from .errors import InputError
from .limits import MAX_NESTING, MAX_NUMBER_DIGITS
from .numbers import PERCENT_HINT, NumberText, shown

# Each alternative runs to its end mark or to the end of the text, so the scan is linear.
_STRINGS_AND_COMMENTS = re.compile(
    r'"""(?:\\.?|[^\\])*?(?:"{3,5}|\Z)'
    r"|'''.*?(?:'{3,5}|\Z)"
    r'|"(?:\\.|[^"\\\n])*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*",
    re.DOTALL,
)
_HINTS = {
    r"[=:]\s*+-?\d+,\d": "; write a decimal point and no separators",
    r"\d\s?%": PERCENT_HINT,
    r'=\s*+"[^"\\]*+\\': "; put a path with backslashes in single quotes",
    r"(?i)^<!doctype html": "; this is a page, so save the certificate from its link",
}
_LOOKALIKES = str.maketrans("\N{NO-BREAK SPACE}\N{MINUS SIGN}", " -")


def parse_json(text: str) -> Any:
    """JSON without duplicate keys. Non-integers come back as their text."""
    _refuse_deep_nesting(text)
    try:
        return json.loads(
            text,
            parse_float=NumberText,
            parse_int=_bounded_int,
            parse_constant=NumberText,
            object_pairs_hook=_without_duplicates,
        )
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error}{_quote_line(text, error.lineno)}") from None


def parse_toml(text: str) -> dict[str, object]:
    """TOML whose non-integers come back as their text."""
    _refuse_deep_nesting(text)
    try:
        return tomllib.loads(_as_typed(text), parse_float=NumberText)
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"at line (\d+)", str(error))
        quoted = _quote_line(text, int(line[1]) if line else text.rstrip().count("\n") + 1)
        raise InputError(f"not valid TOML: {error}{quoted}") from None
    except ValueError:
        raise InputError(
            f"found an integer with thousands of digits; allowed: at most {MAX_NUMBER_DIGITS}"
        ) from None


def _as_typed(text: str) -> str:
    """Outside strings and comments, accept True and FALSE, and what a PDF pastes as."""

    def mend(match: re.Match[str]) -> str:
        return match[0].lower().translate(_LOOKALIKES) if match[1] else match[0]

    pattern = rf"{_STRINGS_AND_COMMENTS.pattern}|((?i:\btrue\b|\bfalse\b)|[\u00a0\u2212])"
    return re.sub(pattern, mend, text, flags=re.DOTALL)


def _refuse_deep_nesting(text: str) -> None:
    """Both parsers recurse on brackets, and tomllib is quadratic in a dotted key's length."""
    depth = dots = 0
    for mark in re.findall(r"[][{}.,=\n]", _STRINGS_AND_COMMENTS.sub("", text)):
        depth = max(0, depth + (mark in "[{") - (mark in "]}"))
        dots = dots + 1 if mark == "." else 0
        if max(depth, dots) > MAX_NESTING:
            raise InputError(
                f"found nesting deeper than {MAX_NESTING} levels; allowed: at most {MAX_NESTING}"
            )


def _bounded_int(text: str) -> int | NumberText:
    return int(text) if len(text) <= MAX_NUMBER_DIGITS else NumberText(text)


def _without_duplicates(pairs: list[tuple[str, object]]) -> dict[str, object]:
    table: dict[str, object] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"found the key {shown(key)} twice; allowed: once")
        table[key] = value
    return table


def _quote_line(text: str, number: int) -> str:
    line = text.split("\n")[number - 1].strip()
    if not line:
        return ""
    hints = (hint for pattern, hint in _HINTS.items() if re.search(pattern, line))
    return f" in {shown(line)}" + next(hints, "")
