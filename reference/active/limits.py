"""The active key rate per pulse as N grows without bound and only the signal makes key."""

from fractions import Fraction

import gmpy2

from qkdcert.records import ActiveChannel, ActiveRun

from ..arguments import design_channel, leakage_efficiency, record
from ..entropy import modelled_leakage, secret_part
from ..precision import DEFAULT_DIGITS, Mpf, Real, deliver, real, resolved_sum
from .bounds import Basis, emission_probability
from .channel import basis_counts
from .deviation import Hoeffding
from .parts import parts_of


def asymptotic_rate(run: ActiveRun, *, digits: int = DEFAULT_DIGITS) -> Mpf:
    """The rate with the analysis's own bounds on exact gains; not clipped at 0."""
    design = design_channel(record(ActiveRun, run, "run"), "the gains")
    channel, efficiency = record(ActiveChannel, design, "channel"), leakage_efficiency(run)
    signal = run.source.intensities.index(max(run.source.intensities))

    def compute() -> Real:
        detections, errors = basis_counts(run.source, channel, Fraction(1))
        bounds = parts_of(run).bounds(run, Basis(detections, errors), Hoeffding(Fraction(1)))
        tau_1 = emission_probability(run, 1)
        mu, probability = real(run.source.intensities[signal]), run.source.probabilities[signal]
        secret = secret_part(bounds.singles / tau_1, bounds.single_errors / tau_1)
        leakage = modelled_leakage(efficiency / probability, detections[signal], errors[signal])
        return resolved_sum(mu * gmpy2.exp(-mu) * secret, -leakage)

    return deliver(compute, digits)
