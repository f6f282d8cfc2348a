"""Plain estimates of a sweep's points, many in one call."""

from collections.abc import Sequence

import numpy as np

from qkdcert import numerics
from qkdcert.numerics.floats import Floats
from qkdcert.records import Run

from .axes import Plan
from .optimising import rate_of
from .points import ESTIMATE, Job, Point
from .sizing import Sizing

_FEWEST = 8
# Well above what usually separates a batch from a single call: a share of the length, and bits.
_SHARE_APART, _BITS_APART = 1e-11, 1e-3
# Where the key ends, the length is a small difference of terms that grow with the rounds.
_BITS_APART_PER_ROUND = 1e-14


def is_plain(job: Job) -> bool:
    """Whether a point is just the key length of its run."""
    extras = job.search, job.certify, job.limit, job.repeats, job.run.lacks_weights
    return not any(extras) and job.sizing == Sizing()


def estimates(plan: Plan, numbers: Sequence[int]) -> dict[int, Point]:
    """Those of the plan's jobs whose every bit the batch settles. Single calls take the others."""
    jobs = {n: job for n in numbers if isinstance(job := plan.jobs[n], Job) and is_plain(job)}
    if len(jobs) < _FEWEST:
        return {}
    columns = np.array([plan.places[n] for n in jobs], dtype=object).T
    inputs = {axis.key: column for axis, column in zip(plan.axes, columns, strict=True)}
    variant = plan.template.run.with_exact_sampling()
    rounds = np.array([job.run.rounds for job in jobs.values()], dtype=float)
    lengths = _settled_lengths(plan.template.run, inputs, rounds)
    compared = [None] * len(jobs) if variant is None else _settled_lengths(variant, inputs, rounds)
    return {
        number: Point(
            run=job.run,
            status=ESTIMATE,
            key_length=length,
            key_rate=rate_of(length, job.run),
            exact_sampling_length=other,
        )
        for (number, job), length, other in zip(jobs.items(), lengths, compared, strict=True)
        if length is not None and (variant is None or other is not None)
    }


def _settled_lengths(run: Run, inputs: dict[str, object], rounds: Floats) -> Sequence[int | None]:
    found = numerics.key_lengths(run, inputs)
    lengths = found.unrounded_length
    reach = _SHARE_APART * abs(lengths) + _BITS_APART + _BITS_APART_PER_ROUND * rounds
    is_settled = (lengths + reach < 1) | (abs(lengths - np.rint(lengths)) > reach)
    pairs = zip(found.key_length.tolist(), is_settled.tolist(), strict=True)
    return [length if settled else None for length, settled in pairs]
