"""Runs from tables as people write them: in any letter case, with shorthand and with slips."""

from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields
from difflib import get_close_matches
from typing import TypeVar

from .common import Run
from .errors import InputError
from .numbers import refusal, shown
from .passive import PassiveSource
from .protocols import PROTOCOLS, run_class
from .range_text import with_ranges_listed
from .rules import Record
from .shorthand import SHORTHAND_KEYS, expanded

R = TypeVar("R", bound=Record)


def run_from_dict(document: Mapping[str, object]) -> Run:
    """Validate a table of the run file's shape. It opens no file: `observed.table` is refused."""
    table = with_ranges_listed(folded(document, ""))
    return _build(run_type(table.pop("protocol", None), table), table)


def run_type(protocol: object, others: Iterable[str] = ()) -> type[Run]:
    """The run class of a protocol name. `others` are keys among which a mistyped one may be."""
    name = protocol.strip().lower() if isinstance(protocol, str) else ""
    if name in PROTOCOLS:
        return run_class(name)
    hint = _suggestion(name, PROTOCOLS)
    if protocol is None and (typed := get_close_matches("protocol", list(others), n=1)):
        hint = f". Did you mean protocol by {shown(typed[0])}?"
    raise refusal("protocol", protocol, ", ".join(PROTOCOLS) + hint)


def folded(table: object, section: str) -> dict[str, object]:
    """A table with its keys in lower case."""
    if not isinstance(table, Mapping):
        raise refusal(section or "run", table, "a table of keys and values")
    result: dict[str, object] = {}
    for key, value in table.items():
        name = str(key).strip().lower()
        if name in result:
            raise InputError(f"{section or 'run'}: found {shown(name)} twice; allowed: once")
        result[name] = value
    return result


def _build(kind: type[R], table: dict[str, object]) -> R:
    shorthand = SHORTHAND_KEYS if kind is PassiveSource else ()
    known = [*(field.name for field in fields(kind)), *shorthand]
    for key in table:
        if key not in known:
            raise InputError(
                f"{kind._key(shown(key)[1:-1])}: found an unknown key; allowed: {', '.join(known)}"
                + (_home_of(key, kind) or _suggestion(key, known))
            )
    table = expanded(table) if shorthand else table
    values: dict[str, object] = {}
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
    for run in map(run_class, PROTOCOLS):
        sections = [field.metadata["record"] for field in fields(run) if "record" in field.metadata]
        if asked is run or asked in sections:
            for kind in (run, *sections):
                if key in {field.name for field in fields(kind)}:
                    place = f"in [{kind.section}]" if kind.section else "above the first section"
                    return f". It belongs {place}"
    return ""
