"""The four parts of which each protocol's analysis is composed."""

from collections.abc import Sequence
from typing import NamedTuple

from qkdcert.records import (
    ActiveRun,
    Lim2014Run,
    Rusca2018Run,
    Tupkary2024Run,
    Wiesemann2024Run,
    Yin2020Run,
)
from qkdcert.records.protocols import not_a_run

from ..elementwise import Number
from ..sampling import sampled_phase_error, serfling_phase_error, yin_phase_error
from .bounds import Bounds, OneDecoyBounds, PhotonBounds, two_decoy_bounds, vacuum_weak_bounds
from .budgets import Budget, equal_shares, tupkary_shares, wiesemann_shares
from .decoys import Decoys
from .deviations import Chernoff, Deviation, Hoeffding
from .mismatch import Mismatch, MismatchSampling
from .phase_errors import ClosedForm, ExactSampling, Sampling


class Parts(NamedTuple):
    deviation: Deviation
    photon_bounds: PhotonBounds
    sampling: Sampling
    budget: Budget
    credits_vacuum: bool
    """Whether s₀ enters the length."""
    mismatch: Mismatch = Mismatch()

    def bounds(
        self, decoys: Decoys, counts: Sequence[Number], errors: Sequence[Number], chosen: Number
    ) -> list[Bounds]:
        """The bounds of a basis that Alice picks with probability `chosen`.

        They come as found, then from ranges that are widened and narrowed by their rounding.
        """
        detections = decoys.ranges_of(counts, self.deviation, chosen)
        ranges = zip(detections, decoys.ranges_of(errors, self.deviation, chosen), strict=True)
        return [self.photon_bounds(decoys, self.deviation, n, m) for n, m in ranges]


def parts_of(run: ActiveRun) -> Parts:
    """The parts that the run's protocol and options pick."""
    if isinstance(run, Lim2014Run):
        return _with_options(run, two_decoy_bounds, equal_shares(run.security, 21))
    if isinstance(run, Rusca2018Run):
        bounds = OneDecoyBounds(run.analysis.vacuum_upper)
        inside_gamma = equal_shares(run.security, run.analysis.gamma_constant)
        gamma = ClosedForm(sampled_phase_error, inside_gamma.sampling_logarithm)
        return _with_options(run, bounds, equal_shares(run.security, 19), gamma)
    if isinstance(run, Wiesemann2024Run):
        bounds = OneDecoyBounds(run.analysis.vacuum_upper)
        parts = _with_options(run, bounds, wiesemann_shares(run.security))
        return parts._replace(credits_vacuum=run.analysis.count_vacuum)
    if isinstance(run, Yin2020Run):
        budget = equal_shares(run.security, 23)
        gamma = ClosedForm(yin_phase_error, budget.sampling_logarithm)
        return _with_options(run, vacuum_weak_bounds, budget, gamma)
    if isinstance(run, Tupkary2024Run):
        budget, mismatch = tupkary_shares(run.security), Mismatch.of(run.detectors)
        sampling = MismatchSampling(budget.sampling_logarithm, mismatch, run.security)
        return Parts(_deviation(run, budget), two_decoy_bounds, sampling, budget, False, mismatch)
    raise not_a_run(run)


def _with_options(
    run: ActiveRun, bounds: PhotonBounds, budget: Budget, gamma: Sampling | None = None
) -> Parts:
    """`gamma` is the analysis's own γ, where that is not Lim's at the budget's share."""
    sampling: Sampling
    if run.analysis.sampling == "exact":
        sampling = ExactSampling(budget.sampling_logarithm)
    elif run.analysis.sampling == "serfling":
        sampling = ClosedForm(serfling_phase_error, budget.sampling_logarithm)
    else:
        sampling = gamma or ClosedForm(sampled_phase_error, budget.sampling_logarithm)
    return Parts(_deviation(run, budget), bounds, sampling, budget, True)


def _deviation(run: ActiveRun, budget: Budget) -> Deviation:
    if run.analysis.deviation == "chernoff":
        return Chernoff(budget.deviation_logarithm)
    return Hoeffding(budget.deviation_logarithm, 2 if run.analysis.deviation == "azuma" else 1)
