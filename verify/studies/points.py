"""One point of a study: what is asked, how it is computed, and what comes back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from qkdcert import numerics
from qkdcert.records import PrecisionError, Run, run_to_dict

from ..text import json_ready
from .optimising import Search, best_limit, best_settings, rate_of

ESTIMATE, CERTIFIED, UNDECIDED, NO_NUMBER = "estimate", "certified", "undecided", "no number"


@dataclass(frozen=True)
class Job:
    run: Run
    search: Search | None = None
    certify: bool = False
    limit: Callable[[Any], float] | None = None
    """A rate for N → ∞, to be taken in place of the key length."""

    def description(self) -> Any:
        """All that decides the result, as JSON data."""
        search = None
        if self.search is not None:
            ranges = {each.name: each.limits for each in self.search.space(self.run).parameters}
            search = [ranges, self.search.intervals, self.search.seed, self.search.evaluations]
        limit = self.limit and self.limit.__name__
        return json_ready([run_to_dict(self.run), search, self.certify, limit])


@dataclass(frozen=True, kw_only=True)
class Point:
    """A run of a study, with the optimised settings if there was a search, and its key."""

    run: Run
    status: str
    """`estimate`, `certified`, `undecided` (no length was proved) or `no number` (in float64)."""
    key_length: int | None = None
    """The proved length if the point is certified, else the estimate. None for N → ∞."""
    key_rate: float | None = None
    evaluations: int = 0
    declined: int = 0
    """The evaluations of the search for which float64 gave no number."""
    note: str | None = None

    @property
    def has_key(self) -> bool:
        return self.key_rate is not None and self.key_rate > 0


def compute(job: Job) -> Point:
    """Runs in a worker, and touches no file."""
    try:
        point = _estimate(job)
    except PrecisionError as error:
        point = Point(run=job.run, status=NO_NUMBER, note=str(error))
        if job.search is not None:
            return point
    return _certified(point) if job.certify else point


def _estimate(job: Job) -> Point:
    run, evaluations, declined = job.run, 0, 0
    if job.search is not None:
        found = (
            best_settings(run, job.search)
            if job.limit is None
            else best_limit(run, job.search, job.limit)
        )
        run, evaluations, declined = found.run, found.evaluations, found.declined
    point = Point(run=run, status=ESTIMATE, evaluations=evaluations, declined=declined)
    if job.limit is not None:
        return replace(point, key_rate=max(0.0, job.limit(run)))
    length = numerics.key_length(run).key_length
    return replace(point, key_length=length, key_rate=rate_of(length, run))


def _certified(point: Point) -> Point:
    from ..certification import certify

    certificate = certify(point.run)
    if certificate.verdict != CERTIFIED:
        return replace(point, status=UNDECIDED, note=certificate.reason)
    length, note = certificate.key_length, None
    if point.key_length not in (None, length):
        note = f"the fast engine estimated {point.key_length} bits"
    rate = rate_of(length, point.run)
    return replace(point, status=CERTIFIED, key_length=length, key_rate=rate, note=note)
