"""A run with some of its keys changed. They are named as in a run file, with dots."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields, replace
from fractions import Fraction
from typing import Any, TypeVar, cast

from .common import Run, run_to_dict
from .errors import InputError
from .frames import is_frame
from .numbers import exact, refusal
from .protocols import not_a_run
from .quantities import required
from .ranges import Path, path_of
from .rates import RATE_OF
from .run_files import run_from_dict
from .series import require_one_order, values_of

AnyRun = TypeVar("AnyRun", bound=Run)
Document = dict[str, Any]

_KEY = re.compile(r"[a-z_][a-z_0-9]*(\.[a-z_][a-z_0-9]*)*(\[[0-9]{1,4}\])*")
_SHARES: Path = ("source", "probabilities")
_INTERVALS = ("key_intervals", "test_intervals")
_CLAIMS = ("key_length", "key_rate", "bits_per_second")
_DISPLACED: dict[str, Collection[str]] = {
    "channel.loss_db": ("distance_km", "attenuation_db_per_km"),
    "channel.distance_km": ("loss_db",),
    "error_correction.leakage_bits": ("efficiency", "model"),
    "error_correction.efficiency": ("leakage_bits",),
    "error_correction.model": ("leakage_bits",),
    "source.width": _INTERVALS,
    "observed.table": tuple(RATE_OF),
    **{f"claim.{name}": _CLAIMS for name in _CLAIMS},
    **{f"observed.{rate}": (counts,) for counts, rate in RATE_OF.items()},
}
"""A key says in another way what these keys of its section said."""


def with_changes(
    run: AnyRun, changes: Mapping[str, object] | None = None, /, **top: object
) -> AnyRun:
    """A validated copy, as in `with_changes(run, {"channel.distance_km": 100}, rounds=1e12)`.

    A value is whatever a run file takes there, or None to leave the key out. `observed` also
    takes a DataFrame. A changed key loses its range, unless the new value has one.
    """
    if not isinstance(run, Run):
        raise not_a_run(run)
    if not isinstance(changes, Mapping | None):
        raise refusal("changes", changes, 'a mapping such as {"channel.distance_km": 100}')
    given: dict[Path, object] = {}
    for key, value in (*(changes or {}).items(), *top.items()):
        if not isinstance(key, str) or not _KEY.fullmatch(name := key.strip().lower()):
            raise refusal("key", key, "a dotted key, such as source.intensities[0]")
        if (path := path_of(name)) in given:
            raise InputError(f"{name}: found the key twice; allowed: once")
        given[path] = value
    require_one_order({_key_of(path): value for path, value in given.items()})
    given = {path: _listed(value) for path, value in given.items()}
    document = run_to_dict(run)
    edits = dict(_consequences(run, document, given)) | given
    ranges = [each for each in document.pop("ranges", ()) if not _touches(edits, each[0])]
    document["ranges"] = ranges or None
    for path in sorted(edits, key=len):
        _put(document, path, edits[path])
    if document.get("claim") == {}:
        del document["claim"]
    changed = run_from_dict(document)
    # The digits of the document above are not those that the user wrote.
    printed = {key: x for key, x in (run.printed or {}).items() if not _touches(edits, key)}
    printed |= {key: x for key, x in (changed.printed or {}).items() if _touches(given, key)}
    return cast(AnyRun, replace(changed, printed=printed))


def _listed(value: Any) -> object:
    """A copy, in which arrays are lists."""
    if is_frame(value):
        return value
    if isinstance(value, Mapping):
        return {key: _listed(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple) or (hasattr(value, "ndim") and value.ndim > 0):
        return list(map(_listed, values_of(value)))
    return value[()] if getattr(value, "shape", None) == () else value


def _touches(paths: Collection[Path], key: str) -> bool:
    whole = path_of(key)
    return any(whole[: len(path)] == path for path in paths)


def _key_of(path: Path) -> str:
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path)[1:]


def _holder(document: Document, path: Path) -> Any:
    """The table or list in which a path ends. A section that the run lacks is started."""
    holder: Any = document
    for depth, step in enumerate(path):
        outer = _key_of(path[:depth])
        if isinstance(step, str) and not isinstance(holder, dict):
            raise InputError(f"{_key_of(path)}: found no keys in {outer}; allowed: {outer} itself")
        if isinstance(step, int) and not (isinstance(holder, list) and step < len(holder)):
            allowed = f"0 to {len(holder) - 1}" if isinstance(holder, list) else f"{outer} itself"
            raise InputError(f"{_key_of(path)}: found no such place; allowed: {allowed}")
        if depth < len(path) - 1:
            holder = holder[step] if isinstance(step, int) else holder.setdefault(step, {})
    return holder


def _put(document: Document, path: Path, value: object) -> None:
    holder = _holder(document, path)
    if value is None and isinstance(holder, dict) and path[-1] in holder:
        del holder[path[-1]]
    else:
        # None under an unknown key stays, so that the reader refuses the key.
        holder[path[-1]] = value


def _consequences(
    run: Run, document: Document, given: Mapping[Path, object]
) -> Iterator[tuple[Path, object]]:
    """What else has to change. These are the rules of `numerics.key_lengths`."""
    stated = {path for path, value in given.items() if value is not None}
    for path in stated:
        section = document.get(str(path[0]), {})
        displaced = _DISPLACED.get(_key_of(path), ())
        yield from (((path[0], name), None) for name in displaced if name in section)
    if {("rounds",), ("duration_s",)} <= stated:
        yield ("clock_rate_hz",), None
    elif ("duration_s",) in stated and (("clock_rate_hz",) in stated or run.clock_rate_hz):
        yield ("rounds",), None
    source = document.get("source", {})
    if ("source", "width") in stated and "key_intervals" in source:
        yield ("source", "settings"), len(source["key_intervals"])
    if ("protocol",) in stated:
        # Each protocol has its own defaults. Only the options that were chosen carry over.
        options = run.analysis
        usual = (x.name for x in fields(options) if getattr(options, x.name) == x.default)
        yield from ((("analysis", name), None) for name in usual if ("analysis",) not in given)
    yield from _other_shares(run, document, given)
    yield from _equal_edges(document, given)


def _other_shares(
    run: Run, document: Document, given: Mapping[Path, object]
) -> Iterator[tuple[Path, object]]:
    """The probabilities that are not given share the rest, in the run's proportions."""
    named = {path: x for path, x in given.items() if path[:-1] == _SHARES}
    if not named or _SHARES in given or ("source",) in given:
        return
    held = [_holder(document, path) for path in named][-1]
    others = {(*_SHARES, k): exact(x) for k, x in enumerate(held) if (*_SHARES, k) not in named}
    if any(_touches(others, each.key) for each in run.ranges or ()):
        raise InputError(
            "source.probabilities: found ranges on those that would have to move; allowed: a "
            "change of the whole list"
        )
    total = sum((required(x, _key_of(path)).value for path, x in named.items()), Fraction(0))
    if others and total >= 1:
        raise refusal("source.probabilities", total, "a sum below 1, as the others share the rest")
    yield from ((path, (1 - total) * x / sum(others.values())) for path, x in others.items())


def _equal_edges(document: Document, given: Mapping[Path, object]) -> Iterator[tuple[Path, object]]:
    """Equal edges of intervals are one threshold, and move together."""
    edges = {path: x for path, x in given.items() if len(path) == 4 and path[1] in _INTERVALS}
    if edges and ("source", "width") in given:
        raise InputError(f"found source.width and {_key_of(min(edges))}; allowed: one of them")
    moved = {_holder(document, path)[path[-1]]: x for path, x in edges.items()}
    for name in _INTERVALS if moved else ():
        for j, interval in enumerate(document["source"][name]):
            for side, edge in enumerate(interval):
                if edge in moved and not _touches(given, f"source.{name}[{j}][{side}]"):
                    yield ("source", name, j, side), moved[edge]
