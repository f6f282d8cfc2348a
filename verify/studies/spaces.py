"""The settings that a search may change, and the part of them that the user allows."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from fractions import Fraction
from typing import NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from qkdcert.records import InputError, Result, Run, exact
from qkdcert.records.numbers import refusal, shown
from qkdcert.records.rules import Rule

from ..caveats import AnyRun

AnyResult = TypeVar("AnyResult", bound=Result[float], contravariant=True)
Values = Mapping[str, Fraction]
Range = tuple[Fraction, Fraction]

FLAT, NO_MERIT = -1.0, -2.0
"""The merit where nothing points toward a key, and that of a point with no number."""


def merit_of(length: float, earned: float) -> float:
    """What the search maximises. It rises through 0 where the key begins.

    A negative length is greatest where next to nothing is sifted, because only the constant is
    then lost. So below 0 the merit is the share of the costs that is earned, less 1.
    """
    if length > 0:
        return math.log1p(length)
    return length / (earned - length) if earned > 0 else FLAT


@dataclass(frozen=True)
class Parameter:
    """One setting. It is searched on the scale of log(value + offset)."""

    name: str
    rule: Rule[Fraction]
    """Which values a user may give."""
    limits: Range
    """Where the search may go."""
    usual: tuple[float, float]
    """Where its starting points are drawn."""
    own: Fraction | None
    """The value in the run, if the run has one."""
    offset: Fraction = Fraction(0)

    def coordinate(self, value: Fraction | float) -> float:
        # The floor keeps the logarithm finite for an exact value that underflows.
        return math.log(max(float(value + self.offset), 1e-300))

    def value(self, coordinate: float, digits: int) -> Fraction:
        """The value at a coordinate, with value + offset rounded to so many digits."""
        return Fraction(f"{math.exp(coordinate):.{digits - 1}e}") - self.offset

    def is_at_limit(self, value: Fraction) -> bool:
        """Whether the value is at an end of the range, up to rounding to four digits."""
        return any(abs(value - end) * 2000 <= end + self.offset for end in self.limits)


@dataclass(frozen=True)
class Condition:
    """Σ weight · value ≤ most."""

    weights: Mapping[str, int]
    most: Fraction
    meaning: str

    def narrowed(self, name: str, ranges: Mapping[str, Range]) -> Range:
        """What the condition leaves of one range, if the other values make room."""
        room = self.most
        for other, weight in self.weights.items():
            if other != name:
                room -= weight * ranges[other][weight < 0]
        (lower, upper), weight = ranges[name], self.weights[name]
        if weight > 0:
            return lower, min(upper, room / weight)
        return max(lower, room / weight), upper


@dataclass(frozen=True)
class Space:
    """What an analysis's `tuning.space` returns."""

    parameters: tuple[Parameter, ...]
    conditions: tuple[Condition, ...]
    build: Callable[[Values], Run]
    """The run with these settings."""
    shares: tuple[str, ...] = ()
    """The settings that the conditions hold to a sum of 1."""

    def restricted(self, fixed: Mapping[str, object], bounds: Mapping[str, object]) -> "Space":
        """The space within the user's values and ranges, which replace the default limits."""
        known = {parameter.name: parameter for parameter in self.parameters}
        for name in (*fixed, *bounds):
            if name not in known:
                close = get_close_matches(str(name)[:100], known, n=1)
                hint = f". Did you mean {close[0]}?" if close else ""
                raise refusal("setting", name, ", ".join(known) + hint)
            if name in fixed and name in bounds:
                raise InputError(f"{name}: found it both fixed and bounded; allowed: one of them")
        ranges = {name: parameter.limits for name, parameter in known.items()}
        ranges |= {name: _fixed(known[name], value) for name, value in fixed.items()}
        ranges |= {name: _bounded(known[name], ends) for name, ends in bounds.items()}
        ranges = self._consistent(ranges)
        narrowed = (replace(known[name], limits=ends) for name, ends in ranges.items())
        return replace(self, parameters=tuple(narrowed))

    def _consistent(self, given: dict[str, Range]) -> dict[str, Range]:
        ranges = dict(given)
        # Each pass carries a limit at least one step along a chain of conditions.
        for _ in self.conditions:
            for condition in self.conditions:
                for name in condition.weights:
                    lower, upper = ranges[name] = condition.narrowed(name, ranges)
                    if lower > upper:
                        found = ", ".join(_described(n, given[n]) for n in condition.weights)
                        raise InputError(f"settings: found {found}; allowed: {condition.meaning}")
        return ranges

    @property
    def free(self) -> tuple[Parameter, ...]:
        return tuple(each for each in self.parameters if each.limits[0] < each.limits[1])

    def box(self, axes: Sequence[Parameter]) -> NDArray[np.float64]:
        """The lower and the upper limits of some settings, as coordinates."""
        return np.array([list(map(each.coordinate, each.limits)) for each in axes]).T

    def usual_box(self, axes: Sequence[Parameter]) -> NDArray[np.float64]:
        """Where starting points are drawn. Limits that leave little of that are sampled whole."""
        lower, upper = whole = self.box(axes)
        usual = np.array([list(map(each.coordinate, each.usual)) for each in axes]).T.clip(*whole)
        return np.where(usual[1] - usual[0] < np.minimum(upper - lower, 1) / 2, whole, usual)

    def values_at(self, point: Iterable[float], digits: int) -> dict[str, Fraction]:
        """The free settings' coordinates as decimals, each moved into what the earlier allow."""
        wanted = {
            each.name: each.value(coordinate, digits)
            for each, coordinate in zip(self.free, point, strict=True)
        }
        ranges = {each.name: each.limits for each in self.parameters}
        for name, value in wanted.items():
            for condition in self.conditions:
                if name in condition.weights:
                    ranges[name] = condition.narrowed(name, ranges)
            settled = min(max(value, ranges[name][0]), ranges[name][1])
            ranges[name] = settled, settled
        return {name: ends[0] for name, ends in ranges.items()}

    def allows(self, values: Values) -> bool:
        """Whether every condition holds. An early value can leave no room for the later ones."""
        return all(
            sum(weight * values[name] for name, weight in each.weights.items()) <= each.most
            for each in self.conditions
        )

    def for_few_counts(self) -> "Space":
        """An origin at the top of the usual ranges, which spends the most on estimation."""
        tops = (replace(each, own=Fraction(each.usual[1])) for each in self.parameters)
        return replace(self, parameters=tuple(tops))

    def start_from(self, origin: "Space") -> list[float]:
        """The coordinates of the run behind `origin`, with a usual value where it has none."""
        own = {each.name: each.own for each in origin.parameters if each.own is not None}
        return [each.coordinate(own.get(each.name, sum(each.usual) / 2)) for each in self.free]


def between(lower: object, upper: object) -> Range:
    return exact(lower), exact(upper)


def _fixed(parameter: Parameter, value: object) -> Range:
    if value is None and parameter.own is None:
        raise refusal(parameter.name, None, "a value, as the run has none to keep")
    found = parameter.rule(parameter.own if value is None else value, parameter.name)
    return found, found


def _bounded(parameter: Parameter, ends: object) -> Range:
    name = parameter.name
    if not isinstance(ends, tuple | list) or len(ends) != 2 or all(end is None for end in ends):
        raise refusal(name, ends, "a lower and an upper end, of which one may be left out")
    # A lower end of 0 is the natural way to ask for no lower end.
    unbounded = ends[0] is None or exact(ends[0], name) == 0
    lower = parameter.limits[0] if unbounded else parameter.rule(ends[0], name)
    upper = parameter.limits[1] if ends[1] is None else parameter.rule(ends[1], name)
    if lower > upper:
        raise refusal(name, [lower, upper], "a lower end that is not above the upper end")
    return lower, upper


def _described(name: str, ends: Range) -> str:
    if ends[0] == ends[1]:
        return f"{name} = {shown(ends[0])}"
    return f"{name} from {shown(ends[0])} to {shown(ends[1])}"


class Effort(NamedTuple):
    """How a search suits the cost and the smoothness of an analysis's length."""

    cost: int = 1
    """What one point takes of the budget of evaluations."""
    # The merit is the logarithm of a length that is good to 1e-9 at worst, and usually to 1e-13.
    step: float = 1e-6
    """Of the finite differences."""
    tolerance: float = 1e-7
    """The gain in merit at which a climb ends."""


class Tuning(Protocol[AnyRun, AnyResult]):
    """What a search needs of an analysis. It has to pickle, as it goes to other processes."""

    effort: Effort = Effort()

    def space(self, run: AnyRun, intervals: str) -> Space: ...

    def settings(self, run: AnyRun) -> Mapping[str, object]:
        """What a search may change, under the run file's names."""

    def setting_at(self, run: AnyRun, key: str) -> str:
        """The name that a search has for the number under a dotted key, if it has one."""
        return key.removeprefix("source.")

    def earned_bits(self, result: AnyResult) -> float:
        """The single photons' part of the length, before the leakage and the constant."""

    def block_bits(self, run: AnyRun) -> float:
        """The expected sifted bits from which the key is made."""

    def secrecy_parts(self, run: AnyRun) -> Mapping[str, int]:
        """The parameters behind ε_sec. It grows s-fold if each grows by s to this power."""
        return {"epsilon_sec": 1}

    def epsilon_sec(self, run: AnyRun) -> Fraction:
        """Exactly, or a close upper bound."""

    def design(self, run: AnyRun) -> Run:
        """The run without what was written for its present settings and channel."""
        return replace(run, claim=None)


AnyTuning: TypeAlias = Tuning[Run, Result[float]]
