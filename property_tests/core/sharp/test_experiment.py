from copy import copy
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from flint import arb

from core.enclosing import assert_is, holds, raises
from core.ranges.forms import variable
from core.runs import BITS, SHARP, truth
from core.sharp.experiments import SEEN, floats, rounds_of
from qkdcert import records
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.passive.experiment import Expected
from qkdcert.verify.checker.sharp.experiment import Experiment, experiment_of
from support.edits import edited

EMPTY = edited(SHARP, "source", key_intervals=[[0, 0.125], [0.75, 1]])


def experiment(run):
    """Afresh, as this module is what is tested."""
    return experiment_of(run, BITS)


@pytest.mark.parametrize("run", [SHARP, EMPTY], ids=["filled", "empty"])
def test_the_source_and_the_design_are_the_references(run):
    found, true = experiment(run), truth(run).stages()
    stages = dict(found.source_stages()) | dict(found.over_own_intervals(found.expected).stages())
    assert len(stages) == 8
    for name, value in stages.items():
        assert_is(value, true[name], 1e-9)


@pytest.mark.parametrize("run", [SHARP, EMPTY], ids=["filled", "empty"])
def test_the_pulses_beyond_the_cutoff_are_all_the_others(run):
    model = rounds_of(run)
    beyond = {
        region: sent - sum(np.trace(x, axis1=1, axis2=2) for x in model.states[region])
        for region, sent in model.sent.items()
    }
    true = run.rounds * np.concatenate([beyond["R"] + beyond["L"], beyond["H"] + beyond["V"]])
    assert floats(experiment(run).beyond_cutoff) == pytest.approx(true, rel=1e-6)


def test_each_inequality_gets_half_of_epsilon_pe():
    found = experiment(SHARP).surprise
    assert_is((-found).exp(), Fraction(1, 2 * 10**9))
    assert not found.is_exact()


def test_counts_and_guesses_are_given_by_shell():
    guesses = records.PassiveGuesses(key_counts=[1, 2], test_errors=["1/3", "1/3"])
    found = experiment(replace(SEEN, guesses=guesses))
    assert_is(found.observed.in_one_row, [1847000, 20131000, 1830, 18070])
    assert_is(found.guesses.in_one_row, [1, 2, "1/3", 0])
    assert found.guesses.test_errors[1].is_zero()
    assert (experiment(SHARP).observed, experiment(SHARP).guesses) == (None, None)


def test_a_nested_interval_has_the_errors_of_all_shells_inside_it():
    run = replace(SHARP, weights=None)
    run = edited(run, "source", test_intervals=[[0, 0.375], [0, 0.125], [0, 0.25]])
    in_shells = Expected([], [arb(1, 0.5), arb(10), arb(100)], [])
    found = Experiment(run, *[None] * 5).over_own_intervals(in_shells).test_errors
    assert (holds(found[0], 110.5, 111.5), found[1:]) == (True, [10, 110])


def test_edges_whose_order_a_box_cannot_tell_are_undecided():
    def with_outer(edge):
        run = copy(SHARP)
        vars(run)["source"] = source = copy(run.source)
        vars(source)["test_intervals"] = ((0, variable(0, "0.1249999", "0.125")), (0, edge))
        return experiment_of(run, 32)

    assert len(with_outer(Fraction("0.375")).test.settings) == 2
    with raises(Undecided, "the ranges of two edges are too close to tell their order"):
        with_outer(Fraction("0.125") + Fraction(1, 10**40))


def test_exact_edges_are_told_apart_in_whichever_order_they_come():
    intervals = [[0, Fraction(k, 7)] for k in range(1, 6)]
    run = edited(replace(SHARP, weights=None), "source", test_intervals=intervals)
    assert len(experiment(run).test.settings) == 5
