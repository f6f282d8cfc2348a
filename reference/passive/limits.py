"""The passive key rate per pulse as N grows without bound and q_K tends to 1."""

from collections.abc import Callable

from qkdcert.records import Channel, InfeasibleError, PassiveExperiment, PassiveRun

from ..arguments import design_channel, leakage_efficiency, record
from ..entropy import modelled_leakage, secret_part
from ..link import transmittance
from ..precision import DEFAULT_DIGITS, Mpf, Real, Unresolved, real, resolved_sum
from .channel import (
    Regions,
    click_probability,
    click_rate,
    error_probability,
    error_rate,
    regions_of,
)
from .decoy_lps import Programs
from .estimation import Estimator, GainBounds, singles_probability
from .source import deliver_for

_Knowledge = tuple[Regions, Real, Real]
"""The regions, and what is taken for y_1 and e_1^ideal."""


def _rate(
    run: PassiveExperiment, knowledge: Callable[[Real, Channel], _Knowledge], digits: int
) -> Mpf:
    channel = design_channel(run, "the gains")
    efficiency = leakage_efficiency(run)

    def compute() -> Real:
        dark = real(channel.dark_count)
        regions, y1, e1 = knowledge(dark, channel)
        caps = regions.key_union
        leakage = modelled_leakage(efficiency, click_rate(dark, caps), error_rate(dark, caps))
        return resolved_sum(singles_probability(caps) * secret_part(y1, e1), -leakage)

    return deliver_for(run.source, compute, digits)


def asymptotic_rate(run: PassiveRun, *, digits: int = DEFAULT_DIGITS) -> Mpf:
    """The rate with the linear programs run on the exact expected gains; not clipped at 0."""
    programs = Programs()

    def estimated(dark: Real, _: Channel) -> _Knowledge:
        estimator = Estimator(run, programs)
        key, test = estimator.regions.key, estimator.regions.test
        gains = tuple(region and click_probability(dark, region.arrivals[0]) for region in key)
        errors = tuple(error_probability(dark, *region.arrivals) for region in test)
        try:
            y1_lower, _, e1_upper = estimator.single_photon_bounds(
                GainBounds(gains, gains), GainBounds(errors, errors)
            )
        except InfeasibleError:
            # The channel's own yields are feasible, so rounding has outweighed the Poisson tails.
            raise Unresolved from None
        return estimator.regions, y1_lower, e1_upper

    return _rate(record(PassiveRun, run, "run"), estimated, digits)


def perfect_estimation_rate(run: PassiveExperiment, *, digits: int = DEFAULT_DIGITS) -> Mpf:
    """The rate with the channel model's true y_1 and e_1^ideal; not clipped at 0."""

    def true(dark: Real, channel: Channel) -> _Knowledge:
        # One ideal photon arrives with probability η, and only misalignment leads it astray.
        eta = transmittance(channel)
        wrong, right = eta * real(channel.misalignment), eta * real(1 - channel.misalignment)
        y1, e1 = click_probability(dark, eta), error_probability(dark, eta, wrong, right)
        return regions_of(run, 1), y1, e1

    return _rate(record(PassiveExperiment, run, "run"), true, digits)
