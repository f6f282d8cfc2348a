"""The loss between Alice's source and Bob's detectors."""

from fractions import Fraction

import gmpy2

from ..records import Channel
from .precision import Real, real


def transmittance(channel: Channel) -> Real:
    """η, with the detectors' efficiency."""
    return real(channel.detector_efficiency) * gmpy2.exp10(-real(_loss_db(channel)) / 10)


def exact_transmittance(channel: Channel) -> Fraction | None:
    """η, if it is rational."""
    decades, rest = divmod(_loss_db(channel), 10)
    return None if rest else channel.detector_efficiency / Fraction(10) ** decades


def _loss_db(channel: Channel) -> Fraction:
    fibre = (channel.distance_km or 0) * (channel.attenuation_db_per_km or 0)
    return Fraction(fibre) if channel.loss_db is None else channel.loss_db
