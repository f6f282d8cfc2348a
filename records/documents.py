"""Runs to and from plain tables that have the shape of a run file."""

from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from typing import Any, TypeVar

from .common import Run
from .errors import InputError
from .numbers import exact_text, refusal, shown
from .protocols import PROTOCOLS
from .rules import Record, folded

R = TypeVar("R", bound=Record)


def run_from_dict(document: Mapping[str, Any]) -> Run:
    """Validate a table of the run file's shape. It opens no file: `observed.table` is refused."""
    table = folded(document, "")
    return _build(run_type(table.pop("protocol", None), table), table)


def run_to_dict(run: Run) -> dict[str, Any]:
    """The run with its defaults spelled out, ready for JSON: non-integers are exact strings."""
    table: dict[str, Any] = _plain(run)
    values = {key: value for key, value in table.items() if not isinstance(value, dict)}
    return {"protocol": run.protocol} | values | table


def run_type(protocol: object, others: Iterable[str] = ()) -> type[Run]:
    """The run class of a protocol name. `others` are keys among which a mistyped one may be."""
    name = protocol.strip().lower() if isinstance(protocol, str) else ""
    if name in PROTOCOLS:
        return PROTOCOLS[name]
    hint = _suggestion(name, PROTOCOLS)
    if protocol is None and (typed := get_close_matches("protocol", list(others), n=1)):
        hint = f". Did you mean protocol by {shown(typed[0])}?"
    raise refusal("protocol", protocol, ", ".join(PROTOCOLS) + hint)


def _build(kind: type[R], table: dict[str, Any]) -> R:
    known = [field.name for field in fields(kind)] + list(kind._shorthand_keys())
    for key in table:
        if key not in known:
            raise InputError(
                f"{kind._key(shown(key)[1:-1])}: found an unknown key; allowed: {', '.join(known)}"
                + (_home_of(key, kind) or _suggestion(key, known))
            )
    table = kind._expand(table)
    values: dict[str, Any] = {}
    for field in fields(kind):
        value = table.get(field.name)
        if value is not None and "record" in field.metadata:
            values[field.name] = _build(field.metadata["record"], folded(value, field.name))
        elif field.name in table or field.default is MISSING:
            # A missing value goes to its rule as None, and the rule says what is allowed.
            values[field.name] = value
    return kind(**values)


def _suggestion(word: str, known: Iterable[str]) -> str:
    close = get_close_matches(word[:100], list(known), n=1)
    return f". Did you mean {close[0]}?" if close else ""


def _home_of(key: str, asked: type[Record]) -> str:
    """Point to the right section for a key that sits in the wrong one."""
    for run in PROTOCOLS.values():
        sections = [field.metadata["record"] for field in fields(run) if "record" in field.metadata]
        if asked is run or asked in sections:
            for kind in (run, *sections):
                if key in {field.name for field in fields(kind)}:
                    place = f"in [{kind.section}]" if kind.section else "above the first section"
                    return f". It belongs {place}"
    return ""


def _plain(value: object) -> Any:
    if isinstance(value, Record):
        pairs = ((field.name, getattr(value, field.name)) for field in fields(value))
        return {name: _plain(entry) for name, entry in pairs if entry is not None}
    if isinstance(value, tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, Fraction):
        return exact_text(value)
    return str(value).lower() if isinstance(value, Decimal) else value
