"""The loss between Alice's source and Bob's detectors."""

import gmpy2

from ..records import Channel
from .precision import Real, real


def transmittance(channel: Channel) -> Real:
    """η, with the detectors' efficiency."""
    fibre = (channel.distance_km or 0) * (channel.attenuation_db_per_km or 0)
    loss = fibre if channel.loss_db is None else channel.loss_db
    return real(channel.detector_efficiency) * gmpy2.exp10(-real(loss) / 10)
