from copy import copy
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import pytest
from flint import arb

from core.enclosing import assert_is, assert_keeps_radii, raises
from core.ranges.forms import variable
from core.runs import OBSERVED, PASSIVE, leaking, recording, request, truth
from qkdcert import records
from qkdcert.verify.checker.passive import experiment
from qkdcert.verify.checker.passive.experiment import Counts, Expected
from qkdcert.verify.checker.passive.states import setting
from support.edits import edited


@pytest.mark.parametrize("name", ["key_intervals", "test_intervals"])
def test_the_size_of_a_certificate_is_limited(name):
    def source(settings):
        intervals = [[Fraction(j, 32), Fraction(j + 1, 32)] for j in range(settings)]
        return replace(PASSIVE.source, **{name: intervals})

    key = "analysis.photon_cutoff times the number of settings"
    assert experiment.require_size(source(16), 32) is None
    with raises(records.InputError, f"{key}: found 513; allowed: at most 512 in a certificate"):
        experiment.require_size(source(19), 27)


def test_extra_bits_follow_the_smallest_edge_up_to_a_limit():
    source = PASSIVE.source
    assert experiment.extra_bits(source, 2) == 3 * 4
    assert experiment.extra_bits(replace(source, test_intervals=[[0, "2/31"]]), 2) == 3 * 5
    assert experiment.extra_bits(replace(source, key_intervals=[[0, 1e-30]]), 40) == 4096


def test_the_expected_counts_are_the_references():
    run = edited(PASSIVE, "channel", misalignment=0.01)
    run = edited(run, "source", key_intervals=[[0, 0.125], [0.75, 1], [0.125, 0.375]])
    regions = experiment.regions_of(run, 1, 40)
    keys = [cap and setting(cap, 1) for cap in map(regions.key, run.source.key_intervals)]
    tests = [setting(regions.test(each), 1) for each in run.source.test_intervals]
    found = dict(experiment.expected_counts(run, keys, tests).stages())
    assert list(found) == ["expected_key_counts", "expected_test_errors", "expected_key_errors"]
    for name, value in found.items():
        assert_is(value, getattr(truth(run), name), 1e-5)
    assert experiment.expected_counts(SimpleNamespace(channel=None), keys, tests) is None


def test_given_counts_become_balls():
    assert experiment.given(None) is None
    assert vars(experiment.given(OBSERVED.observed)) == {
        "key_counts": [1847000, 20131000],
        "test_errors": [1830, 19900],
    }


def test_a_stated_leakage_stays_exact_and_observed_errors_give_the_rate():
    assert experiment.leakage_of(leaking(OBSERVED, "1/3"), None, request()) == Fraction(1, 3)
    run = edited(OBSERVED, "observed", key_errors=21978000 // 2)
    assert_is(experiment.leakage_of(run, None, request()), Fraction(11, 10) * 21978000)


def test_the_last_formula():
    """The constant is log2(2^(3 + 2·5 + 7) / 2), and h(1/4) = 2 − (3/4) log2 3."""
    security = SimpleNamespace(
        epsilon_cor=Fraction(1, 8), epsilon_pa=Fraction(1, 32), delta=Fraction(1, 128)
    )
    found = experiment.secret_bits(arb(1000), arb(0.25), arb(100), security)
    assert found.overlaps(750 * arb(3).log() / arb(2).log() - 1000 - 100 - 19)
    assert found.rad() < 1e-10
    assert_keeps_radii(experiment.secret_bits, arb(1000, 9), arb(0.25, 0.01), arb(100, 9), security)


def test_the_leakage_is_charged_on_the_observed_bits_since_format_2():
    expected = Expected([arb(600), arb(400)], [], [arb(300), arb(200)])
    assert_is(experiment.leakage_of(OBSERVED, expected, request(1)), 1100)
    assert_is(experiment.leakage_of(OBSERVED, expected, request(2)), Fraction(11, 10) * 21978000)
    assert_is(experiment.leakage_of(PASSIVE, expected, request(2)), 1100)
    assert experiment.leakage_of(OBSERVED, Expected([arb(0)], [], [arb(0)]), request(2)).is_zero()


def test_the_leakage_gets_the_witnesses_of_the_request():
    run, asked = edited(PASSIVE, "error_correction", model="logM"), []
    expected = Expected([arb(100)], [], [arb(10)])
    experiment.leakage_of(run, expected, replace(request(), witnesses=recording(asked)))
    assert asked == ["leakage"]


def in_a_box(section, **balls):
    run = copy(PASSIVE)
    vars(run)[section] = record = copy(getattr(run, section))
    vars(record).update(balls)
    return run


@pytest.mark.parametrize(
    ("section", "name", "value"),
    [
        ("source", "nu_t", variable(0, "0.06", "0.061")),
        ("source", "key_intervals", ((0, variable(0, "0.1", "0.11")),)),
        ("source", "test_intervals", ((0, variable(0, "0.1", "0.11")),)),
        ("channel", "loss_db", variable(0, 1, 2)),
    ],
    ids=range(4),
)
def test_a_range_in_the_source_or_the_channel_gets_regions_that_follow_it(section, name, value):
    found = experiment.regions_of(in_a_box(section, **{name: value}), 2, 8)
    assert type(found).__name__ == "RangedRegions"


def test_extra_bits_follow_the_lower_end_of_an_edge():
    run = in_a_box("source", test_intervals=((0, variable(0, "2/31", "0.1")),))
    assert experiment.extra_bits(run.source, 2) == 3 * 5


def test_exact_inputs_get_plain_regions():
    assert type(experiment.regions_of(PASSIVE, 2, 8)).__name__ == "Regions"
    no_channel = SimpleNamespace(source=PASSIVE.source, channel=None)
    assert type(experiment.regions_of(no_channel, 2, 8)).__name__ == "Regions"


def test_in_one_row_the_key_counts_come_first():
    assert Counts([1, 2], [3]).in_one_row == [1, 2, 3]
