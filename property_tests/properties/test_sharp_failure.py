"""How often simulated attacks break the sharp analysis's two bounds, with a large ε and a small N.

Eve keeps one measurement for a block of rounds, and chooses the next from all that has happened.
The events of a block are drawn from their exact multinomial distribution.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.stats import binom

import support
from qkdcert import numerics
from support.attacks import KINDS, Attack
from support.edits import edited, transmittance
from support.sharp_rounds import Round, event_scores
from support.sharp_runs import observing, weighted

EPSILON, TRIALS, BLOCKS, PHOTONS = 0.1, 2000, 100, 7
SURPRISE = -math.log(EPSILON)
MOST_FAILURES = binom.isf(1e-6, TRIALS, EPSILON)
"""A bound that holds fails more often than this in one simulation of a million."""
STAGES = {"singles": "key_singles_lower", "phase": "phase_errors_upper"}


@cache
def run_with(weights):
    run = replace(support.load_case("sharp/observed"), observed=None, rounds=10**6)
    run = edited(edited(run, "security", epsilon_pe="0.2"), "channel", distance_km=0)
    if weights == "tuned":
        return numerics.sharp.with_weights(replace(run, weights=None))
    if weights == "stored":
        # Tuned for a long link, they leave almost no drift, so Eve can stop at no cost.
        return run
    # These leave a large drift, which Eve can attain.
    return weighted(run, ("0.006", ["0.006"] * 4, [0] * 4), ("0.006", [0] * 4, ["-0.02"] * 4))


@cache
def model():
    return Round(run_with("plain"), PHOTONS)


def chances_of(measurement):
    return np.maximum(model().chances(measurement).sum(axis=0), 0)


def drawn(generator, rounds, chances):
    """Indexed [trial, event]. Most rounds have no event."""
    idle = 1 - chances.sum(axis=-1, keepdims=True)
    return generator.multinomial(rounds, np.append(chances, idle, axis=-1), TRIALS)[:, :-1]


def steady(kind, strength):
    def attack(run, name, costs, generator):
        eve = Attack(kind, strength, 0.5, 0, KINDS[kind])
        link = transmittance(run.channel), float(run.channel.dark_count)
        measurement = [eve.outcomes(eve, n, *link, []) for n in range(PHOTONS + 1)]
        return drawn(generator, run.rounds, chances_of(measurement))

    return attack


def greedy(run, name, costs, generator):
    """The measurement with the largest mean of e^W, in every round."""
    best = model().best_measurement(np.expm1(event_scores(run, name)))
    return drawn(generator, run.rounds, chances_of(best))


def adaptive(run, name, costs, generator):
    """Eve gambles at nearly fair odds until the bound is broken, and from then on blocks all.

    Such optional stopping is what makes Markov's inequality tight. She lets through so few pulses
    that a block seldom overshoots by much.
    """
    scores = event_scores(run, name)
    gains = np.expm1(scores)
    chances = chances_of(model().best_measurement(gains + 0.02 * gains**2))
    length = run.rounds // BLOCKS
    chances *= min(1, 0.1 / (length * chances @ gains**2))
    events = np.zeros((TRIALS, len(scores)), dtype=int)
    for _ in range(BLOCKS):
        events += drawn(generator, length * (events @ scores <= costs), chances)
    return events


ATTACKS = {
    "honest": steady("honest", 0.2),
    "photon-number splitting": steady("photon-number splitting", 0.5),
    "intercept-resend": steady("intercept-resend", 0.3),
    "greedy": greedy,
    "adaptive": adaptive,
}


def costs_of(run, name, drift_share=1, surprise_share=1):
    """N ln(1 + c) + ln(1/ε) with the product's c, or less for a weakened bound."""
    c = getattr(numerics.key_length(run), f"{name}_drift")
    return run.rounds * math.log1p(drift_share * c) + surprise_share * SURPRISE


def simulated(run, name, attack, costs):
    """Each trial's observed counts, its bound, and whether that fails. Eve knows the costs."""
    events = ATTACKS[attack](run, name, costs, np.random.default_rng(14))
    seen, singles, phase_errors = model().tallies(events)
    scores = getattr(run.weights, name)
    surplus = (seen @ np.array(scores.key + scores.test, dtype=float) - costs) / float(scores.scale)
    bounds = np.maximum(surplus if name == "singles" else -surplus, 0)
    return seen, bounds, bounds > singles if name == "singles" else bounds < phase_errors


@pytest.mark.parametrize("attack", ATTACKS)
@pytest.mark.parametrize("name", STAGES)
@pytest.mark.parametrize("weights", ["tuned", "stored", "plain"])
def test_no_attack_breaks_a_bound_more_often_than_epsilon(weights, name, attack):
    run = run_with(weights)
    seen, bounds, failed = simulated(run, name, attack, costs_of(run, name))
    assert failed.sum() <= MOST_FAILURES

    # These are the product's bounds, in trials that fail as in those that do not. With so large
    # an ε it refuses some counts as more than their pulses, and then claims no bound.
    compared = 0
    for trial in np.argsort(failed, kind="stable")[[0, 1, 2, -3, -2, -1]]:
        counts = seen[trial].tolist()
        found = getattr(numerics.key_length(observing(run, counts[:4], counts[4:])), STAGES[name])
        if found is not None:
            assert found == pytest.approx(bounds[trial], rel=1e-9, abs=1e-6)
            compared += 1
    assert compared >= 3


@pytest.mark.parametrize("name", STAGES)
@pytest.mark.parametrize(
    ("weights", "attack", "weakening"),
    [("stored", "adaptive", {"surprise_share": 0.7}), ("plain", "greedy", {"drift_share": 0.99})],
    ids=["0.7 ln(1/ε)", "0.99 c"],
)
def test_the_simulation_catches_a_weakened_bound(weights, attack, weakening, name):
    run = run_with(weights)
    *_, failed = simulated(run, name, attack, costs_of(run, name, **weakening))
    assert failed.sum() > MOST_FAILURES
