from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from flint import arb

from core.runs import leaking, offering, request
from core.sharp.experiments import SEEN, experiment, floats, mean_counts
from qkdcert import numerics, records
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.rules import Concern, Witness
from qkdcert.verify.checker.sharp import tracing
from qkdcert.verify.checker.sharp.drift import bets, excess
from support.edits import edited
from support.sharp_rounds import linear_projectors

NOT_BEST = "nothing in the certificate shows that they are the best ones for it"
GUESSES = records.PassiveGuesses(key_counts=[1500000, 16400000], test_errors=[3000, 33000])


@cache
def tuned(run):
    return numerics.sharp.with_weights(replace(run, weights=None))


def untraced(run, witnesses=None):
    return list(tracing.untraced(experiment(run), witnesses or request().witnesses))


def warning(why):
    cause = (
        f"The weights cannot be traced to the design: {why}. If they were chosen after the counts "
        "were seen, the bound does not hold."
    )
    remedy = (
        "Ask whether they were fixed before the run. qkdcert certify on this file tests them too."
    )
    return [Concern("weights_untraced", cause, remedy, voids=False)]


def test_weights_are_traced_to_the_design_that_they_were_tuned_on():
    guessed = replace(SEEN, guesses=GUESSES)
    assert untraced(tuned(SEEN)) == untraced(tuned(guessed)) == []
    assert untraced(replace(SEEN, weights=tuned(guessed).weights)) == warning(NOT_BEST)
    assert untraced(replace(guessed, weights=tuned(SEEN).weights)) == warning(NOT_BEST)


@pytest.mark.parametrize("name", ["singles", "phase"])
def test_each_inequality_has_to_have_its_best_scale(name):
    """Weights for a smaller ε stay on the same kinks, and differ in little but their size."""
    other = tuned(edited(SEEN, "security", epsilon_pe=1e-11)).weights
    assert untraced(edited(tuned(SEEN), "weights", **{name: vars(other)[name]})) == warning(
        NOT_BEST
    )


def test_weights_without_a_design_are_untraced():
    assert untraced(replace(leaking(SEEN, 10**6), channel=None)) == warning("the run states none")


def test_simulated_counts_leave_no_room_for_hindsight():
    assert untraced(edited(SEEN, "observed", simulated=True)) == []


def test_a_missing_or_false_witness_traces_nothing():
    def withheld(problem):
        raise Undecided

    for witnesses in (withheld, offering(None), offering({"vacuum": Fraction(2)})):
        assert untraced(tuned(SEEN), witnesses) == warning(NOT_BEST)


def test_a_strategy_that_cannot_be_posed_withholds_no_key(monkeypatch):
    def inexact(matrix):
        raise Undecided

    monkeypatch.setattr(tracing, "eigenbasis", inexact)
    assert untraced(tuned(SEEN)) == warning(NOT_BEST)


@pytest.mark.parametrize(
    ("factor", "is_best"), [(0.999, True), (1.001, False), (arb(1, 0.1), False)]
)
def test_the_loss_may_be_a_hundredth_and_a_millionth_of_the_sifted_bits(
    monkeypatch, factor, is_best
):
    found = experiment(SEEN)
    bet, _ = bets(SEEN, found.key, found.test)
    allowed = 0.01 + 1e-6 * 1.294e-3 * floats(found.expected.key_counts).sum()
    monkeypatch.setattr(tracing, "relative_entropy", lambda *_: arb(allowed) * factor)
    assert tracing._is_best(found, bet, found.expected, offering({})) is is_best


DEEPER = edited(SEEN, "analysis", photon_cutoff=3)
MIXED_SIGNS = edited(
    DEEPER,
    "weights",
    singles=records.SinglesScores(scale=0.5, key=[-0.5, 0.05], test=[0.5, -0.003]),
    phase=records.PhaseScores(scale=0.25, key=[0.3, -0.0025], test=[-0.5, 0.04]),
)


ONE_SHELL = replace(
    MIXED_SIGNS,
    source=replace(SEEN.source, test_intervals=[[0, 0.375]]),
    observed=None,
    weights=records.Weights(
        **{name: replace(x, test=x.test[:1]) for name, x in vars(MIXED_SIGNS.weights).items()}
    ),
)


def strategies(run):
    found = experiment(run)
    return [
        (x, tracing._strategy(found, x, found.expected)) for x in bets(run, found.key, found.test)
    ]


def test_the_best_move_of_each_choice_attains_the_drift():
    for bet, strategy in strategies(MIXED_SIGNS):
        best = [
            min(choice, key=lambda name: float(choice[name][-1])) for choice in strategy.choices
        ]
        made = {
            x: Fraction(1)
            for x, each in zip(best, strategy.choices, strict=True)
            if each[x][-1] < 0
        }
        assert {"click", "error", "tail"} <= {name.partition("(")[0] for name in made}
        assert abs(strategy.means(made)[-1]) < 1e-9 * SEEN.rounds * bet.drift


def test_a_strategy_aims_at_the_design_its_bound_and_no_shortfall():
    found = experiment(DEEPER)
    for (bet, strategy), sign in zip(strategies(DEEPER), (1, -1), strict=True):
        bound = sign * excess(bet, found.expected, SEEN.rounds, found.surprise)
        assert floats(strategy.counts).tolist() == [
            *floats(found.expected.in_one_row),
            float(bound),
            0,
        ]
        assert floats(strategy.idle).tolist() == [0] * 5 + [float(SEEN.rounds * bet.drift)]
    assert [each.name for _, each in strategies(DEEPER)] == ["weights.singles", "weights.phase"]


@pytest.mark.parametrize("move", ["vacuum", "right", "wrong"])
def test_the_counts_of_a_move_are_tilted_by_their_scores(move):
    horizontal, vertical = linear_projectors(1)
    photons, outcomes = {
        "vacuum": (0, [[[0.5]], [[0.5]]]),
        "right": (1, [horizontal, vertical]),
        "wrong": (1, [vertical, horizontal]),
    }[move]
    plain = mean_counts(ONE_SHELL, photons, outcomes)
    bonuses = {"vacuum": (0, 0), "right": (-0.5, 0), "wrong": (-0.5, 0.25)}[move]
    for (bet, strategy), bonus in zip(strategies(ONE_SHELL), bonuses, strict=True):
        scores = floats([*(w + bonus for w in bet.scores.key), *bet.scores.test])
        tilted = plain * np.exp(scores)
        true = [*tilted, tilted[:2].sum() if bonus else 0, (plain - tilted).sum()]
        [found] = (choice[move] for choice in strategy.choices if move in choice)
        assert floats(found) == pytest.approx(true, rel=1e-8)


def test_the_error_terms_come_in_one_order_whatever_the_eigenvectors():
    for _, strategy in strategies(MIXED_SIGNS):
        moves = {name: means for choice in strategy.choices for name, means in choice.items()}
        gains = [-float(moves[f"error(3,{k})"][-1]) for k in range(4)]
        assert gains == sorted(gains)
        assert not floats(moves["error(3,0)"][:2] + moves["click(3,0)"][2:5]).any()


def test_the_witness_is_asked_for_the_runs_own_drift():
    asked = []
    untraced(MIXED_SIGNS, lambda problem: asked.append(problem) or Witness({}, {}))
    (_, own), _ = strategies(MIXED_SIGNS)
    assert [(each.name, float(each.idle[-1])) for each in asked] == [
        (own.name, float(own.idle[-1]))
    ]
