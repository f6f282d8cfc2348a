"""Bounds between a count and its mean fail no more often than they claim, by exact sums."""

import math
from fractions import Fraction

import numpy as np
import pytest
from flint import arb
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

import support
from qkdcert.numerics.active import deviations as fast
from qkdcert.numerics.active import mismatch as fast_mismatch
from qkdcert.reference.active import deviation as precise
from qkdcert.reference.active import mismatch as precise_mismatch
from qkdcert.reference.precision import real, working
from qkdcert.verify.checker.decoy.deviations import deviation_of
from support.dice import magnitudes, rolled
from support.distributions import poisson_binomial

EPSILONS = magnitudes(1e-14, 0.3)
DEVIATIONS = ("hoeffding", "azuma", "chernoff")


def fast_range(name, epsilon, count, trials):
    beta = -math.log(epsilon)
    widening = 2 if name == "azuma" else 1
    bound = fast.Chernoff(beta) if name == "chernoff" else fast.Hoeffding(beta, widening)
    below, above = bound.reaches([count, trials - count])
    return count - below[0], count + above[0]


def reference_range(name, epsilon, count, trials):
    widening = 2 if name == "azuma" else 1
    bound = (
        precise.Chernoff(epsilon) if name == "chernoff" else precise.Hoeffding(epsilon, widening)
    )
    with working(128):
        return bound.mean_range(real(count), real(trials))


def core_range(name, epsilon, count, trials):
    return deviation_of(name, -arb(float(epsilon)).log()).limits(arb(count), arb(trials))


each_range = pytest.mark.parametrize("mean_range", [fast_range, reference_range, core_range])


def fast_counts(epsilon, mean):
    return [end(mean, -math.log(epsilon)) for end in (fast.count_lower, fast.count_upper)]


def reference_counts(epsilon, mean):
    bound = precise.Chernoff(epsilon)
    with working(128):
        return [float(end(real(mean))) for end in (bound.count_lower, bound.count_upper)]


each_count_range = pytest.mark.parametrize("count_range", [fast_counts, reference_counts])


@rolled(8)
def independent_trials(dice):
    """Each trial's chance: all alike, which gives the binomial, or in three unlike groups."""
    chances = []
    for _ in range(dice.pick([1, 3])):
        chances += [float(dice.magnitude(1e-3, 1))] * int(dice.magnitude(1, 200))
    return 1 - np.array(chances) if dice.one_in(4) else np.array(chances)


def mean_failures(mean_range, name, epsilon, masses, mean):
    """The chances that the mean lies below the range of the count, and above it."""
    trials = len(masses) - 1
    ends = [list(map(float, mean_range(name, epsilon, x, trials))) for x in range(trials + 1)]
    lower, upper = np.transpose(ends)
    return masses[mean < lower].sum(), masses[mean > upper].sum()


def count_failures(count_range, epsilon, masses, mean):
    (lower, upper), counts = count_range(epsilon, mean), np.arange(len(masses))
    return masses[counts < lower].sum(), masses[counts > upper].sum()


@each_range
@pytest.mark.parametrize("name", DEVIATIONS)
@support.examples(25)
@given(chances=independent_trials(), epsilon=EPSILONS)
def test_each_limit_on_the_mean_fails_with_at_most_epsilon(mean_range, name, chances, epsilon):
    masses = poisson_binomial(chances)
    assert max(mean_failures(mean_range, name, epsilon, masses, chances.sum())) <= epsilon


@each_count_range
@given(chances=independent_trials(), epsilon=EPSILONS)
def test_each_limit_on_the_count_fails_with_at_most_epsilon(count_range, chances, epsilon):
    masses = poisson_binomial(chances)
    assert max(count_failures(count_range, epsilon, masses, chances.sum())) <= epsilon


@each_range
@pytest.mark.parametrize(("name", "trials"), [("hoeffding", 2000), ("chernoff", 10**6)])
def test_at_its_worst_mean_a_limit_spends_much_of_its_epsilon(mean_range, name, trials):
    """Limits that are far too wide would hold too."""
    epsilon, masses = Fraction(1, 1000), binom.pmf(range(2001), trials, 1000 / trials)
    for failure in mean_failures(mean_range, name, epsilon, masses, 1000):
        assert epsilon / 100 < failure <= epsilon


@each_count_range
def test_for_rare_events_a_limit_on_the_count_spends_much_of_its_epsilon(count_range):
    epsilon, masses = Fraction(1, 10**10), binom.pmf(range(20000), 10**9, 1e-5)
    for failure in count_failures(count_range, epsilon, masses, 1e4):
        assert epsilon / 100 < failure <= epsilon


@each_range
@support.examples(15)
@given(trials=st.integers(30, 120), epsilon=magnitudes(1e-4, 0.3))
def test_azumas_bound_holds_against_the_best_adaptive_adversary(mean_range, trials, epsilon):
    """She picks each chance from the multiples of 0.1, having seen all earlier trials. The state
    is the count less the sum of the chances, in tenths, and the other side is its mirror image."""
    lower, upper = map(float, mean_range("azuma", epsilon, 0, trials))
    assert lower == pytest.approx(-upper)
    risk = np.arange(-10 * trials, 10 * trials + 1) > 10 * upper
    for _ in range(trials):
        steps = np.lib.stride_tricks.sliding_window_view(risk, len(risk) - 20)
        risk = np.max([p / 10 * steps[20 - p] + (1 - p / 10) * steps[10 - p] for p in range(11)], 0)
    assert risk.item() <= epsilon


def fast_rate(trials, chance, epsilon):
    return fast_mismatch._rate_upper(trials, float(chance), epsilon, 0)


def reference_rate(trials, chance, epsilon):
    with working(128):
        return float(precise_mismatch._rate_upper(chance, trials, epsilon))


@pytest.mark.parametrize("rate_upper", [fast_rate, reference_rate])
@support.examples(80)
@given(trials=magnitudes(1, 1e8), chance=magnitudes(1e-7, 0.49), epsilon=magnitudes(1e-15, 0.1))
def test_tupkarys_g_fails_with_at_most_epsilon_squared_and_above_1e_8_is_the_least_that_does(
    rate_upper, trials, chance, epsilon
):
    trials = int(trials)
    rate = rate_upper(trials, chance, epsilon)
    is_quantile = epsilon > Fraction(1, 10**8) and rate > float(chance)
    most = round(rate * trials) if is_quantile else math.floor(rate * trials)
    assert binom.sf(most, trials, float(chance)) <= epsilon**2
    if is_quantile:
        assert binom.sf(most - 1, trials, float(chance)) > epsilon**2
