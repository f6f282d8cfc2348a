"""The counts that the sharp analysis refuses, as no channel would give them."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from qkdcert.records import SharpRun
from qkdcert.records.numbers import shown

from ..accuracy import DATA_ERROR
from ..floats import beyond_float64
from .counts import given_counts, shell_errors
from .emission import Emission
from .inequality import Estimate


class Objection(NamedTuple):
    subject: str
    cause: str
    certain: bool = True
    """False if rounding decides it."""


def reason_among(objections: Iterable[Objection]) -> str | None:
    """The first certain objection. One that is in doubt matters only if there is none."""
    doubtful = None
    for subject, cause, certain in objections:
        if certain:
            return f"no channel explains {subject}: {cause}"
        doubtful = subject
    if doubtful:
        raise beyond_float64(f"rounding decides whether any channel explains {doubtful}")
    return None


def count_objections(run: SharpRun, emission: Emission, confidence: float) -> Iterator[Objection]:
    for subject, counts in (("the counts", run.observed), ("the guesses", run.guesses)):
        if counts is None:
            continue
        for i, count in enumerate(shell_errors(run, counts.test_errors)):
            if count < 0:
                cause = f"is less than test_errors[{run.inner_tests[i]}], which it includes"
                yield Objection(subject, f"test_errors[{i}] {cause}")
        for j, count in enumerate(counts.key_counts):
            if count and j not in emission.key.settings:
                yield Objection(subject, f"key_counts[{j}] is positive, but its region is empty")
    if run.observed is None:
        return
    keys, pulses = len(run.observed.key_counts), (run.rounds * emission.shares).tolist()
    for j, seen in enumerate(given_counts(run, run.observed).tolist()):
        name = f"key_counts[{j}]" if j < keys else f"the shell of test_errors[{j - keys}]"
        yield from _too_many(name, Estimate(seen, 0), pulses[j], confidence)


def bound_objections(
    run: SharpRun, emission: Emission, singles: Estimate, errors: Estimate, confidence: float
) -> Iterator[Objection]:
    """What speaks against the two bounds, which come before their clips."""
    if run.observed is None:
        return
    sifted = sum(run.observed.key_counts)
    name = "the lower bound on the key's single-photon events"
    if singles.value + singles.error > sifted:
        cause = f"{name} exceeds the sifted bits: {singles.value:.10g} against {shown(sifted)}"
        yield Objection("the counts", cause, singles.value - singles.error > sifted)
    sent = run.rounds * float(emission.key.masses[:, 1].sum())
    yield from _too_many(name, singles, sent, confidence)
    if errors.value < errors.error:
        cause = f"the upper bound on the phase errors is negative: {errors.value:.10g}"
        yield Objection("the counts", cause, errors.value < -errors.error)


def _too_many(name: str, events: Estimate, mean: float, confidence: float) -> Iterator[Objection]:
    """Chernoff's bound on how many pulses there can have been."""

    def is_beyond(count: float) -> bool:
        if count <= mean or not mean:
            return count > mean
        return count * math.log1p((count - mean) / mean) - (count - mean) > confidence

    error = events.error + 2 * DATA_ERROR * abs(events.value)
    if is_beyond(events.value + error):
        cause = f"{name} is more than its pulses: {events.value:.10g} against about {mean:.10g}"
        yield Objection("the counts", cause, is_beyond(events.value - error))
