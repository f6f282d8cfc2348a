"""The loss between Alice's source and Bob's detectors, and the detectors' memory of a click."""

from dataclasses import dataclass
from fractions import Fraction

import gmpy2

from ..records import ActiveChannel, Channel
from .precision import Real, real


def transmittance(channel: Channel) -> Real:
    """η, with the detectors' efficiency."""
    return real(channel.detector_efficiency) * gmpy2.exp10(-real(_loss_db(channel)) / 10)


def exact_transmittance(channel: Channel) -> Fraction | None:
    """η, if it is rational."""
    decades, rest = divmod(_loss_db(channel), 10)
    return None if rest else channel.detector_efficiency / Fraction(10) ** decades


@dataclass(frozen=True)
class DetectorMemory:
    """Afterpulses and dead time. Gains that are exact stay so."""

    afterpulse: Fraction
    live_share: Real
    """w, the share of the pulses that find the detectors awake."""

    def recorded(self, gain: Real, error_gain: Real) -> tuple[Real, Real]:
        """Q' and E'. An afterpulse is a coin toss."""
        echoes = gain * self.afterpulse
        return self.live_share * (gain + echoes), self.live_share * (error_gain + echoes / 2)


def detector_memory(
    channel: ActiveChannel, clock_rate_hz: Fraction | None, mean_gain: Real
) -> DetectorMemory:
    """`mean_gain` is over all pulses, sifted or not, for detectors without a memory."""
    blind_pulses = channel.dead_time_s * (clock_rate_hz or 0)
    clicks = mean_gain * (1 + channel.afterpulse)
    return DetectorMemory(channel.afterpulse, 1 / (1 + clicks * blind_pulses))


def _loss_db(channel: Channel) -> Fraction:
    fibre = (channel.distance_km or 0) * (channel.attenuation_db_per_km or 0)
    return Fraction(fibre) if channel.loss_db is None else channel.loss_db
