"""The probability that a Kato bound is wrong, computed without sampling."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy.stats import binom

from support.dice import rolled
from support.engines import each_engine, on_both_engines

BOUNDS = ("kato_lower", "kato_upper", "reverse_kato_lower", "reverse_kato_upper")
# In a longer block, counts are followed this far and the rest of the mass counts as failure.
WINDOW, LARGEST_MEAN = 250, 100
# The adversary picks each round's probability from the multiples of 1/LEVELS.
LEVELS = 10
# A bound that meets the truth within its rounding has not failed.
TIE = 1e-9


class Design(NamedTuple):
    bound: str
    rounds: int
    epsilon: float
    guess: float

    def __call__(self, engine, values):
        function = getattr(engine.module, self.bound)
        return np.array([float(function(self.rounds, self.epsilon, x, self.guess)) for x in values])

    def failures(self, engine, counts, sums):
        """Whether the bound is wrong, for each count (rows) and sum of probabilities (columns)."""
        if self.bound.startswith("reverse"):
            excess = self(engine, sums.tolist()) - counts[:, None]
        else:
            excess = self(engine, counts.tolist())[:, None] - sums
        return (excess if self.bound.endswith("lower") else -excess) > TIE


@rolled(6)
def binomial_designs(dice):
    rounds = int(dice.magnitude(1e3, 1e15) if dice.one_in(2) else dice.magnitude(1, WINDOW))
    guess = float(dice.between(0, rounds if rounds <= WINDOW else LARGEST_MEAN))
    return Design("", rounds, float(dice.magnitude(1e-20 if dice.one_in(2) else 1e-3, 0.9)), guess)


@rolled(3)
def short_designs(dice):
    rounds = dice.pick(range(1, 33))
    return Design("", rounds, float(dice.magnitude(1e-6, 0.9)), float(dice.between(0, rounds)))


def worst_binomial(engine, design):
    """The largest failure probability over the means that are worst for each count."""
    counts = np.arange(min(design.rounds, WINDOW) + 1)
    largest = design.rounds if design.rounds <= WINDOW else LARGEST_MEAN
    if design.bound.startswith("reverse"):
        means = np.linspace(0, largest, 201)
    else:
        beyond = -2 * TIE if design.bound.endswith("lower") else 2 * TIE
        means = np.clip(design(engine, counts.tolist()) + beyond, 0, largest)
    law = binom(design.rounds, means / design.rounds)
    failed = (law.pmf(counts[:, None]) * design.failures(engine, counts, means)).sum(axis=0)
    return (failed + law.sf(counts[-1])).max()


def worst_adversary(engine, design):
    """The best chance to break the bound, picking each probability from the history so far."""
    counts, sums = np.arange(design.rounds + 1), np.arange(design.rounds * LEVELS + 1) / LEVELS
    chance = design.failures(engine, counts, sums).astype(float)
    for played in reversed(range(design.rounds)):
        width = played * LEVELS + 1
        options = (chance[:, level : level + width] for level in range(LEVELS + 1))
        chance = np.max(
            [
                level / LEVELS * later[1:] + (1 - level / LEVELS) * later[:-1]
                for level, later in enumerate(options)
            ],
            axis=0,
        )
    return chance.item()


@on_both_engines(30, 6, design=binomial_designs())
def test_binomial_counts_break_a_bound_with_probability_at_most_epsilon(engine, design):
    for bound in BOUNDS:
        assert worst_binomial(engine, design._replace(bound=bound)) <= design.epsilon


@on_both_engines(40, 10, design=short_designs())
def test_no_adaptive_adversary_breaks_a_bound_more_often_than_epsilon(engine, design):
    for bound in BOUNDS:
        assert worst_adversary(engine, design._replace(bound=bound)) <= design.epsilon


@each_engine
@pytest.mark.parametrize("bound", BOUNDS)
def test_adapting_beats_every_binomial_and_comes_close_to_epsilon(engine, bound):
    design = Design(bound, rounds=30, epsilon=0.1, guess=15)
    fixed, adaptive = worst_binomial(engine, design), worst_adversary(engine, design)
    assert design.epsilon / 10 < fixed < adaptive <= design.epsilon
    assert adaptive > design.epsilon / 3
