from dataclasses import replace
from fractions import Fraction

import pytest
from flint import arb, ctx

from core.enclosing import assert_is, raises
from core.runs import LIM, SIMULATED
from qkdcert.records import Channel
from qkdcert.verify.checker.link import efficiency, registered
from support.edits import edited


@pytest.mark.parametrize(
    ("loss", "transmittance"),
    [
        ({"loss_db": 20}, "0.01"),
        ({"loss_db": 0}, "1"),
        ({"distance_km": 150, "attenuation_db_per_km": 0.2}, "0.001"),
        ({"distance_km": 0, "attenuation_db_per_km": 0.2}, "1"),
        ({"distance_km": 150, "attenuation_db_per_km": 0}, "1"),
    ],
)
def test_the_loss_is_given_either_way(loss, transmittance):
    with ctx.workprec(20):
        found = efficiency(Channel(**loss, detector_efficiency=0.3, dark_count=0))
    assert_is(found, Fraction(transmittance) * Fraction(3, 10), 1e-4)


SHARES, GAINS, ERRORS = [arb(0.75), arb(0.25)], [arb(0.5), arb(0.25)], [arb(0.125), arb(0.0625)]


@pytest.mark.parametrize(
    ("afterpulse", "dead_time", "awake"), [("0", 0, "1"), ("1/7", 0, "1"), ("1/7", 3e-9, "1/4")]
)
def test_afterpulses_add_clicks_and_dead_time_takes_a_share_of_all(afterpulse, dead_time, awake):
    """With its afterpulses a pulse clicks half the time, and a click hides six pulses."""
    run = replace(SIMULATED, clock_rate_hz=2e9 if dead_time else None)
    run = edited(run, "channel", afterpulse=afterpulse, dead_time_s=dead_time)
    echo, awake = Fraction(afterpulse), Fraction(awake)
    gains = [awake * (1 + echo) / n for n in (2, 4)]
    errors = [awake * (Fraction(1, 4 * n) + echo / (2 * n)) for n in (2, 4)]
    assert_is(registered(run, SHARES, GAINS, ERRORS), [gains, errors])


@pytest.mark.parametrize("lists", [(SHARES[:1], GAINS, ERRORS), (SHARES, GAINS, ERRORS[:1])])
def test_every_kind_of_pulse_needs_a_share_and_an_error_gain(lists):
    with pytest.raises(ValueError, match=r"longer|shorter"):
        registered(SIMULATED, *lists)


def test_only_a_channel_registers_clicks():
    with raises(AssertionError, "gains come from a channel"):
        registered(LIM, SHARES, GAINS, ERRORS)
