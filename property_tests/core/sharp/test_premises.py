from types import SimpleNamespace

import pytest
from flint import arb

from core.enclosing import OVERLAP, raises
from qkdcert.verify.checker.balls import Infeasible, Undecided
from qkdcert.verify.checker.passive.experiment import Counts
from qkdcert.verify.checker.sharp import premises
from qkdcert.verify.checker.sharp.drift import Basis

RUN = SimpleNamespace(
    rounds=1600, inner_tests=(None, 0), observed=SimpleNamespace(key_counts=[300, 400])
)
SETTING = SimpleNamespace(probability=arb(1) / 3, singles_probability=arb(1) / 6)
BASIS = Basis([None, SETTING, SETTING], arb(0.25))
# About 133.3 pulses are sent in a setting, or 133.3 single photons in both. With that mean,
# x ln(x/mean) − (x − mean) passes 10 between x = 188 and x = 189.
SURPRISE = arb(10)


def placed(key_counts, test_errors):
    counts = Counts(list(map(arb, key_counts)), list(map(arb, test_errors)))
    return premises.require_placeable(RUN, counts, BASIS, "guesses")


def test_a_shell_cannot_have_a_negative_count():
    assert placed([0, 5, 5], [0, 0.5]) is None
    message = (
        "guesses.test_errors[1] is less than the count of an interval inside its own. Each count "
        "of nested intervals has to cover its whole interval"
    )
    with raises(Infeasible, message):
        placed([0, 5, 5], [0, -0.5])


def test_a_range_from_zero_is_no_negative_count():
    assert placed([0, 5, 5], [arb(1, 1), 7]) is None


def test_an_empty_interval_has_no_count():
    message = "guesses.key_counts[0] is positive, but the source never reaches its interval"
    with raises(Infeasible, message):
        placed([0.5, 0, 0], [0, 0])


@pytest.mark.parametrize("middle", [-0.5, 0.5])
def test_a_count_that_may_be_misplaced_is_undecided(middle):
    for counts in (([arb(middle, 1), 0, 0], [0, 0]), ([0, 0, 0], [0, arb(middle, 1)])):
        with raises(Undecided, OVERLAP):
            placed(*counts)


def pulses(count):
    counts = [arb(0), arb(0), arb(count)]
    return premises.require_enough_pulses(RUN, "test_errors", counts, BASIS, SURPRISE)


@pytest.mark.parametrize("count", [0, 1, 133, 188, arb(60, 60), arb(133, 1)])
def test_a_count_may_be_what_chance_allows_of_its_pulses(count):
    assert pulses(count) is None


def test_a_count_below_a_wide_mean_is_not_too_many():
    assert not premises._too_many(arb(0), arb(1000, 500), SURPRISE)


def test_a_count_cannot_be_more():
    message = (
        "observed.test_errors[2] stands for 189 events, but only about 133.3 pulses of its "
        "interval were sent and sifted"
    )
    with raises(Infeasible, message):
        pulses(189)


@pytest.mark.parametrize("count", [arb(188, 1), arb(189, 1), arb(120, 80)])
def test_a_count_that_may_be_more_is_undecided(count):
    with raises(Undecided, OVERLAP):
        pulses(count)


def bounds(singles, errors=0):
    return premises.require_possible_bounds(RUN, BASIS, arb(singles), arb(errors), SURPRISE)


def test_the_single_photons_are_at_most_those_sent_and_those_detected():
    assert bounds(188) is None
    message = (
        "the bound of 189 single-photon events exceeds the 133.3 or so single photons that were "
        "sent in the key basis"
    )
    with raises(Infeasible, message):
        bounds(189)
    with pytest.raises(Infeasible, match="exceeds all 700 detections"):
        bounds(701)


def test_the_bound_on_the_phase_errors_is_not_negative():
    message = (
        "the bound on the phase errors is negative, -0.1235: no channel gives so few test errors "
        "beside these key counts"
    )
    with raises(Infeasible, message):
        bounds(100, -0.123456)
    for middle in (-0.5, 0.5):
        with raises(Undecided, OVERLAP):
            bounds(100, arb(middle, 1))
