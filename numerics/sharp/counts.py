"""Counts over the disjoint shells, from counts over the run's own intervals and back."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

import numpy as np

from qkdcert.records import PassiveCounts, PassiveGuesses, SharpRun

from ..floats import Floats
from ..passive.channel import ExpectedCounts, channel_gains, counts_of, design_channel
from .emission import Emission

_Count = TypeVar("_Count", float, int | Fraction)


def shell_errors(run: SharpRun, errors: Sequence[_Count]) -> list[_Count]:
    """Each interval's count less that of the next one inside it, subtracted exactly."""
    pairs = zip(errors, run.inner_tests, strict=True)
    return [count if inner is None else count - errors[inner] for count, inner in pairs]


def given_counts(run: SharpRun, counts: PassiveCounts | PassiveGuesses) -> Floats:
    """Those of the key intervals, then those of the shells."""
    return np.array([*map(float, (*counts.key_counts, *shell_errors(run, counts.test_errors)))])


def in_one_row(by_shell: ExpectedCounts) -> Floats:
    return np.array(by_shell.key_counts + by_shell.test_errors)


def designed_counts(run: SharpRun, emission: Emission) -> ExpectedCounts:
    """What the design channel gives on average, with the test errors by shell."""
    return counts_of(run, emission, channel_gains(emission, design_channel(run)))


def over_own_intervals(run: SharpRun, by_shell: ExpectedCounts) -> ExpectedCounts:
    inner_tests = run.inner_tests

    def total(i: int | None) -> float:
        return 0.0 if i is None else by_shell.test_errors[i] + total(inner_tests[i])

    return replace(by_shell, test_errors=tuple(map(total, range(len(inner_tests)))))
