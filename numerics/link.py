"""What every analysis reads from a run's channel."""

from fractions import Fraction

from ..records import Channel, Run
from ..records.numbers import refusal
from .floats import rounded

_NONE = Fraction(0)


def transmittance(channel: Channel) -> float:
    """η, with the detectors' efficiency."""
    loss = channel.loss_db
    if loss is None:
        loss = (channel.distance_km or _NONE) * (channel.attenuation_db_per_km or _NONE)
    # Whole decades come off exactly: rounding a large exponent would cost digits.
    decade = 10 * loss.denominator
    decades, rest = divmod(loss.numerator, decade)
    passed: float = 10.0**-decades * 10.0 ** (-rest / decade)
    return rounded(channel.detector_efficiency) * passed


def limit_efficiency(run: Run) -> float:
    """f_EC, which a limit rate cannot do without."""
    if run.error_correction.efficiency is None:
        allowed = "an efficiency, as leakage_bits does not give a rate per pulse"
        raise refusal("error_correction.efficiency", None, allowed)
    return rounded(run.error_correction.efficiency)
