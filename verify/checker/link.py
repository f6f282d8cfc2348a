"""The design channel's overall efficiency, and what its detectors make of a click."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from flint import arb

from qkdcert.records import Channel

from .balls import ball, total

if TYPE_CHECKING:
    from qkdcert.records import ActiveRun, PairRun


def efficiency(channel: Channel) -> arb:
    """η = η_Bob 10^(−loss/10)."""
    loss = channel.loss_db
    if loss is None:
        loss = (channel.distance_km or Fraction(0)) * (channel.attenuation_db_per_km or 0)
    return ball(channel.detector_efficiency) * (arb.const_log10() * ball(-loss / 10)).exp()


def registered(
    run: ActiveRun | PairRun, shares: Sequence[arb], gains: Sequence[arb], errors: Sequence[arb]
) -> tuple[list[arb], list[arb]]:
    """The gains and error gains of each kind of pulse, after afterpulses and dead time.

    An afterpulse is wrong half the time. Every click, in either basis, blinds the receiver.
    """
    assert run.channel is not None, "gains come from a channel"
    echo = ball(run.channel.afterpulse)
    clicks = (1 + echo) * total(share * gain for share, gain in zip(shares, gains, strict=True))
    awake = 1 / (1 + clicks * ball(run.channel.dead_time_s * (run.clock_rate_hz or 0)))
    wrong = (error + echo * gain / 2 for error, gain in zip(errors, gains, strict=True))
    return [awake * (1 + echo) * gain for gain in gains], [awake * error for error in wrong]
