"""The counts of a passive run, under either analysis, as repeating it would give them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np

from qkdcert.numerics.passive import expected_counts
from qkdcert.records import PassiveCounts, PassiveExperiment
from qkdcert.records.common import Count
from qkdcert.records.numbers import refusal
from qkdcert.records.passive import Interval
from qkdcert.verify.studies import draws
from qkdcert.verify.studies.draws import Draws, Experiment


class _Means(NamedTuple):
    key_counts: Sequence[float]
    key_errors: Sequence[float] | None
    """Of each key interval. None if the run does not count them."""
    pieces: dict[Interval, float]
    """The test errors of disjoint pieces. Each counts for the intervals that contain its name."""


def experiment(run: PassiveExperiment) -> Experiment:
    """A round gives at most one event: a key detection, or a test error in one piece."""
    means = _expected(run) if run.observed is None else _observed(run, run.observed)
    keys, tests = len(means.key_counts), run.source.test_intervals
    counted = np.array([[_contains(test, piece) for test in tests] for piece in means.pieces])

    def draw(random: np.random.Generator, trials: int) -> Draws:
        all_means = [*means.key_counts, *means.pieces.values()]
        counts, errors = np.hsplit(draws.outcomes(random, run.rounds, all_means, trials), [keys])
        inputs = {"observed.key_counts": counts, "observed.test_errors": errors @ counted}
        if means.key_errors is not None:
            wrong = draws.errors_among(random, counts, means.key_counts, means.key_errors)
            inputs["observed.key_errors"] = wrong.sum(axis=1)
        return Draws(inputs)

    key_errors = None if means.key_errors is None else 0
    blank = PassiveCounts(
        key_counts=(0,) * keys, test_errors=(0,) * len(tests), key_errors=key_errors
    )
    origin = draws.AROUND_EXPECTED if run.is_design else draws.AROUND_OBSERVED
    return Experiment(replace(run, observed=blank), draw, origin)


def _contains(outer: Interval, inner: Interval) -> bool:
    return outer[0] <= inner[0] and inner[1] <= outer[1]


def _expected(run: PassiveExperiment) -> _Means:
    """Each piece between two edges is integrated on its own, which loses no digits."""
    fixed: dict[str, Any] = dict.fromkeys(vars(run).keys() & {"guesses", "weights"})

    def alone(key: Interval, test: Interval) -> PassiveExperiment:
        source = replace(run.source, key_intervals=(key,), test_intervals=(test,))
        return replace(run, source=source, **fixed)

    keys, tests = run.source.key_intervals, run.source.test_intervals
    by_key = [expected_counts(alone(key, tests[0])) for key in keys]
    pieces = {
        piece: expected_counts(alone(keys[0], piece)).test_errors[0]
        for piece in pairwise(sorted({edge for test in tests for edge in test}))
        if any(_contains(test, piece) for test in tests)
    }
    return _Means([each.key_counts[0] for each in by_key], [e.key_errors for e in by_key], pieces)


def _observed(run: PassiveExperiment, seen: PassiveCounts) -> _Means:
    """An interval's piece is what it adds to those inside it. The key has one error rate."""
    tests = run.source.test_intervals
    for first, second in combinations(sorted(tests), 2):
        if first[0] < second[0] < first[1] < second[1]:
            allowed = "nested or disjoint ones for trials, as no count tells what these two share"
            raise refusal("source.test_intervals", [first, second], allowed)
    added: dict[Interval, Count] = {}
    given = zip(tests, seen.test_errors, strict=True)
    for test, count in sorted(given, key=lambda pair: pair[0][1] - pair[0][0]):
        rest = count - sum(x for piece, x in added.items() if _contains(test, piece))
        if rest < 0 or (rest and test in added):
            allowed = "for trials, counts that add up: an interval holds the errors of those in it"
            raise refusal("observed.test_errors", seen.test_errors, allowed)
        added.setdefault(test, rest)
    pieces = {piece: float(x) for piece, x in added.items()}
    counts = list(map(float, seen.key_counts))
    if seen.key_errors is None:
        return _Means(counts, None, pieces)
    rate = float(seen.key_errors) / (sum(counts) or 1)
    return _Means(counts, [rate * count for count in counts], pieces)
