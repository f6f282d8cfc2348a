"""Wiesemann et al.: one decoy, with every bound clipped, and 15 shares."""

from flint import arb

from qkdcert.records import Wiesemann2024Run
from qkdcert.verify.checker.balls import ball, log2

from ..bounds import OneDecoy
from ..counts import source_of
from ..deviations import deviation_of
from ..parts import Budget, Parts
from ..sampling import Gamma, gamma_phase_error, sampling_of


class ClippedOneDecoy(OneDecoy):
    def capped(self, bound: arb, events: arb) -> arb:
        return bound.min(events) if self.options.clip_counts else bound


def parts(run: Wiesemann2024Run) -> Parts:
    options, epsilon_sec = run.analysis, run.security.epsilon_sec
    share = epsilon_sec / 15
    # The 1 is 4 log₂ 2^(1/4).
    constant = log2(ball(2 / run.security.epsilon_cor)) - 4 * log2(ball(share)) - 1
    budget = Budget(epsilon_sec, share, constant, options.count_vacuum)
    deviation = deviation_of(options.deviation, budget.log_term)
    photons = ClippedOneDecoy(source_of(run), deviation, options, options.vacuum_upper)
    gamma = Gamma(gamma_phase_error, share, epsilon_sec)
    return Parts(photons, sampling_of(options.sampling, share, gamma), budget)
