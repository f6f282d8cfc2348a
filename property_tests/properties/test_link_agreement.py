"""The three implementations, and the audit, on links with the optional keys."""

import math
import random
from dataclasses import replace
from fractions import Fraction

import pytest

from qkdcert import numerics, verify
from qkdcert.records.protocols import PROTOCOLS
from support.audit_runs import accounts_of, certified, ledger_of
from support.edits import edited, transmittance
from support.further_runs import LIM, run_named

KEYS = {
    "passive": ("misalignment",),
    "sharp": ("misalignment",),
    "pairs": ("afterpulse", "dead_time_s"),
    "active": ("afterpulse", "dead_time_s", "bob_test_probability"),
}
SPANS = {
    "misalignment": (1e-3, 1e-2),
    "afterpulse": (1e-3, 4e-2),
    "dead_time_s": (1e-9, 1e-7),
    "bob_test_probability": (0.2, 0.6),
}


def with_drawn(run, keys):
    draw = random.Random(f"{run.protocol} {keys}")
    values = {key: f"{draw.uniform(*SPANS[key]):.3g}" for key in keys}
    bob = {key: values.pop(key) for key in keys if key.startswith("bob")}
    return edited(replace(run, clock_rate_hz=10**9, **bob), "channel", **values)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_the_three_implementations_agree_on_each_key_and_on_all(protocol):
    plain = run_named(protocol)
    keys = KEYS[plain.family]
    for chosen in dict.fromkeys([*((key,) for key in keys), keys]):
        run = with_drawn(plain, chosen)
        checked = verify.cross_check(run)
        assert checked.agree, [each for each in checked.comparisons if not each.agree][:3]
        length = numerics.key_length(run).key_length
        assert 0 < verify.certify(run).formula_length == length, chosen
        assert length < numerics.key_length(plain).key_length, chosen


def test_the_ledger_finds_the_multi_photon_events_behind_afterpulses_and_dead_time():
    """Summed over photon numbers, with the factors that the ledger lets cancel."""
    run = with_drawn(run_named(LIM), KEYS["active"])
    channel, source = run.channel, run.source
    eta, quiet = transmittance(channel), float(1 - channel.dark_count) ** 2
    clicks = [
        sum(
            p * math.exp(-mu) * mu**n / math.factorial(n)
            for mu, p in zip(source.intensities, source.probabilities, strict=True)
        )
        * (1 - quiet * (1 - eta) ** n)
        * (1 + channel.afterpulse)
        for n in range(30)
    ]
    awake = 1 / (1 + run.clock_rate_hz * channel.dead_time_s * sum(clicks))
    pulses = run.rounds * (1 - run.test_probability) * (1 - run.bob_test_probability) * awake
    lines = {line.name: line.bits for line in ledger_of(certified(run)).lines}
    # A line is the difference of two rounded levels.
    assert lines["sifted"] == pytest.approx(pulses * sum(clicks), abs=1)
    assert lines["multi_photon"] == pytest.approx(-pulses * sum(clicks[2:]), abs=1.5)


def test_the_audit_varies_each_key():
    run = with_drawn(run_named(LIM), KEYS["active"])
    inputs = {each.key: each for each in accounts_of(run).calibrated_inputs(run)}
    for key in ("channel.afterpulse", "channel.dead_time_s", "bob_test_probability"):
        raised = inputs[key].moved(run, inputs[key].value * Fraction("1.01"))
        assert numerics.key_length(raised).key_length < numerics.key_length(run).key_length
