from copy import copy
from dataclasses import replace
from fractions import Fraction

import pytest
from flint import arb

from core.enclosing import assert_is, assert_keeps_radii, ends, holds, raises
from core.ranges.forms import variable
from core.runs import OBSERVED, SHARP, codes, collected, leaking, request, truth
from qkdcert import records
from qkdcert.verify.checker.balls import Infeasible, Undecided
from qkdcert.verify.checker.sharp import length
from support.edits import edited

SEEN = replace(SHARP, observed=OBSERVED.observed)


RUNS = {
    "simulated": SHARP,
    "observed": SEEN,
    "no channel": replace(leaking(SEEN, 3 * 10**6), channel=None),
    "weights past every kink": replace(
        SHARP,
        weights=records.Weights(
            **{name: replace(x, test=[1e-3, -1e-4]) for name, x in vars(SHARP.weights).items()}
        ),
    ),
    "no key": replace(SHARP, rounds=10**4),
    "empty interval and shells out of order": replace(
        SHARP,
        source=replace(
            SHARP.source,
            key_intervals=[[0, 0.125], [0.125, 0.375], [0.75, 1]],
            test_intervals=[[0, 0.375], [0, 0.125], [0, 0.25]],
        ),
        weights=records.Weights(
            **{
                name: replace(x, key=[*x.key, 1], test=[x.test[1], *x.test])
                for name, x in vars(SHARP.weights).items()
            }
        ),
    ),
}


def derived(run, bits=48, **changes):
    return collected(length.stages(run, replace(request(bits=bits), **changes)))


@pytest.mark.parametrize("name", RUNS)
def test_every_stage_is_the_references(name):
    (found, concerns, stop), true = derived(RUNS[name], bits=64), truth(RUNS[name]).stages()
    assert (found.keys(), concerns, stop) == (true.keys(), [], None)
    for stage, value in true.items():
        assert_is(found[stage], value, 1e-9)


def test_a_run_needs_its_weights_and_a_limited_size():
    with pytest.raises(records.InputError, match="weights: found nothing"):
        derived(replace(SHARP, weights=None))
    large = copy(SHARP)
    vars(large)["source"] = replace(SHARP.source, test_intervals=[[0, 0.5]] * 9)
    vars(large)["analysis"] = records.SharpOptions(photon_cutoff=57)
    with pytest.raises(records.InputError, match="found 513; allowed: at most 512"):
        derived(large)


@pytest.mark.parametrize("bounds", [(0, 0), (0, 9), (9, 4.5), (9, 9)])
def test_the_phase_error_is_a_half_without_singles_and_at_most(bounds):
    assert ends(length._phase_error(*map(arb, bounds))) == (0.5, 0.5)


def test_less_than_one_single_photon_is_not_none():
    assert_is(length._phase_error(arb(0.5), arb(0.125)), 0.25)
    assert_keeps_radii(length._phase_error, arb(9, 1), arb(2, 1))


@pytest.mark.parametrize("shift", [-0.5, 0.5, 1])
def test_the_phase_error_is_unknown_while_the_singles_may_be_none(shift):
    found = length._phase_error(arb(shift * arb(0, 1).rad(), 1), arb(0))
    assert holds(found, 0, 0.5)
    assert found.rad() < 0.251


GUESSES = records.PassiveGuesses(key_counts=[1, 2], test_errors=[4, 3])
EMPTY = edited(SHARP, "source", key_intervals=[[0, 0.125], [0.75, 1]])
INFEASIBLE = {
    "guesses.key_counts[1] is positive": replace(
        EMPTY, guesses=replace(GUESSES, test_errors=[0, 0])
    ),
    "observed.key_counts[1] is positive": replace(EMPTY, observed=SEEN.observed),
    "guesses.test_errors[1] is less": replace(SHARP, guesses=GUESSES),
    "observed.test_errors[1] is less": edited(SEEN, "observed", test_errors=[4, 3]),
    "key_counts[0] stands for 200000000 events, but only about 1.629e+8": edited(
        SEEN, "observed", key_counts=[2 * 10**8, 0]
    ),
    "observed.test_errors[1] stands for 29999000": edited(
        SEEN, "observed", test_errors=[1000, 3 * 10**7]
    ),
    "exceeds all 20131000 detections": edited(
        SEEN, "observed", key_counts=[0, 20131000], test_errors=[0, 0]
    ),
    "phase errors is negative": edited(SEEN, "observed", test_errors=[900, 9000]),
}


@pytest.mark.parametrize("cause", INFEASIBLE)
def test_counts_that_no_channel_gives_stop_the_derivation_where_the_reference_stops(cause):
    (found, _, stop), true = derived(INFEASIBLE[cause]), truth(INFEASIBLE[cause])
    assert (type(stop), cause in str(stop), true.infeasible) == (Infeasible, True, True)
    assert found.keys() == true.stages().keys()
    formulas, _, stop = derived(INFEASIBLE[cause], tests_premises=False)
    assert (stop, "unrounded_length" in formulas) == (None, True)


def test_equal_fractions_in_nested_intervals_leave_exactly_no_errors():
    guesses = records.PassiveGuesses(key_counts=[1, 2], test_errors=["1/3", "1/3"])
    assert length._in_shells(SHARP, guesses).test_errors[1].is_zero()
    assert derived(replace(SHARP, guesses=guesses))[2] is None


def test_a_design_is_not_tested_as_if_it_were_observed(monkeypatch):
    monkeypatch.delattr(length, "require_possible_bounds")
    assert derived(SHARP)[0]["unrounded_length"] > 1


def test_a_negative_bound_on_the_errors_is_shown_as_none():
    assert derived(INFEASIBLE["phase errors is negative"])[0]["phase_errors_upper"].is_zero()


@pytest.mark.parametrize(
    ("run", "code"),
    [
        (leaking(SEEN, 0), "leakage_below_shannon_limit"),
        (edited(SHARP, "security", epsilon_pa=0.5, delta=0.5), "no_security"),
        (leaking(edited(SEEN, "observed", key_errors=0), 3 * 10**6), "impossible_errors"),
        (
            replace(SEEN, guesses=records.PassiveGuesses(**SEEN.observed.lists())),
            "guesses_equal_counts",
        ),
        (
            leaking(edited(SEEN, "observed", test_errors=[9000, 19900]), 3 * 10**6),
            "impossible_counts",
        ),
    ],
    ids=["leakage", "security", "key errors", "guesses", "counts"],
)
def test_the_premises_are_tested_before_the_length(run, code):
    found, concerns, _ = derived(run)
    assert (codes(concerns), found["unrounded_length"] > 1) == ([code], True)


def test_edges_whose_order_a_box_cannot_tell_are_undecided():
    def stop(outer):
        run = copy(SHARP)
        vars(run)["source"] = source = copy(run.source)
        vars(source)["test_intervals"] = ((0, variable(0, "0.1249999", "0.125")), (0, outer))
        return derived(run, bits=32)[2]

    assert stop(Fraction("0.375")) is None
    with raises(Undecided, "the ranges of two edges are too close to tell their order"):
        raise stop(Fraction("0.125") + Fraction(1, 10**40))
