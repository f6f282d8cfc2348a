"""The parts of a decoy-state analysis, and each protocol's choice of them."""

from dataclasses import dataclass
from fractions import Fraction

from qkdcert.records import (
    ActiveRun,
    Lim2014Run,
    Rusca2018Run,
    Tupkary2024Run,
    Wiesemann2024Run,
    Yin2020Run,
)
from qkdcert.records.protocols import not_a_run

from .bounds import OneDecoy, PhotonBounds, TwoDecoys, VacuumAndWeak
from .budget import Budget, EqualShares, SeparateEpsilons, WiesemannShares
from .deviation import Chernoff, Hoeffding
from .mismatch import MismatchedSerfling
from .sampling import ExactTail, LimGamma, Sampling, Serfling, YinGamma


@dataclass(frozen=True)
class Parts:
    """What turns an analysis's `photon_bounds` into a length."""

    budget: Budget
    sampling: Sampling
    credits_vacuum: bool = True


def parts_of(run: ActiveRun) -> Parts:
    budget: Budget
    if isinstance(run, Lim2014Run):
        budget = EqualShares(run.security, 21)
        return Parts(budget, _sampling(run, budget, LimGamma(budget.share)))
    if isinstance(run, Rusca2018Run):
        budget = EqualShares(run.security, 19)
        gamma = LimGamma(run.security.epsilon_sec / run.analysis.gamma_constant)
        return Parts(budget, _sampling(run, budget, gamma))
    if isinstance(run, Wiesemann2024Run):
        budget = WiesemannShares(run.security, 15)
        sampling = _sampling(run, budget, LimGamma(budget.share))
        return Parts(budget, sampling, credits_vacuum=run.analysis.count_vacuum)
    if isinstance(run, Yin2020Run):
        budget = EqualShares(run.security, 23)
        return Parts(budget, _sampling(run, budget, YinGamma(budget.share)))
    if isinstance(run, Tupkary2024Run):
        sampling = MismatchedSerfling(run.detectors, run.security)
        return Parts(SeparateEpsilons(run.security), sampling, credits_vacuum=False)
    raise not_a_run(run)


def photon_bounds(run: ActiveRun, failure: Fraction) -> PhotonBounds:
    """The run's bounds, where each estimate may fail with this probability; 1 for exact gains."""
    if isinstance(run, Yin2020Run):
        return VacuumAndWeak(Chernoff(failure))
    additive = Hoeffding(failure, widening=2 if run.analysis.deviation == "azuma" else 1)
    deviation = Chernoff(failure) if run.analysis.deviation == "chernoff" else additive
    if isinstance(run, Rusca2018Run | Wiesemann2024Run):
        capped = isinstance(run, Wiesemann2024Run) and run.analysis.clip_counts
        return OneDecoy(deviation, additive, run.analysis.vacuum_upper, capped)
    return TwoDecoys(deviation)


def _sampling(run: ActiveRun, budget: Budget, gamma: Sampling) -> Sampling:
    if run.analysis.sampling == "exact":
        return ExactTail(budget.share)
    return Serfling(budget.share) if run.analysis.sampling == "serfling" else gamma
