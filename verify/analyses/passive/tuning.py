"""The settings of a passive run that a search may change."""

import math
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from fractions import Fraction
from itertools import pairwise
from typing import TypeVar

from qkdcert.numerics import binary_entropy
from qkdcert.numerics.passive import expected_counts
from qkdcert.records import (
    PassiveExperiment,
    PassiveResult,
    PassiveRun,
    PassiveSource,
    SharpResult,
)
from qkdcert.records.common import OPEN_UNIT
from qkdcert.records.numbers import refusal
from qkdcert.records.passive import Interval
from qkdcert.records.rules import number
from qkdcert.verify.checker.passive.length import uses_of_epsilon
from qkdcert.verify.studies.spaces import Condition, Parameter, Space, Tuning, Values, between

from .audit import budget

AnyPassive = TypeVar("AnyPassive", bound=PassiveExperiment)
Shape = Callable[[Sequence[Fraction]], tuple[Interval, ...]]
"""Intervals from their upper edges."""
_Intervals = tuple[tuple[Interval, ...], tuple[Interval, ...]]
_Layout = tuple[list[Parameter], list[Condition], Callable[[Values], _Intervals]]

_RULES = {field.name: field.metadata["rule"] for field in fields(PassiveSource)}
_SOURCE = ("nu_t", "key_cap", "test_theta", "test_phi")
_ANGLES = between("1e-4", "1.5")
_APART = Condition(
    {"key_cap": 1, "test_theta": 1},
    Fraction("1.570796326"),
    "a sum below pi/2, so that the key and test regions do not overlap",
)
_NARROWEST = Fraction("1e-5")
_ZERO, _ONE = Fraction(0), Fraction(1)


class ExperimentTuning(Tuning[AnyPassive, PassiveResult[float] | SharpResult[float]]):
    """What both passive analyses share."""

    def test_shape(self, run: AnyPassive) -> Shape:
        return nested

    def design(self, run: AnyPassive) -> AnyPassive:
        """The run without what was written for its present settings and channel."""
        return replace(run, claim=None, guesses=None)

    def earned_bits(self, result: PassiveResult[float] | SharpResult[float]) -> float:
        """The single photons' part of the length, before the leakage and the constant."""
        return (result.key_singles_lower or 0) * (1 - binary_entropy(result.phase_error_upper or 0))

    def block_bits(self, run: AnyPassive) -> float:
        return sum(expected_counts(run).key_counts)

    def settings(self, run: AnyPassive) -> dict[str, object]:
        """What a search may change, under the run file's names. Other intervals have no width."""
        found: dict[str, object] = {name: getattr(run.source, name) for name in _SOURCE}
        found |= {"width": _own_width(run), "test_probability": run.test_probability}
        return found | {
            name: getattr(run.source, name) for name in ("key_intervals", "test_intervals")
        }

    def space(self, run: AnyPassive, intervals: str) -> Space:
        """νt, Δθ′, Δθ, Δφ, the intervals and q_T. Each basis keeps its number of intervals."""
        if intervals not in ("width", "consecutive", "free", "keep"):
            raise refusal("intervals", intervals, "width, consecutive, free or keep")
        if intervals == "keep":
            layout: _Layout = (
                [],
                [],
                lambda _: (run.source.key_intervals, run.source.test_intervals),
            )
        elif intervals == "free":
            layout = _free_edges(run, self.test_shape(run))
        else:
            shape = consecutive if intervals == "consecutive" else self.test_shape(run)
            layout = _one_width(run, shape)
        edges, conditions, intervals_of = layout

        def build(values: Values) -> AnyPassive:
            key, test = intervals_of(values)
            shape = {name: values[name] for name in _SOURCE}
            source = PassiveSource(**shape, key_intervals=key, test_intervals=test)
            return replace(run, source=source, test_probability=values["test_probability"])

        size = _shrinkage(run)
        source = (
            Parameter(name, _RULES[name], limits, usual, getattr(run.source, name))
            for name, limits, usual in (
                ("nu_t", between("1e-4", 10), (0.08, 0.5)),
                ("key_cap", _ANGLES, (0.15, 0.7)),
                ("test_theta", _ANGLES, (0.05 * size, 0.6)),
                ("test_phi", _ANGLES, (0.05 * size, 0.6)),
            )
        )
        usual = 0.02 * size**2, 0.6
        share = Parameter(
            "test_probability", OPEN_UNIT, between("1e-9", "0.99"), usual, run.test_probability
        )
        return Space((*source, *edges, share), (_APART, *conditions), build)


class PassiveTuning(ExperimentTuning[PassiveRun]):
    def secrecy_parts(self, run: PassiveRun) -> dict[str, int]:
        return {"epsilon": 2, "epsilon_pa": 1, "delta": 1}

    def epsilon_sec(self, run: PassiveRun) -> Fraction:
        return budget.epsilon_sec(run.security, uses_of_epsilon(run) * run.security.epsilon)


def _shrinkage(run: PassiveExperiment) -> float:
    """Roughly how the best test regions and widths shrink as the block grows."""
    return math.pow(max(1, run.rounds / 1e11), -1 / 6)


def consecutive(edges: Sequence[Fraction]) -> tuple[Interval, ...]:
    return tuple(pairwise([_ZERO, *edges]))


def nested(edges: Sequence[Fraction]) -> tuple[Interval, ...]:
    return tuple((_ZERO, edge) for edge in edges)


def _multiples(width: Fraction, count: int) -> list[Fraction]:
    return [*(j * width for j in range(1, count)), _ONE]


def _own_width(run: PassiveExperiment) -> Fraction | None:
    key, test = sorted(run.source.key_intervals), sorted(run.source.test_intervals)
    width = min(key[0][1], test[0][1])
    key_edges, test_edges = _multiples(width, len(key)), _multiples(width, len(test))
    matches = tuple(test) in (nested(test_edges), consecutive(test_edges))
    return width if matches and tuple(key) == consecutive(key_edges) and width < 1 else None


def _one_width(run: PassiveExperiment, test_shape: Shape) -> _Layout:
    keys, tests = len(run.source.key_intervals), len(run.source.test_intervals)
    steps = max(keys, tests, 2) - 1
    width = Parameter(
        "width",
        _below_one_in(steps),
        between("1e-4", f"{0.99 / steps:.3g}"),
        (0.04 * _shrinkage(run) / steps, 0.6 / steps),
        _own_width(run),
    )

    def intervals_of(values: Values) -> _Intervals:
        key, test = (_multiples(values["width"], count) for count in (keys, tests))
        return consecutive(key), test_shape(test)

    return [width], [], intervals_of


def _below_one_in(steps: int) -> Callable[[object, str], Fraction]:
    def rule(value: object, key: str) -> Fraction:
        found: Fraction = OPEN_UNIT(value, key)
        if found * steps >= 1:
            raise refusal(key, value, f"below 1/{steps} with {steps + 1} settings")
        return found

    return rule


def _free_edges(run: PassiveExperiment, test_shape: Shape) -> _Layout:
    """Each interval's upper edge. Key intervals stay consecutive."""
    edges: list[Parameter] = []
    conditions: list[Condition] = []
    names: dict[str, list[str]] = {}
    for basis, own in (("key", run.source.key_intervals), ("test", run.source.test_intervals)):
        names[basis] = [f"{basis}_edge_{j + 1}" for j in range(len(own))]
        marks = [(0.02 * _shrinkage(run)) ** (1 - j / len(own)) for j in range(len(own) + 1)]
        uppers = sorted(upper for _, upper in own)
        for name, upper, (low, high) in zip(names[basis], uppers, pairwise(marks), strict=True):
            rule = number(above=0, most=1)
            edges.append(Parameter(name, rule, between("1e-4", 1), (low / 4, high), upper))
        conditions += [
            Condition({first: 1, second: -1}, -_NARROWEST, "edges that rise by 1e-5 or more")
            for first, second in pairwise(names[basis])
        ]

    def intervals_of(values: Values) -> _Intervals:
        key, test = ([values[name] for name in names[basis]] for basis in ("key", "test"))
        return consecutive(key), test_shape(test)

    return edges, conditions, intervals_of
