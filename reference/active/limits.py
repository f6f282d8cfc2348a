"""The active key rate per pulse as N grows without bound and only the signal makes key."""

from fractions import Fraction

import gmpy2

from qkdcert.records import ActiveChannel, ActiveRun, Tupkary2024Run

from ..arguments import design_channel, leakage_efficiency, record
from ..entropy import modelled_leakage, secret_part
from ..precision import DEFAULT_DIGITS, Mpf, Real, deliver, real, resolved_sum
from .bounds import ALWAYS, emission_probability
from .channel import expected_basis
from .mismatch import mismatch
from .parts import photon_bounds


def asymptotic_rate(run: ActiveRun, *, digits: int = DEFAULT_DIGITS) -> Mpf:
    """The rate with the analysis's own bounds on exact gains; not clipped at 0."""
    design = design_channel(record(ActiveRun, run, "run"), "the gains")
    channel, efficiency = record(ActiveChannel, design, "channel"), leakage_efficiency(run)
    signal = run.source.intensities.index(max(run.source.intensities))

    def compute() -> Real:
        gains = expected_basis(run, channel, 1, ALWAYS)
        bounds = photon_bounds(run, Fraction(1))(run, gains)
        phase_errors = bounds.single_errors
        if isinstance(run, Tupkary2024Run):
            added, discarded = mismatch(run.detectors)
            phase_errors = (phase_errors + real(added) * bounds.singles) / real(1 - discarded)
        secret = secret_part(bounds.singles, phase_errors) / emission_probability(run, 1)
        mu, probability = real(run.source.intensities[signal]), run.source.probabilities[signal]
        leakage = modelled_leakage(
            efficiency / probability, gains.detections[signal], gains.errors[signal]
        )
        return resolved_sum(mu * gmpy2.exp(-mu) * secret, -leakage)

    return deliver(compute, digits)
