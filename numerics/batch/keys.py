"""Which number of a run a key names, and what follows for the numbers that are tied to it."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from typing import Any, get_args

from qkdcert.records import InputError, PassiveExperiment, Run, SharpRun, paper_intervals
from qkdcert.records.numbers import refusal, shown
from qkdcert.records.ranges import Path, path_of
from qkdcert.records.rules import Record

from ..floats import Exact, varies
from ..lanes import met

WIDTH: Path = ("source", "width")
_KEY = re.compile(r"[a-z_0-9]+(\.[a-z_0-9]+)*(\[[0-9]{1,4}\])*")
_ROUNDS, _CLOCK, _DURATION = ("rounds",), ("clock_rate_hz",), ("duration_s",)
_LOSS, _DISTANCE = ("channel", "loss_db"), ("channel", "distance_km")
_ATTENUATION = ("channel", "attenuation_db_per_km")
_LEAKAGE, _EFFICIENCY = ("error_correction", "leakage_bits"), ("error_correction", "efficiency")
_RIVALS = ((_LOSS, _DISTANCE), (_LOSS, _ATTENUATION), (_LEAKAGE, _EFFICIENCY))
# The records forgive a sum of probabilities the first of these, and surely not the second.
_FORGIVEN, _UNFORGIVEN = 9e-16, Fraction(1, 10**14)


def key_of(path: Path) -> str:
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path)[1:]


def held_at(run: Run, path: Path) -> Any:
    value: Any = run
    for step in path:
        value = value[step] if isinstance(step, int) else getattr(value, step)
    return value


def located(run: Run, key: object) -> tuple[Path, tuple[int, ...]]:
    """The path of a number or of a list of numbers, and the shape of that list."""
    if not isinstance(key, str) or not _KEY.fullmatch(key.strip().lower()):
        raise refusal("key", key, "a dotted key, such as source.intensities[0]")
    path = path_of(key.lower())
    if path == WIDTH and isinstance(run, PassiveExperiment):
        return path, ()
    value: Any = run
    holder: Any = None
    for depth, step in enumerate(path):
        holder = value
        if isinstance(step, int) and isinstance(holder, tuple):
            if step >= len(holder):
                raise InputError(f"{key}: found no such place; allowed: 0 to {len(holder) - 1}")
            value = holder[step]
        elif isinstance(holder, Record) and step in vars(holder):
            value = vars(holder)[str(step)]
        elif holder is None and depth == 1 and not isinstance(step, int):
            raise InputError(f"{key}: found no [{path[0]}] in this run; allowed: a key that it has")
        else:
            raise InputError(f"{key}: found an unknown key; allowed: {_known(run, key)}")
    if isinstance(holder, Record) and not _is_numeric(holder, str(path[-1])):
        raise InputError(f"{key}: found a key that holds no number; allowed: {_known(run, key)}")
    shape = []
    while isinstance(value, tuple):
        shape.append(len(value))
        value = value[0]
    return path, tuple(shape)


def _is_numeric(record: Record, name: str) -> bool:
    (kind,) = (field.type for field in fields(record) if field.name == name)
    is_number = not {Fraction, int, Decimal}.isdisjoint(get_args(kind) or [kind])
    return is_number or isinstance(vars(record)[name], tuple)


def _numeric_keys(record: Record) -> Iterator[str]:
    for name, value in vars(record).items():
        if isinstance(value, Record):
            yield from _numeric_keys(value)
        elif _is_numeric(record, name):
            yield record._key(name)


def _known(run: Run, key: str) -> str:
    known = list(_numeric_keys(run))
    close = [each for each in known if each.endswith(f".{key}")] or get_close_matches(key, known)
    return ", ".join(known) + (f". Did you mean {close[0]}?" if close else "")


def require_compatible(run: Run, paths: Collection[Path]) -> None:
    """Refuse keys that could give no valid point together."""
    edges = [(WIDTH, path) for path in paths if _is_edge(path)]
    for first, second in (*_RIVALS, *edges):
        if first in paths and second in paths:
            raise InputError(f"found {key_of(first)} and {key_of(second)}; allowed: one of them")
    for given, needed in ((_DISTANCE, _ATTENUATION), (_ATTENUATION, _DISTANCE)):
        if given in paths and needed not in paths and held_at(run, needed) is None:
            raise InputError(
                f"{key_of(given)}: found a run with loss_db; allowed: channel.loss_db, or this key "
                f"together with {key_of(needed)}"
            )


def shapes_the_analysis(run: Run, path: Path, paths: Collection[Path]) -> bool:
    """Whether only points that agree in this number can share a pass."""
    if path in (_ROUNDS, _CLOCK, _DURATION):
        return _DURATION in paths or run.duration_s is not None
    if path == ("test_probability",):
        return isinstance(run, SharpRun)
    if path[0] == "source":
        return isinstance(run, PassiveExperiment)
    return path[0] in ("claim", "weights") or path[-1] in ("photon_cutoff", "gamma_constant")


def with_ties(run: Run, values: Mapping[Path, Exact]) -> dict[Path, object]:
    """The given values, and those that change with them."""
    tied: dict[Path, object] = {}
    if _LOSS in values:
        tied |= {_DISTANCE: None, _ATTENUATION: None}
    if _DISTANCE in values:
        tied[_LOSS] = None
    if _LEAKAGE in values:
        tied |= {_EFFICIENCY: None, ("error_correction", "model"): None}
    if _EFFICIENCY in values:
        tied[_LEAKAGE] = None
    if _DURATION in values and _ROUNDS in values:
        tied[_CLOCK] = None
    elif _DURATION in values and (_CLOCK in values or run.clock_rate_hz is not None):
        tied[_ROUNDS] = None
    given = {path: value for path, value in values.items() if path != WIDTH}
    return tied | _other_probabilities(run, values) | _moved_edges(run, values) | given


def _other_probabilities(run: Run, values: Mapping[Path, Exact]) -> dict[Path, object]:
    """Those that are not given share the rest, in the run's proportions."""
    place = ("source", "probabilities")
    given = [value for path, value in values.items() if path[:2] == place]
    if not given:
        return {}
    others = {
        (*place, k): p for k, p in enumerate(held_at(run, place)) if (*place, k) not in values
    }
    total: Exact = sum(given)
    rest = 1 - total
    if not others:
        if varies(rest):
            if abs(rest) > _UNFORGIVEN:
                raise refusal(key_of(place), total, "a sum of 1")
            met(abs(rest.values) + rest.error <= _FORGIVEN)
        return {}
    if rest <= 0:
        raise InputError(
            f"{key_of(place)}: found a sum of {shown(total)} for those that are given; allowed: "
            "below 1, as the others share the rest"
        )
    if len(others) == 1:
        return dict.fromkeys(others, rest)
    return {path: rest * (p / sum(others.values())) for path, p in others.items()}


def _is_edge(path: Path) -> bool:
    return len(path) == 4 and str(path[1]).endswith("_intervals")


def _moved_edges(run: Run, values: Mapping[Path, Exact]) -> dict[Path, object]:
    """Equal edges of intervals are one threshold, as they are for ranges."""
    lists: list[Path] = [("source", "key_intervals"), ("source", "test_intervals")]
    if WIDTH in values:
        intervals = paper_intervals(values[WIDTH], len(held_at(run, lists[0])))
        return dict(zip(lists, intervals, strict=True))
    moved = {held_at(run, path): value for path, value in values.items() if _is_edge(path)}
    return {
        (*path, j, side): moved[edge]
        for path in (lists if moved else ())
        for j, interval in enumerate(held_at(run, path))
        for side, edge in enumerate(interval)
        if edge in moved
    }
