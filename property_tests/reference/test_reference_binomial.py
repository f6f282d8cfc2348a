"""Binomial quantiles, and the leakage model logM that rests on them."""

import math
import random
from dataclasses import replace
from fractions import Fraction

import gmpy2
import mpmath
import pytest
from mpmath import log

from qkdcert import records, reference
from qkdcert.reference.binomial import most_successes
from qkdcert.reference.precision import deliver, real
from support import load_case
from support.reference_values import agree, as_fraction, as_mpf

LOG_M = records.ErrorCorrection(model="logm")


def summed_quantile(n, chance, threshold):
    """The largest k with P[X ≥ k] ≥ threshold, in integers."""
    hit, whole = map(gmpy2.mpz, chance.as_integer_ratio())
    tail, allowed = 0, threshold.numerator * whole**n
    for k in range(n, -1, -1):
        tail += gmpy2.comb(n, k) * hit**k * (whole - hit) ** (n - k) * threshold.denominator
        if tail >= allowed:
            return k
    raise AssertionError("the whole distribution lies below the threshold")


def printed_log_m(n, rate, epsilon):
    quantile = math.floor(n) - summed_quantile(math.floor(n), rate, epsilon)
    n, q = as_mpf(n), as_mpf(rate)
    entropy = -q * log(q, 2) - (1 - q) * log(1 - q, 2)
    spread = (n * (1 - q) - quantile - 1) * log((1 - q) / q, 2)
    return n * entropy + spread - log(n, 2) / 2 + log(as_mpf(epsilon), 2)


def test_the_quantile_is_that_of_the_exact_sum():
    draw = random.Random(5)
    for _ in range(80):
        n = draw.choice([0, 1, 40, 256, 257, 400, 900])
        chance = Fraction(draw.randint(1, 96), 97 * draw.choice([1, 1, 100, 10**9]))
        threshold = Fraction(draw.randint(1, 88), 89 * draw.choice([1, 10**4, 10**30, 10**300]))
        chance, threshold = (draw.choice([x, x, 1 - x]) for x in (chance, threshold))
        found = most_successes(n, chance, threshold, or_equal=True)
        assert found == summed_quantile(n, chance, threshold)


def test_a_tie_is_settled_as_asked_or_refused():
    tenth = Fraction(1, 10)
    assert most_successes(15, tenth, tenth**15, or_equal=True) == 15
    assert most_successes(15, tenth, tenth**15, or_equal=False) == 14
    with pytest.raises(records.PrecisionError, match="cannot tell the sampling tail"):
        most_successes(300, tenth, tenth**300, or_equal=True)


@pytest.mark.parametrize("exponent", [12, 20, 30])
def test_a_huge_sample_has_the_quantile_of_the_cornish_fisher_series(exponent):
    n, threshold = 10**exponent, Fraction(1, 10**15)
    exact = most_successes(n, Fraction(1, 47), threshold, or_equal=True)
    rounded = deliver(lambda: most_successes(n, real(1) / 47, threshold, or_equal=True), 1)
    with mpmath.workdps(60):
        p, z = as_mpf("1/47"), mpmath.sqrt(2) * mpmath.erfinv(1 - 2 * as_mpf(threshold))
        # The next term is about z³ / (72 σ), which is below 1e-4 here.
        series = n * p + z * mpmath.sqrt(n * p * (1 - p)) + (1 - 2 * p) * (z**2 - 1) / 6 + 0.5
        assert exact == rounded == int(series)


def test_rare_successes_in_a_huge_sample_have_poissons_quantile():
    k = most_successes(10**30, Fraction(3, 10**30), Fraction(1, 10**20), or_equal=True)
    tails = [mpmath.gammainc(j, 0, 3, regularized=True) for j in (k, k + 1)]
    assert tails[0] > 1e-20 > tails[1]


def pair_leakage(bits, rate, correction=LOG_M):
    run = records.Tomamichel2017Run(
        block=records.Block(key_bits=bits, test_bits=100, error_threshold=rate),
        security=records.ActiveSecurity(epsilon_sec="1e-9", epsilon_cor="1e-15"),
        error_correction=correction,
    )
    return reference.key_length(run).leakage_bits


def test_log_m_has_its_known_value_and_yields_to_a_larger_plain_model():
    assert round(pair_leakage(10**4, "0.02")) == 2032
    for rate, efficiency in [("0.02", 2), (0, 1), ("0.5", 1)]:
        plain = records.ErrorCorrection(efficiency=efficiency)
        found = pair_leakage(10**4, rate, replace(plain, model="logm"))
        assert found == pair_leakage(10**4, rate, plain)


def test_log_m_takes_fractional_counts_and_leaves_out_an_unsifted_vacuum():
    run = load_case("outside/yin-0")
    observed = replace(run.observed, key_counts=["800.5", 100, 7], key_errors=["20.25", 3, 4])
    found = reference.key_length(replace(run, observed=observed, error_correction=LOG_M))
    n = Fraction("900.5")
    with mpmath.workdps(50):
        expected = printed_log_m(n, Fraction("23.25") / n, run.security.epsilon_cor)
        assert agree(found.leakage_bits, expected, 30)


@pytest.mark.parametrize("key_errors", [None, Fraction("10.5")])
def test_a_passive_run_takes_the_error_rate_from_its_counts_or_its_channel(key_errors):
    run = load_case("passive-50km")
    observed = records.PassiveCounts(
        key_counts=["150.125"] * len(run.source.key_intervals),
        test_errors=["0.5"] * len(run.source.test_intervals),
        key_errors=key_errors,
        simulated=True,
    )
    found = reference.key_length(replace(run, observed=observed, error_correction=LOG_M), digits=15)
    n = sum(observed.key_counts)
    design = as_fraction(found.expected_key_errors) / sum(
        map(as_fraction, found.expected_key_counts)
    )
    with mpmath.workdps(50):
        expected = printed_log_m(
            n, key_errors / n if key_errors else design, run.security.epsilon_cor
        )
        assert agree(found.leakage_bits, expected, 14)
