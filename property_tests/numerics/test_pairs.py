"""The analyses for entangled pairs, against a search of the whole range of their parameters."""

import math
import random
import re

import numpy as np
import pytest
from scipy.special import entr

from qkdcert import numerics, records
from qkdcert.numerics.accuracy import PROMISED_ACCURACY

from .edited_cases import ACTIVE_CHANNEL, edited, result_of

TOMAMICHEL, LIM = "outside/tomamichel-0", "outside/micius"


def block_result(name, n, k, threshold, epsilon, **changes):
    return result_of(
        name,
        block={"key_bits": n, "test_bits": k, "error_threshold": threshold},
        security={"epsilon_sec": epsilon, "epsilon_cor": "1/1024"},
        error_correction={"efficiency": None, "leakage_bits": 7},
        **changes,
    )


def printed_length(n, k, threshold, epsilon, nu, xi=None):
    """The length as printed, or −∞ where the parameters are not allowed."""
    m = n + k
    with np.errstate(all="ignore"):
        if xi is None:
            failure = 2 * np.exp(-n * k**2 * nu**2 / (m * (k + 1)))
        else:
            x = m * (threshold + xi)
            gamma = 1 / (x + 1) + 1 / (m - x + 1)
            second = np.exp(-2 * gamma * (n**2 * (nu - xi) ** 2 - 1))
            failure = 2 * np.sqrt(np.exp(-2 * m * k * xi**2 / (n + 1)) + second)
        rate = threshold + nu
        entropy = (entr(rate) + entr(1 - rate)) / math.log(2)
        length = n * (1 - entropy) - 17 + 2 * np.log2(2 * (epsilon - failure))
    return np.where((rate < 0.5) & (failure < epsilon), length, -np.inf)


def grid_maximum(function, rows, first_points=400):
    """Each row's maximum over (1e-17, 1/2), on logarithmic grids that close in on it."""
    low, high = np.full(rows, -17.0), np.full(rows, math.log10(0.5))
    for points in (first_points, *[13] * 15):
        grid = np.linspace(low, high, points, axis=1)
        values = function(10**grid)
        centre, step = grid[np.arange(rows), values.argmax(axis=1)], (high - low) / (points - 1)
        low, high = centre - step, centre + step
    return values.max(axis=1)


def searched_length(name, *block):
    def best_over_nu(xi):
        column = xi.reshape(-1, 1)
        best = grid_maximum(lambda gap: printed_length(*block, column + gap, column), xi.size)
        return best.reshape(xi.shape)

    if name == LIM:
        (best,) = grid_maximum(best_over_nu, 1)
    else:
        (best,) = grid_maximum(lambda nu: printed_length(*block, nu), 1, 8000)
    return max(best, 2 * math.log2(2 * block[-1]) - 17)


@pytest.mark.parametrize(("name", "trials"), [(TOMAMICHEL, 200), (LIM, 20)])
def test_the_length_is_the_supremum(name, trials):
    dice, helped = random.Random(1), 0
    for _ in range(trials):
        n = int(10 ** (1 + 29 * dice.random() ** 3))
        k = max(1, int(n ** (1 - dice.random() ** 3) / 2))
        rest = dice.choice([0, 0.01, 0.11, 0.4]), dice.choice([0.9, 1e-3, 1e-10, 1e-40])
        result = block_result(name, n, k, *rest)
        expected = searched_length(name, float(n), float(k), *rest)
        assert result.unrounded_length == pytest.approx(expected, abs=PROMISED_ACCURACY * (n + 300))
        helped += "largest at" in result.notes[0]
    assert 0 < helped < trials


@pytest.mark.parametrize("name", [TOMAMICHEL, LIM])
def test_the_length_leaves_its_limit_without_a_jump(name):
    """The thresholds pass the one where the local maximum sinks below the limit, and then ends."""
    thresholds = np.linspace(0.15, 0.4, 500).tolist()
    lengths = np.array([block_result(name, 400, 400, t, 1e-3).unrounded_length for t in thresholds])
    assert lengths[0] > lengths[-1] == pytest.approx(2 * math.log2(2e-3) - 17)
    steps = np.diff(lengths)
    # A convex curve that ends flat has no step larger than the one before.
    assert steps.max() == 0
    assert np.diff(steps).min() > -1e-9


@pytest.mark.parametrize("name", [TOMAMICHEL, LIM])
def test_the_note_names_parameters_that_reach_the_length(name):
    result = block_result(name, 5000, 2000, 0.02, 1e-6)
    parameters = map(float, re.findall(r"= (0\.\d+)", result.notes[0]))
    reached = printed_length(5000, 2000, 0.02, 1e-6, *parameters)
    assert result.unrounded_length == pytest.approx(reached, 1e-12)


@pytest.mark.parametrize("name", [TOMAMICHEL, LIM])
@pytest.mark.parametrize(("n", "k", "threshold"), [(1, 1, 0), (10**30, 1, 0), (10**9, 10**9, 0.5)])
def test_where_no_parameters_help_the_length_is_the_limit(name, n, k, threshold):
    result = block_result(name, n, k, threshold, 0.25)
    assert result.unrounded_length == pytest.approx(-19, 1e-14)
    assert (result.key_length, result.infeasible) == (0, False)
    assert result.notes[0].startswith("No nu")


def test_a_larger_overlap_costs_its_logarithm_per_bit():
    block = TOMAMICHEL, 10**5, 10**4, 0.01, 1e-10
    ideal, real = (block_result(*block, analysis={"overlap": c}) for c in (0.5, 0.6))
    loss = ideal.unrounded_length - real.unrounded_length
    assert loss == pytest.approx(10**5 * math.log2(1.2), 1e-13)


@pytest.mark.parametrize("name", [TOMAMICHEL, LIM])
def test_a_design_follows_the_channel_and_reaches_the_asymptotic_rate(name):
    run = edited(
        name,
        block=None,
        rounds=10**30,
        test_probability=1e-7,
        channel=ACTIVE_CHANNEL | {"dark_count": 1e-4},
        error_correction={"leakage_bits": None, "efficiency": 1.1},
    )
    eta, dark, wrong = 0.005, 1e-4, 0.01
    gain = eta + (1 - eta) * dark * (2 - dark)
    errors = eta * (wrong * (1 - dark) + dark / 2) + (1 - eta) * (dark * (1 - dark) + dark**2 / 2)
    result = numerics.key_length(run)
    block = result.key_bits, result.test_bits, result.error_threshold
    assert block == pytest.approx((5e29 * gain * (1 - 1e-7), 5e22 * gain, errors / gain), 1e-14)
    rate = gain / 2 * (1 - 2.1 * numerics.binary_entropy(errors / gain))
    assert numerics.asymptotic_rate(run) == pytest.approx(rate, 1e-13, 0)
    # The test bits take a share of 1e-7, and ν less than that.
    assert rate * (1 - 2e-7) < result.key_length / 1e30 < rate


def test_a_rate_needs_a_channel_and_an_efficiency():
    with pytest.raises(records.InputError, match=r"a \[channel\] section"):
        numerics.asymptotic_rate(edited(LIM))
    with pytest.raises(records.InputError, match="an efficiency"):
        numerics.asymptotic_rate(edited(TOMAMICHEL, channel=ACTIVE_CHANNEL))


def test_other_families_are_refused():
    for function in (numerics.pairs.key_length, numerics.pairs.asymptotic_rate):
        with pytest.raises(records.InputError, match="analysis for entangled pairs"):
            function(edited("lim2014-20db"))
