"""Inputs that are constant during a run, and known only to lie in a range."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, product
from typing import Any, TypeVar

from .common import Range, Run
from .errors import InputError
from .limits import MAX_RANGES
from .numbers import exact, refusal, shown
from .rules import Record, each

AnyRun = TypeVar("AnyRun", bound=Run)
Path = tuple[str | int, ...]

_KEY = re.compile(r"[a-z_]+(\.[a-z_0-9]+)?(\[(0|[1-9][0-9]?)\]){0,2}")
_SECTIONS = ("source", "channel", "detectors", "block", "observed", "error_correction")
_OTHER_KEYS = ("test_probability", "bob_test_probability", "analysis.overlap")
_PROBABILITY = "source.probabilities["


def read_ranges(value: object) -> tuple[Range, ...]:
    found = {}
    for key, *ends in each(each(lambda entry, _: entry, 3, 3), most=MAX_RANGES)(value, "ranges"):
        if not isinstance(key, str) or not _KEY.fullmatch(key) or key in found:
            raise refusal("ranges", key, "each key once, as in source.intensities[0]")
        if key.partition(".")[0] not in _SECTIONS and key not in _OTHER_KEYS:
            raise InputError(f"{key}: found a range; allowed: one number, as this is not measured")
        found[key] = Range(key, *(exact(end, key) for end in ends))
    return tuple(found.values())


def path_of(key: str) -> Path:
    return tuple(int(step) if step.isdigit() else step for step in re.findall(r"\w+", key))


def value_at(run: Run, key: str) -> Fraction | int:
    value: Any = run
    for step in path_of(key):
        if isinstance(step, int):
            value = value[step] if isinstance(value, tuple) and step < len(value) else None
        else:
            value = vars(value).get(step) if isinstance(value, Record) else None
    if isinstance(value, bool) or not isinstance(value, Fraction | int):
        raise InputError(f"{key}: found a range; allowed: only on a number that the run has")
    return value


def variables(run: Run) -> list[Range]:
    """The ranges that vary freely. Equal edges of intervals are one threshold, and one of the
    probabilities follows from the others."""
    follower = follower_of(run)
    edges: dict[object, Range] = {}
    for each_range in run.ranges or ():
        is_edge = "_intervals" in each_range.key
        edges.setdefault((is_edge, *each_range[is_edge:]), each_range)
    return [each_range for each_range in edges.values() if each_range != follower]


def follower_of(run: Run) -> Range | None:
    """The probability with the widest range, which is 1 less the others."""
    shares = [each_range for each_range in run.ranges or () if _PROBABILITY in each_range.key]
    return max(shares, key=lambda share: share.upper - share.lower, default=None)


def assignments(run: Run, values: Mapping[str, Any]) -> dict[Path, Any]:
    """Where the values of some variables go, with what follows from them."""
    found = {path_of(key): value for key, value in values.items()}
    moved = {value_at(run, key): value for key, value in values.items() if "_intervals" in key}
    for name in ("key_intervals", "test_intervals") if moved else ():
        for j, interval in enumerate(vars(vars(run)["source"])[name]):
            found |= {
                ("source", name, j, i): moved[x] for i, x in enumerate(interval) if x in moved
            }
    if follower := follower_of(run):
        shifts = (value_at(run, key) - x for key, x in values.items() if _PROBABILITY in key)
        found[path_of(follower.key)] = sum(shifts, value_at(run, follower.key))
    return found


def at_point(run: AnyRun, values: Mapping[str, Fraction]) -> AnyRun:
    """The run without ranges, with some of its variables at other values. Counts are rounded
    toward their given values, so that they stay in their ranges."""
    whole = {
        key: given + int(x - given) if isinstance(given := value_at(run, key), int) else x
        for key, x in values.items()
    }
    point: AnyRun = changed(run, assignments(run, whole) | {("ranges",): None}, replace)
    return point


def changed(holder: Any, changes: Mapping[Path, object], rebuild: Any) -> Any:
    """A copy with new values at some paths. `rebuild` copies a record, like dataclasses.replace."""
    if () in changes:
        return changes[()]
    steps: dict[Any, object] = {}
    for first in {path[0] for path in changes}:
        inner = {path[1:]: value for path, value in changes.items() if path[0] == first}
        part = holder[first] if isinstance(first, int) else getattr(holder, first)
        steps[first] = changed(part, inner, rebuild)
    if isinstance(holder, tuple):
        return tuple(steps.get(i, entry) for i, entry in enumerate(holder))
    return rebuild(holder, **steps)


def validate(run: Run) -> None:
    ranges = run.ranges or ()
    for key, lower, upper in ranges:
        if not lower <= value_at(run, key) <= upper or lower == upper:
            allowed = f"a value inside its range, from {shown(lower)} to a larger {shown(upper)}"
            raise refusal(key, value_at(run, key), allowed)
    if sum(_PROBABILITY in each_range.key for each_range in ranges) == 1:
        raise InputError(
            "source.probabilities: found one range; allowed: none or several, as their sum is 1"
        )
    _require_one_order(run)
    for corner in _corners(run):
        try:
            at_point(run, corner)
        except InputError as error:
            place = " and ".join(f"{key} = {shown(end)}" for key, end in corner.items())
            raise InputError(f"ranges: they reach {place}, where {error}") from None


def _corners(run: Run) -> Iterator[dict[str, Fraction]]:
    """Each end alone, and then the corners of the inputs that one of the run's rules can tie.

    Those rules are monotone in each input, so they hold in a box if they do at its corners.
    """
    tied: dict[str, list[list[tuple[str, Fraction]]]] = {}
    for key, *ends in variables(run):
        yield from ({key: end} for end in ends)
        if "[" not in key or "intensities" in key:
            tied.setdefault(key.partition(".")[0], []).append([(key, end) for end in ends])
    for group in tied.values():
        yield from map(dict, product(*group)) if len(group) > 1 else ()


def _require_one_order(run: Run) -> None:
    """The analyses sort the intensities and the edges, so their ranges must not meet."""
    source = vars(vars(run).get("source") or run)
    edges = [x for name in source if "_intervals" in name for pair in source[name] for x in pair]
    for word, values in (("intensities", source.get("intensities", ())), ("_intervals", edges)):
        ranged = {
            (value_at(run, x.key), x.lower, x.upper) for x in run.ranges or () if word in x.key
        }
        spans = ranged | {(x, x, x) for x in set(values) - {span[0] for span in ranged}}
        for (first, _, upper), (second, lower, _) in pairwise(sorted(spans)):
            if upper >= lower:
                raise InputError(
                    f"source: found ranges around {shown(first)} and {shown(second)} that meet; "
                    "allowed: intensities, and edges, that keep their order"
                )
        if ranged and edges and not vars(run.analysis).get("noise_suppression", True):
            raise InputError(
                "source: found a range on an edge; allowed: only with noise suppression, as the "
                "widest test interval must not change"
            )
