"""The four parts of a decoy-state analysis, and each protocol's choice of them."""

from dataclasses import dataclass

from qkdcert.records import ActiveRun, Rusca2018Run

from .bounds import OneDecoy, PhotonBounds, TwoDecoys
from .budget import Budget, EqualShares
from .deviation import Deviation, Hoeffding
from .sampling import ExactTail, LimGamma, Sampling


@dataclass(frozen=True)
class Parts:
    deviation: Deviation
    bounds: PhotonBounds
    sampling: Sampling
    budget: Budget


def parts_of(run: ActiveRun) -> Parts:
    bounds: PhotonBounds
    if isinstance(run, Rusca2018Run):
        bounds, budget = OneDecoy(run.analysis.vacuum_upper), EqualShares(run.security, 19)
        gamma = LimGamma(run.security.epsilon_sec / run.analysis.gamma_constant)
    else:
        bounds, budget = TwoDecoys(), EqualShares(run.security, 21)
        gamma = LimGamma(budget.share)
    sampling = ExactTail(budget.share) if run.analysis.sampling == "exact" else gamma
    return Parts(Hoeffding(budget.share), bounds, sampling, budget)
