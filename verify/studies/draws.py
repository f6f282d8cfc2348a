"""Whole random counts of any size, and what trials need of an analysis."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qkdcert.numerics.floats import Floats
from qkdcert.records import Run

from ..caveats import AnyRun

# numpy's binomial works with 1 − p, which loses a rare event among many more tries than this.
_MOST_TRIES = 1e12
_LEAST_NORMAL_MEAN = 1e7


class Draws(NamedTuple):
    inputs: Mapping[str, Floats]
    """Under the keys of `numerics.key_lengths`, with the trials along the first axis."""
    aborted: NDArray[np.bool_] | None = None
    """Where the protocol's own test stops the run."""


class Experiment(NamedTuple):
    run: Run
    """With a place for the counts, and with all that was fixed before they were seen."""
    draw: Callable[[np.random.Generator, int], Draws]
    origin: str
    """A sentence on what the counts scatter around."""


class Experiments(Protocol[AnyRun]):
    def __call__(self, run: AnyRun) -> Experiment:
        """For a run without ranges, and with its weights."""


AROUND_EXPECTED = "The counts scatter around the channel model's expectations."
AROUND_OBSERVED = "The counts scatter around the run's own, as if those were the true means."


def binomial(random: np.random.Generator, tries: Floats, chance: float) -> Floats:
    """Beyond 1e12 tries it is Poisson's limit, or else the normal one, to 1e-4 or better."""
    if chance > 0.5:
        return tries - binomial(random, tries, 1 - min(chance, 1))
    if tries.max() <= _MOST_TRIES:
        return random.binomial(tries.astype(np.int64), chance).astype(float)
    means = tries * chance
    if means.max() < _LEAST_NORMAL_MEAN:
        return random.poisson(means).astype(float)
    return np.rint(random.normal(means, np.sqrt(means * (1 - chance))))


def outcomes(random: np.random.Generator, rounds: int, means: ArrayLike, trials: int) -> Floats:
    """Counts of events of which a round has at most one, indexed [trial, event]."""
    left, room, columns = np.full(trials, float(rounds)), float(rounds), []
    for mean in np.asarray(means, dtype=float).tolist():
        columns.append(binomial(random, left, mean / room if room > mean else float(mean > 0)))
        left, room = left - columns[-1], room - mean
    return np.column_stack(columns)


def errors_among(
    random: np.random.Generator, counts: Floats, means: Sequence[float], errors: Sequence[float]
) -> Floats:
    """Each detection is wrong with the probability that the means of its column give."""
    rates = [error / mean if mean else 0.0 for error, mean in zip(errors, means, strict=True)]
    return np.column_stack([binomial(random, *pair) for pair in zip(counts.T, rates, strict=True)])
