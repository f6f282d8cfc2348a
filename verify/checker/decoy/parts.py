"""Each protocol as a choice of parts."""

from dataclasses import dataclass
from fractions import Fraction

from flint import arb

from qkdcert.records import ActiveRun, ActiveSecurity, OneDecoyOptions

from ..balls import ball, log2
from .bounds import OneDecoy, PhotonBounds, TwoDecoys
from .counts import source_of
from .deviations import Hoeffding
from .sampling import ExactSampling, LimGamma, Sampling


@dataclass(frozen=True)
class Budget:
    security: ActiveSecurity
    shares: int
    """C, the number of equal parts of ε_sec."""

    @property
    def share(self) -> Fraction:
        return self.security.epsilon_sec / self.shares

    def constant_bits(self) -> arb:
        return log2(ball(2 / self.security.epsilon_cor)) - 6 * log2(ball(self.share))


@dataclass(frozen=True)
class Parts:
    photons: PhotonBounds
    """With its deviation."""
    sampling: Sampling
    budget: Budget


def budget_of(run: ActiveRun) -> Budget:
    return Budget(run.security, 19 if isinstance(run.analysis, OneDecoyOptions) else 21)


def sampling_epsilon(run: ActiveRun) -> Fraction:
    if isinstance(run.analysis, OneDecoyOptions) and run.analysis.sampling == "gamma":
        return run.security.epsilon_sec / run.analysis.gamma_constant
    return budget_of(run).share


def parts_of(run: ActiveRun) -> Parts:
    options, budget = run.analysis, budget_of(run)
    source, deviation = source_of(run), Hoeffding(-ball(budget.share).log())
    photons: PhotonBounds = TwoDecoys(source, deviation, options)
    if isinstance(options, OneDecoyOptions):
        photons = OneDecoy(source, deviation, options, options.vacuum_upper)
    sampling = ExactSampling if options.sampling == "exact" else LimGamma
    return Parts(photons, sampling(sampling_epsilon(run)), budget)
