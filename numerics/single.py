"""One run at a time, under whichever analysis it names."""

from typing import overload

from ..records import (
    ActiveResult,
    ActiveRun,
    PairResult,
    PairRun,
    PassiveResult,
    PassiveRun,
    Result,
    Run,
    SharpResult,
    SharpRun,
)
from ..records.protocols import not_a_run
from . import active, pairs, passive, sharp


@overload
def key_length(run: PassiveRun) -> PassiveResult[float]: ...
@overload
def key_length(run: SharpRun) -> SharpResult[float]: ...
@overload
def key_length(run: ActiveRun) -> ActiveResult[float]: ...
@overload
def key_length(run: PairRun) -> PairResult[float]: ...
@overload
def key_length(run: Run) -> Result[float]: ...
def key_length(run: Run) -> Result[float]:
    """The key length of a run, with every stage behind it.

    Raises PrecisionError if the unrounded length may be off by more than 1e-9 of the largest of
    its terms: the single-photon count or the key bits, the leakage and the constant.
    """
    if isinstance(run, PassiveRun):
        return passive.key_length(run)
    if isinstance(run, SharpRun):
        return sharp.key_length(run)
    if isinstance(run, ActiveRun):
        return active.key_length(run)
    if isinstance(run, PairRun):
        return pairs.key_length(run)
    raise not_a_run(run)


def asymptotic_rate(run: Run) -> float:
    """Secret bits per pulse on the run's channel as N → ∞; negative where there is no key."""
    if isinstance(run, PassiveRun):
        return passive.asymptotic_rate(run)
    if isinstance(run, SharpRun):
        return sharp.asymptotic_rate(run)
    if isinstance(run, ActiveRun):
        return active.asymptotic_rate(run)
    if isinstance(run, PairRun):
        return pairs.asymptotic_rate(run)
    raise not_a_run(run)
