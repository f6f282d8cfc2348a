"""What a sweep varies, and the job at each combination of the values."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice, product
from typing import Any, TypeAlias

from qkdcert import numerics
from qkdcert.numerics.batch.keys import key_of, located, require_compatible, with_ties
from qkdcert.records import InputError, Run, exact
from qkdcert.records.common import whole_rounds
from qkdcert.records.numbers import refusal
from qkdcert.records.ranges import Path, changed, path_of
from qkdcert.records.series import indexes_of, values_of

from .points import Job

Value: TypeAlias = Fraction | float
"""Exact, apart from `math.inf` for the limit of many rounds."""

MOST_VALUES = 10_000
_SHORT_NAMES = {"distance_km": "channel.distance_km", "loss_db": "channel.loss_db"}
_SEARCHED = (("source",), ("test_probability",), ("bob_test_probability",))


@dataclass(frozen=True)
class Axis:
    name: str
    """Of its column: the dotted key, or a short name if that was given."""
    values: tuple[Value, ...]

    @property
    def key(self) -> str:
        return _SHORT_NAMES.get(self.name, self.name)

    @property
    def path(self) -> Path:
        return path_of(self.key)


@dataclass(frozen=True)
class Labelled:
    """A Series, with its values as the sweep reads them."""

    index: Any
    values: list[Value]


def listed_values(over: object, values: object) -> list[tuple[object, list[object]]]:
    """One key with its values, or two keys with a list of values for each."""
    if isinstance(over, str):
        return [(over, _listed(over, values))]
    if not isinstance(over, list | tuple) or len(over) != 2:
        raise refusal("over", over, "a key such as channel.dark_count, or two keys for a map")
    lists = list(islice(values, 3)) if isinstance(values, Iterable) else []
    if len(lists) != 2:
        raise refusal("values", lists, "two lists of numbers, one for each key")
    return [(key, _listed(key, each)) for key, each in zip(over, lists, strict=True)]


def _listed(key: object, values: object) -> list[object]:
    if isinstance(values, Iterable) and not isinstance(values, str | bytes):
        values = list(islice(values_of(values), MOST_VALUES + 1))
        if 0 < len(values) <= MOST_VALUES:
            return values
    raise refusal(str(key), values, f"a list of 1 to {MOST_VALUES} numbers")


def axes_of(run: Run, listed: Iterable[tuple[object, list[object]]]) -> list[Axis]:
    axes = [_axis(run, over, values) for over, values in listed]
    if len(axes) == 2 and axes[0].key == axes[1].key:
        raise InputError(f"over: found {axes[0].key} twice; allowed: two different keys")
    if len(axes) == 2 and math.inf in axes[0].values + axes[1].values:
        raise refusal("rounds", "inf", "finite rounds in a map, whose scale has no place for it")
    _require_attenuation(run, [axis.key for axis in axes])
    require_compatible(run, [axis.path for axis in axes])
    return axes


def _axis(run: Run, over: object, values: list[object]) -> Axis:
    short = str(over).strip().lower()
    if short.startswith("claim."):
        raise refusal("over", over, "a key on which the key length depends")
    path, shape = located(run, _SHORT_NAMES.get(short, over))
    name = short if short in _SHORT_NAMES else key_of(path)
    if shape:
        example = name + "[0]" * len(shape)
        raise InputError(f"{name}: found a list; allowed: one number of it, as in {example}")
    return Axis(name, tuple(sorted({_value(name, value) for value in values})))


def _value(name: str, value: object) -> Value:
    if name != "rounds":
        return exact(value, name)
    return math.inf if value in (math.inf, "inf") else exact(whole_rounds(value), name)


def labelled_values(axes: Sequence[Axis], given: object) -> Labelled | None:
    """None unless the values of a single key came as a Series."""
    if len(axes) != 1 or len(indexes := indexes_of(given)) != 1:
        return None
    return Labelled(indexes[0], [_value(axes[0].name, value) for value in values_of(given)])


def _require_attenuation(run: Run, keys: Sequence[str]) -> None:
    assert run.channel is not None, "a design has a channel"
    key = "channel.attenuation_db_per_km"
    if "channel.distance_km" in keys and key not in keys and run.channel.loss_db is not None:
        allowed = "an attenuation, which a sweep over distance needs; or sweep over loss"
        raise refusal(key, None, allowed)


class Plan:
    """One run over the axes."""

    def __init__(self, template: Job, axes: Sequence[Axis]) -> None:
        self.axes = axes
        run, self.dropped_ranges = _without_moving_ranges(template, axes)
        self.template = replace(template, run=run)
        _require_sizable(self.template, [axis.key for axis in axes])
        self.held = _held_settings(self.template, axes)
        self.places = list(product(*(axis.values for axis in axes)))
        self.jobs = list(map(self._job_or_refusal, self.places))
        """A refusal stands where the values of a map do not go together."""
        if all(isinstance(job, InputError) for job in self.jobs):
            self._job(self.places[0])

    def _job_or_refusal(self, place: Sequence[Value]) -> Job | InputError:
        try:
            return self._job(place)
        except InputError as error:
            if len(place) == 1:
                raise
            return error.with_traceback(None)

    def _job(self, place: Sequence[Value]) -> Job:
        job, moves, fixed = self.template, {}, {}
        for axis, value in zip(self.axes, place, strict=True):
            if not isinstance(value, Fraction):
                return replace(job, certify=False, limit=numerics.asymptotic_rate, repeats=None)
            if axis.key in self.held:
                fixed[self.held[axis.key]] = value
            else:
                moves[axis.path] = value
        if moves:
            job = replace(job, run=changed(job.run, with_ties(job.run, moves), replace))
        if job.search is not None:
            # A number that the run lacked, such as Bob's basis choice, may be a setting only now.
            names = {each.name for each in job.search.space(job.run, job.tuning).parameters}
            for path, value in moves.items():
                if (name := job.tuning.setting_at(job.run, key_of(path))) in names:
                    fixed[name] = value
            search = replace(job.search, fixed={**job.search.fixed, **fixed})
            search.space(job.run, job.tuning)
            job = replace(job, search=search)
        return job


def _without_moving_ranges(template: Job, axes: Sequence[Axis]) -> tuple[Run, tuple[str, ...]]:
    """The run with the ranges that hold at every point, and the keys of the others."""
    run = template.run
    # Which numbers follow a key does not depend on its value.
    tied = with_ties(run, {axis.path: Fraction(1, 100) for axis in axes}) if run.ranges else {}
    moving = (*tied, *(_SEARCHED if template.search else ()))
    kept = tuple(
        each
        for each in run.ranges or ()
        if not any(path_of(each.key)[: len(path)] == path for path in moving)
    )
    dropped = tuple(each.key for each in run.ranges or () if each not in kept)
    return replace(run, ranges=kept or None), dropped


def _require_sizable(job: Job, keys: Sequence[str]) -> None:
    sizing, run = job.sizing, job.run
    if sizing.block_size is not None and (clash := {"rounds", "duration_s"}.intersection(keys)):
        allowed = f"none in a sweep over {min(clash)}, as a block size sets the rounds"
        raise refusal("block_size", sizing.block_size, allowed)
    if sizing.kappa is None:
        return
    for name in job.tuning.secrecy_parts(run):
        if f"security.{name}" in keys:
            allowed = f"none in a sweep over security.{name}, which kappa sets"
            raise refusal("kappa", sizing.kappa, allowed)
    if run.ranges:
        raise InputError(
            f"kappa: found a range on {run.ranges[0].key}; allowed: kappa or ranges, as the "
            "length over ranges is less than the estimate from which epsilon_sec would follow"
        )


def _held_settings(job: Job, axes: Sequence[Axis]) -> dict[str, str]:
    """The swept keys that the search would move, with its names for them. It holds them fixed."""
    if (search := job.search) is None:
        return {}
    names, held = {each.name for each in search.space(job.run, job.tuning).parameters}, {}
    for key in (axis.key for axis in axes):
        if (name := job.tuning.setting_at(job.run, key)) in names:
            if name in search.fixed or name in search.bounds:
                raise InputError(f"{name}: found it swept, and fixed or bounded; allowed: one")
            held[key] = name
        elif key.startswith("source.") and search.intervals != "keep":
            allowed = f"keep in a sweep over {key}, as the search would replace the intervals"
            raise refusal("intervals", search.intervals, allowed)
        elif key == "error_correction.leakage_bits":
            raise refusal(
                "over", key, "the efficiency, as a search needs a leakage that follows it"
            )
    return held
