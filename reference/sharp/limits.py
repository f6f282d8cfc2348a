"""The sharp key rate per pulse as N grows without bound, with the weights and q_T held fixed."""

import gmpy2

from qkdcert.records import SharpRun

from ..arguments import design_channel, leakage_efficiency, record
from ..entropy import modelled_leakage, secret_part
from ..passive.channel import expectations, regions_of
from ..precision import DEFAULT_DIGITS, Mpf, Real, real, resolved_sum
from .bounds import Inequalities, Tally
from .signs import Signs, deliver_decided


def asymptotic_rate(run: SharpRun, *, digits: int = DEFAULT_DIGITS) -> Mpf:
    """The rate on the design channel, for a run that has its weights; not clipped at 0."""
    design_channel(record(SharpRun, run, "run"), "the gains")
    efficiency = leakage_efficiency(run)
    run.required_weights()

    def compute(signs: Signs) -> Real:
        regions = regions_of(run, run.analysis.photon_cutoff, run.test_shells)
        expected = expectations(run, regions)
        # Every term but ln(1/ε) is proportional to N, so the run's own N serves as well as any.
        tally = Tally(expected.key_counts, expected.test_errors)
        bounds = Inequalities(run, regions).bounds(tally, real(0), signs)
        secret = secret_part(*(max(bound, real(0)) for bound in bounds))
        leakage = modelled_leakage(efficiency, gmpy2.fsum(tally.key), expected.key_errors)
        return resolved_sum(secret, -leakage) / run.rounds

    return deliver_decided(run.source, compute, digits)
