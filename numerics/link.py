"""What every analysis reads from a run's channel."""

from ..records import Channel, Run
from ..records.numbers import refusal
from .floats import rounded


def transmittance(channel: Channel) -> float:
    """η, with the detectors' efficiency."""
    loss, decade = 1, 10
    # A channel has either its loss, or the two factors of it.
    for factor in (channel.loss_db, channel.distance_km, channel.attenuation_db_per_km):
        if factor is not None:
            loss, decade = loss * factor.numerator, decade * factor.denominator
    # Whole decades come off exactly: rounding a large exponent would cost digits.
    decades, rest = divmod(loss, decade)
    passed: float = 10.0**-decades * 10.0 ** (-rest / decade)
    return rounded(channel.detector_efficiency) * passed


def limit_efficiency(run: Run) -> float:
    """f_EC, which a limit rate cannot do without."""
    if run.error_correction.efficiency is None:
        allowed = "an efficiency, as leakage_bits does not give a rate per pulse"
        raise refusal("error_correction.efficiency", None, allowed)
    return rounded(run.error_correction.efficiency)
