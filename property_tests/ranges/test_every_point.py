"""What a certificate says of a run's ranges holds at each of their points."""

import json
import random
from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qkdcert import verify
from qkdcert.records import InputError, load_run
from qkdcert.verify.certification.certifying import certify
from qkdcert.verify.checker.derivation import Enclosure
from qkdcert.verify.estimates import with_weights
from support import CASES, examples, load_case
from support.dice import Dice
from support.edits import edited
from support.further_runs import QUICK_PROTOCOLS, run_named
from support.ranged_runs import (
    BITS,
    measured_keys,
    one_box,
    point_in,
    spread,
)

LIM = load_case("lim2014-20db")
RUNS = {name: run_named(name) for name in QUICK_PROTOCOLS}
RUNS |= {name: run_named(name) for name in ("micius", "satquma-2", "tupkary-1", "yin-2")}
RUNS |= {
    "lim": LIM,
    "exact": edited(LIM, "analysis", sampling="exact"),
    "serfling": edited(LIM, "analysis", sampling="serfling", deviation="chernoff"),
    "rusca": load_case("rusca2018-example"),
    "wiesemann": run_named("wiesemann-2"),
}
SHARES = ("1e-6", "1e-4", "0.001", "0.01", "0.1")


def assert_holds_at(point, box):
    there = certify(point, bits=BITS, max_bits=BITS)
    assert there.infeasible or not box.infeasible
    if there.infeasible or there.verdict == "void":
        assert box.infeasible or any(concern.voids for concern in box.concerns)
    for name, stage in there.enclosures.items():
        if isinstance(stage, Enclosure) and name in box.enclosures:
            lower, upper = box.enclosures[name]
            assert lower <= stage.upper, name
            assert stage.lower <= upper, name


@pytest.mark.parametrize("name", RUNS)
@examples(4)
@given(st.binary(min_size=96, max_size=96))
def test_a_box_encloses_every_stage_of_its_points(name, block):
    dice, run = Dice(block), RUNS[name]
    keys = list(measured_keys(run))
    shares = {dice.pick(keys): dice.pick(SHARES) for _ in range(4)}
    if any("probabilities" in key for key in shares):
        shares |= {key: "0.001" for key in keys if "probabilities" in key}
    try:
        ranged = spread(run, shares)
    except InputError:
        ranged = spread(run, {keys[0]: "0.001"})
    ranged = with_weights(ranged)
    box = one_box(ranged)
    for point in filter(None, (point_in(ranged, dice) for _ in range(3))):
        assert_holds_at(point, box)


@pytest.mark.parametrize("name", RUNS)
def test_a_narrow_range_on_every_input_costs_little(name):
    run = RUNS[name]
    below_one = (key for key in measured_keys(run) if key != "analysis.overlap")
    ranged = spread(run, dict.fromkeys(below_one, "1e-7"))
    found, middle = certify(ranged), certify(run)
    assert found.verdict == middle.verdict
    assert middle.key_length * Fraction("0.999") - 2 <= found.key_length <= middle.key_length
    assert verify.check(found.to_dict()).accepted


@pytest.mark.parametrize(
    "shares",
    [
        {"source.test_theta": "0.0001", "source.test_phi": "0.002", "test_probability": "0.002"},
        {"channel.distance_km": "0.0005", "channel.dark_count": "0.01", "source.nu_t": "0.0002"},
        {"source.key_cap": "0.0005", "error_correction.efficiency": "0.01"},
    ],
)
def test_a_passive_box_encloses_its_points(shares):
    ranged = spread(edited(load_case("passive-50km"), "analysis", photon_cutoff=3), shares)
    box, dice = one_box(ranged), Dice(random.Random(0).randbytes(64))
    assert box.enclosures["unrounded_length"].lower > 0
    for _ in range(2):
        assert_holds_at(point_in(ranged, dice), box)


def test_a_passive_edge_moves_wherever_it_occurs():
    run = edited(load_case("passive-observed"), "analysis", photon_cutoff=3)
    ranged = replace(run, ranges=[["source.key_intervals[1][1]", "0.119999", "0.120001"]])
    box = one_box(ranged)
    assert box.enclosures["unrounded_length"].lower > 0
    for block in (bytes([0, 0, 0]), bytes([0, 0, 50])):
        point = point_in(ranged, Dice(block))
        assert point.source.key_intervals[2][0] == point.source.test_intervals[1][1] != 0.12
        assert_holds_at(point, box)


@pytest.mark.parametrize(
    ("name", "loss"),
    [("lim2014-20db", "0.001"), pytest.param("passive-observed", "0.01", marks=pytest.mark.deep)],
)
def test_the_proved_length_is_close_to_the_least_that_a_grid_finds(name, loss):
    expected = json.loads((CASES / "ranges" / f"{name}.expected.json").read_text())
    found = certify(load_run(CASES / "ranges" / f"{name}.toml"))
    assert found.verdict == "certified"
    assert 1 - Fraction(loss) <= Fraction(found.key_length, expected["least_found"]) <= 1
    assert found.enclosures["unrounded_length"].upper >= expected["most_found"]
    assert verify.check(found.to_dict()).key_length == found.key_length
