"""Runs from tables as people write them: in any letter case, with shorthand and with slips."""

from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields, replace
from difflib import get_close_matches
from fractions import Fraction
from typing import Any, TypeVar

from .active import ActiveCounts, ActiveRun, ActiveSource
from .common import Run
from .errors import InputError
from .limits import MAX_RANGES
from .number_reader import NumberReader
from .numbers import refusal, shown
from .passive import PassiveSource
from .printed import printed_ranges
from .protocols import PROTOCOLS, run_class
from .quantities import Reading, required
from .ranges import read_ranges
from .rates import RATE_OF, counts_from_rates
from .rules import Record, each
from .shorthand import SHORTHAND_KEYS, expanded

R = TypeVar("R", bound=Record)

_STAND_INS: dict[type[Record], Iterable[str]] = {
    PassiveSource: SHORTHAND_KEYS,
    ActiveCounts: RATE_OF.values(),
}
_TABLE_KEYS = ("key_basis", "units")
_AS_PRINTED = (
    "As printed, 0.2 stands for 0.15 to 0.25: write all the digits that are known (0.200), a range "
    'of your own, or "0.2 ± 0" for an exact value'
)
_FROM_RATES = (
    "Gains and QBERs stand for all counts that print that way: check them, or give more digits"
)


def read_run(document: Mapping[str, object], as_printed: bool) -> Run:
    """The run is built at its midpoints first, as the ranges depend on what it holds."""
    table = folded(document, "")
    kind = run_type(table.pop("protocol", None), table)
    listed = () if (entries := table.pop("ranges", None)) is None else read_ranges(entries)
    reader = NumberReader(as_printed, listed)
    rates = _take_rates(table, reader) if issubclass(kind, ActiveRun) else {}
    run = _build(kind, table, reader)
    ranges = [*listed, *reader.ranges()]
    if as_printed:
        ranges += printed_ranges(run, ranges, has_gains=any("gains" in name for name in rates))
    changes: dict[str, Any] = {}
    if rates and isinstance(run, ActiveRun):
        changes["observed"], derived = counts_from_rates(run, rates, ranges)
        ranges += derived
    if len(ranges) > MAX_RANGES:
        raise InputError(
            f"found {len(ranges)} ranges; allowed: at most {MAX_RANGES}. Give counts with all "
            'their digits, and mark an exact input as in "0.5 ± 0"'
        )
    try:
        return replace(run, **changes, ranges=tuple(ranges) or None) if ranges or rates else run
    except InputError as error:
        if not as_printed and not rates:
            raise
        raise InputError(f"{error}. {_AS_PRINTED if as_printed else _FROM_RATES}") from None


def _take_rates(table: dict[str, object], reader: NumberReader) -> dict[str, object]:
    """An [observed] that has gains or QBERs. Zeros hold its place until the rest is read."""
    if not isinstance(table.get("observed"), Mapping):
        return {}
    observed = folded(table["observed"], "observed")
    if observed.keys().isdisjoint(RATE_OF.values()):
        return {}
    _require_known(ActiveCounts, observed)
    zeros = (Fraction(0),) * len(intensities_in(table))
    simulated = observed.pop("simulated", False)
    table["observed"] = dict.fromkeys(RATE_OF, zeros) | {"simulated": simulated}
    counts = {name: x for name, x in observed.items() if name in RATE_OF}
    return observed | reader.section(counts, "observed")


def intensities_in(document: Mapping[str, object]) -> tuple[Reading, ...]:
    source = folded(document.get("source"), "source")
    _require_known(ActiveSource, source)
    return each(required)(source.get("intensities"), "source.intensities")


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


def _require_known(kind: type[Record], table: Mapping[str, object]) -> None:
    known = [*(field.name for field in fields(kind) if field.compare), *_STAND_INS.get(kind, ())]
    for key in table:
        if key not in known:
            raise InputError(
                f"{kind._key(shown(key)[1:-1])}: found an unknown key; allowed: {', '.join(known)}"
                + (_home_of(key, kind) or _suggestion(key, known))
            )


def _build(kind: type[R], table: dict[str, object], reader: NumberReader) -> R:
    _require_known(kind, table)
    table = reader.section(table, kind.section)
    if kind is PassiveSource:
        table = expanded(table)
        reader.spread_width(table.get("key_intervals"))
    values: dict[str, object] = {"printed": reader.readings} if issubclass(kind, Run) else {}
    for field in fields(kind):
        value = table.get(field.name)
        if value is not None and "record" in field.metadata:
            values[field.name] = _build(field.metadata["record"], folded(value, field.name), reader)
        elif field.name in table or field.default is MISSING:
            # A missing value goes to its rule as None, and the rule says what is allowed.
            values[field.name] = value
    return kind(**values)


def _suggestion(word: str, known: Iterable[str]) -> str:
    close = get_close_matches(word[:100], list(known), n=1)
    return f". Did you mean {close[0]}?" if close else ""


def _home_of(key: str, asked: type[Record]) -> str:
    """Point to the right section for a key that sits in the wrong one."""
    if key in _TABLE_KEYS:
        return ". It belongs in [observed], beside a table of counts"
    for run in map(run_class, PROTOCOLS):
        sections = [field.metadata["record"] for field in fields(run) if "record" in field.metadata]
        if asked is run or asked in sections:
            for kind in (run, *sections):
                if key in {field.name for field in fields(kind) if field.compare}:
                    place = f"in [{kind.section}]" if kind.section else "above the first section"
                    return f". It belongs {place}"
    return ""
