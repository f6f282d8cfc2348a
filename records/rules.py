"""Field rules, and the base class that applies them when a record is built."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cache
from typing import ClassVar, TypeVar, cast

from .limits import MAX_NAME_LENGTH, MAX_SETTINGS
from .numbers import PERCENT_HINT, exact, refusal, shown

_SEPARATED = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")

Stored = TypeVar("Stored")
Rule = Callable[[object, str], Stored]
"""Takes a value and its key; returns the value in its stored form, or raises InputError."""


@dataclass(frozen=True)
class Record:
    """A frozen dataclass whose fields are converted and validated on construction."""

    section: ClassVar[str] = ""

    def __post_init__(self) -> None:
        kind: type = type(self)
        for name, key, rule, optional in _rules_of(kind):
            value = getattr(self, name)
            if value is not None or not optional:
                object.__setattr__(self, name, rule(value, key))
        self._validate()

    def _validate(self) -> None:
        """Check the conditions that tie several fields together."""

    @classmethod
    def _key(cls, name: str) -> str:
        return f"{cls.section}.{name}" if cls.section else name


@cache
def _rules_of(kind: type[Record]) -> tuple[tuple[str, str, Rule[object], bool], ...]:
    return tuple(
        (field.name, kind._key(field.name), field.metadata["rule"], field.default is None)
        for field in fields(kind)
    )


def number(
    *,
    above: int | None = None,
    least: int | None = None,
    below: int | None = None,
    most: int | Fraction | None = None,
) -> Rule[Fraction]:
    """An exact number within the given open (above, below) or closed (least, most) ends."""
    ends = {"above": above, "at least": least, "below": below, "at most": most}

    def rule(value: object, key: str) -> Fraction:
        if value is not None:
            found = exact(value, key)
            if (
                (above is None or found > above)
                and (least is None or found >= least)
                and (below is None or found < below)
                and (most is None or found <= most)
            ):
                return found
        words = (f"{word} {_end(end)}" for word, end in ends.items() if end is not None)
        hint = PERCENT_HINT if value is not None and 1 in (below, most) and 1 < found <= 100 else ""
        raise refusal(key, value, "a number " + " and ".join(words) + hint)

    return rule


def integer(least: int, most: int) -> Rule[int]:
    """A whole number, however it is spelled: 1e11 is one."""

    def rule(value: object, key: str) -> int:
        if isinstance(value, str) and _SEPARATED.fullmatch(value.strip()):
            raise refusal(key, value, "a whole number without separators, which are ambiguous")
        if value is not None:
            found = exact(value, key)
            if found.denominator == 1 and least <= found.numerator <= most:
                return found.numerator
        raise refusal(key, value, f"a whole number from {least} to {_end(most)}")

    return rule


def _end(end: int | Fraction) -> str:
    return f"{end:.0e}".replace("+", "") if end >= 10**9 else shown(end)


def boolean(value: object, key: str) -> bool:
    if isinstance(value, str):
        value = {"true": True, "false": False}.get(value.strip().lower(), value)
    # numpy's own type has the same name.
    if type(value).__name__ != "bool":
        raise refusal(key, value, "true or false")
    return bool(value)


def choice(*options: str) -> Rule[str]:
    """One of a few words, in any letter case."""

    def rule(value: object, key: str) -> str:
        if isinstance(value, str) and value.strip().lower() in options:
            return value.strip().lower()
        raise refusal(key, value, " or ".join(map(repr, options)))

    return rule


def label(value: object, key: str) -> str:
    if not isinstance(value, str) or len(value) > MAX_NAME_LENGTH:
        raise refusal(key, value, f"text of at most {MAX_NAME_LENGTH} characters")
    if any("\ud800" <= character <= "\udfff" for character in value):
        raise refusal(key, value, "valid Unicode text")
    return str(value)


def each(rule: Rule[Stored], least: int = 1, most: int = MAX_SETTINGS) -> Rule[tuple[Stored, ...]]:
    """A list whose entries all follow one rule; stored as a tuple."""

    def list_rule(value: object, key: str) -> tuple[Stored, ...]:
        if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
            entries = list(value if isinstance(value, list | tuple) else _values_of(value))
            if least <= len(entries) <= most:
                return tuple(rule(entry, f"{key}[{i}]") for i, entry in enumerate(entries))
        size = f"{least}" if least == most else f"{least} to {most}"
        raise refusal(key, value, f"a list of {size} entries")

    return list_rule


def _values_of(column: Iterable[object]) -> Iterable[object]:
    # A certificate has only lists, so `check` is spared this module.
    from .series import values_of

    return cast(Iterable[object], values_of(column))


def ruled(rule: Rule[object]) -> dict[str, object]:
    """Field metadata for a value."""
    return {"rule": rule}


def nested(kind: type[Record]) -> dict[str, object]:
    """Field metadata for a section of the run file."""

    def rule(value: object, key: str) -> Record:
        if type(value) is not kind:
            names = ", ".join(field.name for field in fields(kind))
            raise refusal(key, value, f"a section ({kind.__name__}) with {names}")
        return value

    return {"rule": rule, "record": kind}
