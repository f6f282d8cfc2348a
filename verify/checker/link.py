"""The design channel's overall efficiency."""

from fractions import Fraction

from flint import arb

from qkdcert.records import Channel

from .balls import ball


def efficiency(channel: Channel) -> arb:
    """η = η_Bob 10^(−loss/10)."""
    loss = channel.loss_db
    if loss is None:
        loss = Fraction((channel.distance_km or 0) * (channel.attenuation_db_per_km or 0))
    return ball(channel.detector_efficiency) * arb(10) ** ball(-loss / 10)
