"""The binomial quantile and the leakage model logM, against exact sums."""

import math
import random
from fractions import Fraction

import pytest

from qkdcert import numerics, records
from qkdcert.numerics.binomial import binomial_quantile

from .edited_cases import ACTIVE_CHANNEL, edited, result_of
from .printed_formulas import least_with_tail_below

LOGM = {"model": "logm", "efficiency": 1, "leakage_bits": None}


def printed_log_m(n, rate, epsilon):
    whole, rate = math.floor(n), Fraction(rate)
    quantile = whole - least_with_tail_below(whole, rate, epsilon)
    plain = n * numerics.binary_entropy(rate)
    excess = (n * (1 - rate) - quantile - 1) * math.log2((1 - rate) / rate)
    return max(plain, plain + excess - math.log2(n) / 2 + math.log2(epsilon))


def block_result(n, rate, epsilon, **correction):
    return result_of(
        "outside/tomamichel-0",
        block={"key_bits": n, "error_threshold": rate},
        security={"epsilon_cor": epsilon},
        error_correction=LOGM | correction,
    )


@pytest.mark.parametrize("epsilon", [0.9, 0.01, 1e-16, 1e-200])
def test_quantiles_match_exact_sums(epsilon):
    dice = random.Random(1)
    for _ in range(100):
        n, rate = int(600 ** dice.random()) - 1, 0.5 * 1e-6 ** (dice.random() ** 3)
        expected = max(least_with_tail_below(n, rate, epsilon), math.floor(n * rate))
        assert binomial_quantile(n, rate, -math.log(epsilon)) == expected


@pytest.mark.parametrize(
    ("n", "rate"), [(10**6, 0.4), (10**30, 1e-27), (10**30, 1e-40), (10**30, 1e-300), (9, 0.0)]
)
def test_quantiles_of_many_trials_match_long_sums(n, rate):
    assert binomial_quantile(n, rate, math.log(1e15)) == least_with_tail_below(n, rate, 1e-15)


@pytest.mark.parametrize("n", [10**20, 10**30])
def test_huge_quantiles_reach_the_normal_limit(n):
    found = binomial_quantile(n, 1 / 32, -math.log(math.erfc(7 / math.sqrt(2)) / 2))
    # The skew moves the quantile by a share of about 7 / √(np).
    assert (found - n // 32) / math.sqrt(n * 31 / 32**2) == pytest.approx(7, 40 / n**0.5 + 1e-12)


def test_the_model_is_in_bits_throughout():
    found = block_result(10**4, 0.02, 1e-15).leakage_bits
    assert found == pytest.approx(printed_log_m(10**4, 0.02, 1e-15), 1e-12)
    assert round(found) == 2032


@pytest.mark.parametrize(("rate", "efficiency"), [(0, 1), (0.5, 1), (0.02, 2)])
def test_the_model_is_never_below_the_plain_one(rate, efficiency):
    found = block_result(10**4, rate, 1e-15, efficiency=efficiency).leakage_bits
    assert found == efficiency * 10**4 * numerics.binary_entropy(rate)


def test_a_quantile_that_ties_is_refused():
    tail = sum(math.comb(100, j) * Fraction(9 ** (100 - j), 10**100) for j in range(30, 101))
    with pytest.raises(records.PrecisionError, match="the leakage, through a floor or a tie"):
        block_result(100, 0.1, tail)
    below, above = (block_result(100, 0.1, float(tail) * (1 + s)) for s in (-1e-10, 1e-10))
    assert below.leakage_bits - above.leakage_bits == pytest.approx(math.log2(9))


@pytest.mark.parametrize(
    ("name", "counts", "errors", "sifted", "wrong"),
    [
        ("lim2014-20db", [9000.5, 900, 40], [170, 20, 20], 9940.5, 210),
        ("outside/yin-0", [9000.5, 900, 40], [170, 20, 20], 9900.5, 190),
        ("passive-observed", [1000, 2000, 3000, 4000.25], 150.5, 10000.25, 150.5),
    ],
)
def test_observed_runs_use_their_sifted_bits(name, counts, errors, sifted, wrong):
    seen = {"simulated": True, "key_counts": counts, "key_errors": errors}
    run = edited(name, observed=seen, error_correction=LOGM)
    expected = printed_log_m(sifted, wrong / sifted, float(run.security.epsilon_cor))
    assert numerics.key_length(run).leakage_bits == pytest.approx(expected, 1e-12)


def test_a_design_uses_its_expected_bits_and_its_limit_ignores_the_model():
    design = {"observed": None, "rounds": 10**7, "test_probability": 0.2, "channel": ACTIVE_CHANNEL}
    run = edited("lim2014-20db", error_correction=LOGM, **design)
    result = numerics.key_length(run)
    n, m = sum(result.expected_key_counts), sum(result.expected_key_errors)
    expected = printed_log_m(n, m / n, float(run.security.epsilon_cor))
    assert result.leakage_bits == pytest.approx(expected, 1e-12)
    plain = edited("lim2014-20db", error_correction=LOGM | {"model": None}, **design)
    assert numerics.asymptotic_rate(run) == numerics.asymptotic_rate(plain)


def test_a_fraction_of_the_sifted_bits_that_rounding_hides_is_refused():
    """Its error is 2 bits here. Rounding either way gives the same fraction, by chance."""
    run = edited(
        "rusca2018-example",
        observed=None,
        claim=None,
        rounds=10**18,
        test_probability=0.1232,
        channel={"loss_db": 25.1, "detector_efficiency": 0.5518, "dark_count": 1.705e-11}
        | {"misalignment": 0},
        source={"intensities": [0.5059, 0.1395], "probabilities": [0.7743, 0.2257]},
        security={"epsilon_cor": 1.114e-18},
        error_correction=LOGM,
    )
    with pytest.raises(records.PrecisionError, match="the leakage, through a floor or a tie"):
        numerics.key_length(run)
