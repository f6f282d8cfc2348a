"""One point of a study: what is asked, how it is computed, and what comes back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from qkdcert import numerics
from qkdcert.records import PrecisionError, Run, run_to_dict
from qkdcert.records.foreign import numpy_defaults

from ..certification.certifying import certify
from ..checker.rules import VERSION
from ..checker.verdicts import CERTIFIED, UNDECIDED, VOID
from ..estimates import exact_sampling_estimate, with_weights
from ..summaries import broken_premises
from ..text import json_ready
from .optimising import Search, best_limit, best_settings, rate_of, speed_of
from .sizing import Sizing
from .spaces import AnyTuning
from .trials import Repeats, Trials

ESTIMATE, NO_NUMBER, INVALID = "estimate", "no number", "invalid"


@dataclass(frozen=True)
class Job:
    run: Run
    tuning: AnyTuning
    search: Search | None = None
    certify: bool = False
    limit: Callable[[Any], float] | None = None
    """A rate for N → ∞, to be taken in place of the key length."""
    sizing: Sizing = field(default_factory=Sizing)
    repeats: Repeats | None = None

    def description(self) -> object:
        """All that decides the result, as JSON data."""
        search = None
        if self.search is not None:
            parameters = self.search.space(self.run, self.tuning).parameters
            ranges = {each.name: each.limits for each in parameters}
            search = [ranges, self.search.intervals, self.search.seed, self.search.evaluations]
        limit = self.limit and self.limit.__name__
        # A point that was certified by older rules must not be resumed.
        proof = self.certify and VERSION
        parts = [run_to_dict(self.run), search, proof, limit, vars(self.sizing)]
        if self.repeats is not None:
            parts.append([self.repeats.count, self.repeats.seed, self.repeats.claim])
        return json_ready(parts)


@dataclass(frozen=True, kw_only=True)
class Point:
    """A run of a study, with the optimised settings if there was a search, and its key."""

    run: Run
    status: str
    """`estimate`, `certified`, `void`, `undecided` (no length was proved) or `no number`.

    In a map also `invalid`, where the two values do not go together. `run` then has neither."""
    key_length: int | None = None
    """The proved length if the point is certified, else the estimate. None for N → ∞."""
    key_rate: float | None = None
    evaluations: int = 0
    declined: int = 0
    """The evaluations of the search for which float64 gave no number."""
    note: str | None = None
    exact_sampling_length: int | None = None
    """For a run that rests on γ, key_length with the exact sampling bound in its place."""
    settings: Mapping[str, object] = field(default_factory=dict, compare=False)
    """The part of `run` that a search, a block size or κ may change."""
    trials: Trials | None = None

    @property
    def bits_per_second(self) -> float | None:
        return None if self.key_length is None else speed_of(self.key_length, self.run)

    @property
    def has_key(self) -> bool:
        return self.key_rate is not None and self.key_rate > 0


@numpy_defaults()
def compute(job: Job) -> Point:
    """Runs in a worker, and touches no file."""
    try:
        point = _estimate(job)
    except PrecisionError as error:
        point = Point(run=job.run, status=NO_NUMBER, note=str(error))
        # Then the job's run is not yet the one that was asked for.
        if job.search is not None or job.sizing != Sizing():
            return point
    if job.certify:
        point = _certified(point)
    if job.repeats is None:
        return point
    try:
        return replace(point, trials=job.repeats.of(point.run))
    except PrecisionError as error:
        return replace(point, note="; ".join(filter(None, (point.note, f"no trials: {error}"))))


def _estimate(job: Job) -> Point:
    run, evaluations, declined = job.run, 0, 0
    if job.search is None:
        run = job.sizing.applied(run, job.tuning)
    else:
        middle = replace(run, ranges=None)
        found = (
            best_settings(middle, job.tuning, job.search, job.sizing)
            if job.limit is None
            else best_limit(middle, job.tuning, job.search, job.limit)
        )
        run = replace(found.run, ranges=run.ranges)
        evaluations, declined = found.evaluations, found.declined
    point = Point(run=run, status=ESTIMATE, evaluations=evaluations, declined=declined)
    if job.limit is not None:
        return replace(point, key_rate=max(0.0, job.limit(run)))
    run = with_weights(run)
    length = numerics.key_length(run).key_length
    point = replace(point, run=run, exact_sampling_length=exact_sampling_estimate(run))
    return replace(point, key_length=length, key_rate=rate_of(length, run))


def _certified(point: Point) -> Point:
    try:
        certificate = certify(point.run)
    except PrecisionError as error:
        # Only float64 tunes weights, so a run that it declines may have nothing to prove.
        return replace(point, status=UNDECIDED, note=str(error))
    point = replace(point, exact_sampling_length=certificate.exact_sampling_length)
    if certificate.verdict == VOID:
        why = " ".join(broken_premises(certificate))
        return replace(point, status=VOID, key_length=0, key_rate=0.0, note=why)
    if certificate.verdict != CERTIFIED:
        return replace(point, status=UNDECIDED, note=certificate.reason)
    length, note = certificate.key_length, None
    if point.key_length not in (None, length):
        note = f"the fast engine estimated {point.key_length} bits"
    rate = rate_of(length, point.run)
    return replace(point, status=CERTIFIED, key_length=length, key_rate=rate, note=note)
