"""Lim et al. with two decoys, and Rusca et al. with one."""

from qkdcert.records import Lim2014Run, Rusca2018Run

from ..bounds import OneDecoy, PhotonBounds, TwoDecoys
from ..counts import source_of
from ..deviations import deviation_of
from ..parts import Parts, equal_shares
from ..sampling import Gamma, gamma_phase_error, sampling_of


def parts(run: Lim2014Run | Rusca2018Run) -> Parts:
    epsilon_sec, is_one_decoy = run.security.epsilon_sec, isinstance(run, Rusca2018Run)
    budget = equal_shares(epsilon_sec, run.security.epsilon_cor, 19 if is_one_decoy else 21)
    source, deviation = source_of(run), deviation_of(run.analysis.deviation, budget.log_term)
    photons: PhotonBounds = TwoDecoys(source, deviation, run.analysis)
    inside_gamma = budget.share
    if isinstance(run, Rusca2018Run):
        photons = OneDecoy(source, deviation, run.analysis, run.analysis.vacuum_upper)
        inside_gamma = epsilon_sec / run.analysis.gamma_constant
    gamma = Gamma(gamma_phase_error, inside_gamma, epsilon_sec)
    return Parts(photons, sampling_of(run.analysis.sampling, budget.share, gamma), budget)
