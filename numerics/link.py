"""What every analysis reads from a run's channel."""

from collections.abc import Sequence
from fractions import Fraction
from math import log

from ..records import Channel, Run
from ..records.active import ActiveChannel
from ..records.numbers import refusal
from .elementwise import Number, exp, fsum
from .floats import rounded, varies


def transmittance(channel: Channel) -> Number:
    """η, with the detectors' efficiency."""
    # A channel has either its loss, or the two factors of it.
    given = (channel.loss_db, channel.distance_km, channel.attenuation_db_per_km)
    factors = [factor for factor in given if factor is not None]
    if varies(*factors):
        exponent = -log(10) / 10
        for factor in reversed(factors):
            exponent = exponent * rounded(factor)
        return rounded(channel.detector_efficiency) * exp(exponent)
    loss, decade = 1, 10
    for factor in factors:
        loss, decade = loss * factor.numerator, decade * factor.denominator
    # Whole decades come off exactly: rounding a large exponent would cost digits.
    decades, rest = divmod(loss, decade)
    passed: float = 10.0**-decades * 10.0 ** (-rest / decade)
    return rounded(channel.detector_efficiency) * passed


def registered_gains(
    channel: ActiveChannel,
    clock_rate_hz: Fraction | None,
    probabilities: Sequence[Fraction],
    clicks: list[Number],
    errors: list[Number],
) -> tuple[list[Number], list[Number]]:
    """The gains and error gains of each kind of pulse, after afterpulses and dead time."""
    if channel.afterpulse:
        extra = rounded(channel.afterpulse)
        errors = [error + extra * click / 2 for click, error in zip(clicks, errors, strict=True)]
        clicks = [(1 + extra) * click for click in clicks]
    if channel.dead_time_s:
        # A valid run with a dead time has a clock.
        assert clock_rate_hz is not None
        mean = fsum([rounded(p) * click for p, click in zip(probabilities, clicks, strict=True)])
        slowdown = 1 + rounded(clock_rate_hz * channel.dead_time_s) * mean
        clicks, errors = ([gain / slowdown for gain in outcome] for outcome in (clicks, errors))
    return clicks, errors


def limit_efficiency(run: Run) -> float:
    """f_EC, which a limit rate cannot do without."""
    if run.error_correction.efficiency is None:
        allowed = "an efficiency, as leakage_bits does not give a rate per pulse"
        raise refusal("error_correction.efficiency", None, allowed)
    return float(run.error_correction.efficiency)
