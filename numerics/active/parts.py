"""The four parts of which each protocol's analysis is composed."""

from collections.abc import Sequence
from typing import NamedTuple

from qkdcert.records import ActiveRun, Lim2014Run, Rusca2018Run
from qkdcert.records.protocols import not_a_run

from .bounds import Bounds, OneDecoyBounds, PhotonBounds, two_decoy_bounds
from .budgets import Budget, equal_shares
from .decoys import Decoys
from .deviations import Deviation, Hoeffding
from .phase_errors import ExactSampling, LimGamma, Sampling


class Parts(NamedTuple):
    deviation: Deviation
    photon_bounds: PhotonBounds
    sampling: Sampling
    budget: Budget

    def bounds(
        self, decoys: Decoys, counts: Sequence[float], errors: Sequence[float], slack: float
    ) -> Bounds:
        """The bounds of one basis, from ranges that are wider by the share `slack`."""
        n = decoys.range_of(counts, self.deviation, slack)
        m = decoys.range_of(errors, self.deviation, slack)
        return self.photon_bounds(decoys, self.deviation, n, m)


def parts_of(run: ActiveRun) -> Parts:
    """The parts that the run's protocol and options pick."""
    photon_bounds: PhotonBounds
    if isinstance(run, Lim2014Run):
        photon_bounds = two_decoy_bounds
        budget = gamma_budget = equal_shares(run, 21)
    elif isinstance(run, Rusca2018Run):
        photon_bounds = OneDecoyBounds(run.analysis.vacuum_upper)
        budget, gamma_budget = equal_shares(run, 19), equal_shares(run, run.analysis.gamma_constant)
    else:
        raise not_a_run(run)
    sampling: Sampling = LimGamma(gamma_budget.sampling_logarithm)
    if run.analysis.sampling == "exact":
        sampling = ExactSampling(budget.sampling_logarithm)
    return Parts(Hoeffding(budget.deviation_logarithm), photon_bounds, sampling, budget)
