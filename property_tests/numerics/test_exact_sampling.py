"""The exact sampling bound, against rational sums, long decimal sums and its own limits."""

import math
import random
from fractions import Fraction

import mpmath
import pytest

import support
from qkdcert import numerics, records
from qkdcert.numerics import hypergeometric
from qkdcert.numerics.active.phase_errors import ExactSampling, Sample
from qkdcert.numerics.hypergeometric import errors_upper, tail, tail_error

from .edited_cases import ACTIVE_CHANNEL, edited, result_of

EXACT = {"sampling": "exact"}
EPSILONS = [Fraction(99, 100), Fraction(1, 10**10), Fraction(1, 10**1000)]


def log_of(ratio):
    return math.log(ratio.numerator) - math.log(ratio.denominator)


def rational_tail(c, d, x, k):
    ways = sum(math.comb(c, j) * math.comb(d, x + k - j) for j in range(x + 1))
    return Fraction(ways, math.comb(c + d, x + k))


def summed_log_tail(c, d, x, k):
    """ln T from log-gamma at 60 digits, and every term in 100-bit fixed point."""
    term = total = first = 2**100
    moved = 0
    while term:
        term *= (x - moved) * (d - k - moved)
        term //= (c - x + moved + 1) * (k + moved + 1)
        total, moved = total + term, moved + 1
    with mpmath.workdps(60):
        above = sum(mpmath.loggamma(n + 1) for n in (c, d, x + k, c + d - x - k))
        below = sum(mpmath.loggamma(n + 1) for n in (c + d, x, c - x, k, d - k))
        return float(above - below + mpmath.log(mpmath.mpf(total) / first))


def credit_of(errors, c, d, logarithm=20.0):
    return ExactSampling(logarithm)(*[Sample(errors, c, d)] * 3)[0]


@pytest.mark.parametrize("epsilon", ["0.99", "0.01", "1e-6"])
def test_small_samples_match_rational_sums(epsilon):
    dice, threshold = random.Random(1), (Fraction(epsilon) / 19) ** 2
    for _ in range(300):
        c, d = (int(600 ** dice.random()) for _ in range(2))
        x = int(c * dice.random() ** 4)
        found = errors_upper(c, d, x, log_of(threshold))
        assert rational_tail(c, d, x, found) > threshold
        assert found == (d + 1) // 2 or rational_tail(c, d, x, found + 1) <= threshold


def test_the_drop_is_the_step_to_the_next_tail():
    for table in [(40, 90, 3, 30), (10**6, 9, 5, 1), (7, 7, 0, 6)]:
        ratio = rational_tail(*table) / rational_tail(*table[:3], table[3] + 1)
        # The rational logarithms are below 200, so each is good to 1e-13.
        assert tail(*table).drop == pytest.approx(log_of(ratio), 1e-12)


@pytest.mark.parametrize("epsilon", EPSILONS, ids=["0.99", "1e-10", "1e-1000"])
@pytest.mark.parametrize(
    ("c", "d", "x"),
    [
        (10**5, 10**7, 2000),
        # Either side of the change from summing to integrating, for the largest ε.
        (2 * 10**6, 10**9, 60000),
        (2 * 10**6, 10**9, 90000),
        (10**9, 10**10, 3 * 10**7),
        (10**9, 10**8, 4 * 10**8),
        (10**15, 10**15, 0),
        (10**30, 10**30, 10**6),
        (10**30, 10**8, 10**28),
        (10**6, 10**30, 17),
    ],
)
def test_large_samples_match_long_sums(c, d, x, epsilon):
    threshold = 2 * log_of(epsilon / 21)
    found, error = errors_upper(c, d, x, threshold), tail_error(threshold)
    here, beyond = (summed_log_tail(c, d, x, k) for k in (found, found + 1))
    assert here + error > threshold >= beyond - error
    assert tail(c, d, x, found).logarithm == pytest.approx(here, abs=error / 2, rel=0)


@pytest.mark.parametrize("size", [10**20, 10**30])
def test_huge_samples_reach_the_normal_limit(size):
    c, d, x = size // 10, size, size // 500
    excess = errors_upper(c, d, x, math.log(math.erfc(7 / math.sqrt(2)) / 2)) - 10 * x
    spread = d * math.sqrt(0.02 * 0.98 * (1 / c + 1 / d))
    # The skew moves the quantile by a share of about 7 / √x.
    assert excess / spread == pytest.approx(7, 7 / math.sqrt(x) + 1e-13)


def test_the_search_takes_few_steps_at_any_size(monkeypatch):
    steps, dice = [], random.Random(2)
    monkeypatch.setattr(hypergeometric, "tail", lambda *table: steps.append(1) or tail(*table))
    for _ in range(1000):
        c, d = (int(1e30 ** dice.random()) for _ in range(2))
        steps.clear()
        errors_upper(c, d, int(c ** dice.random()) - 1, 2 * log_of(dice.choice(EPSILONS) / 19))
        assert len(steps) <= 8


@pytest.mark.parametrize("name", ["lim2014-20db", "lim2014-zero-errors", "rusca2018-example"])
def test_the_stored_cases_match_and_only_the_phase_error_changes(name):
    result, expected = result_of(f"exact/{name}"), support.expected_values(f"exact/{name}")
    assert result.key_length == expected["key_length"]
    # The stored values have 16 digits, and the length is a dozen roundings more.
    for stage in ("unrounded_length", "phase_error_upper"):
        assert getattr(result, stage) == pytest.approx(float(expected[stage]), 1e-14, 0)
    gamma = result_of(name).stages()
    changed = {stage for stage, value in result.stages().items() if value != gamma[stage]}
    assert changed == {"phase_error_upper", "unrounded_length"}


def test_the_constant_of_gamma_plays_no_part():
    name = "exact/rusca2018-example"
    assert result_of(name, analysis={"gamma_constant": 21}) == result_of(name)


@pytest.mark.parametrize(
    "sample", [(0, 0.9, 1e6), (0, 1e6, 0.9), (-0.1, 1e6, 1e6), (7.1, 7.9, 1e6), (0, 5, 1e6)]
)
def test_a_sample_that_says_nothing_gives_one_half(sample):
    assert credit_of(*sample).phase_error == 0.5


def test_only_the_floors_count():
    assert credit_of(20.9, 1000.9, 5000.9) == credit_of(20, 1000, 5000)
    assert credit_of(20, 1000, 5000) == (errors_upper(1000, 5000, 20, -40) / 5000, 5000)


@pytest.mark.parametrize("field", Sample._fields)
def test_a_floor_in_doubt_is_refused_only_where_it_matters(field):
    def straddling(sample):
        beneath = sample._replace(**{field: getattr(sample, field) - 0.5})
        others = (sample, beneath) if field == "errors" else (beneath, sample)
        return ExactSampling(20.0)(sample, *others)

    with pytest.raises(records.PrecisionError, match="through a floor or a tie"):
        straddling(Sample(20, 1000, 10**5))
    large = Sample(2e10, 1e12, 1e14)
    found, worst, best = straddling(large)
    assert found == credit_of(*large)
    assert worst != best
    assert worst.phase_error >= found.phase_error >= best.phase_error


def test_a_tail_that_ties_with_the_threshold_is_refused():
    tie = -log_of(rational_tail(100, 100, 2, 30)) / 2
    with pytest.raises(records.PrecisionError, match="through a floor or a tie"):
        credit_of(2, 100, 100, tie)
    assert credit_of(2, 100, 100, tie + 1e-10).phase_error == 0.30
    assert credit_of(2, 100, 100, tie - 1e-10).phase_error == 0.29


def test_errors_capped_at_their_whole_total_are_not_in_doubt():
    few, options = {"test_errors": [20, 2, 0]}, {"cap_errors": True}
    result = result_of("exact/lim2014-20db", observed=few, analysis=options)
    assert (result.test_errors_upper, result.key_length > 0) == (22, True)


@pytest.mark.parametrize("epsilon", EPSILONS, ids=["0.99", "1e-10", "1e-1000"])
def test_the_rate_rises_with_the_block_to_that_without_sampling_error(epsilon):
    design = {"observed": None, "test_probability": 0.2, "channel": ACTIVE_CHANNEL}
    design["security"] = {"epsilon_sec": epsilon}
    runs = [edited("lim2014-20db", rounds=10**n, analysis=EXACT, **design) for n in range(31)]
    rates = [numerics.key_length(run).key_length / run.rounds for run in runs]
    assert rates[0] == 0
    assert rates == sorted(rates)
    last = numerics.key_length(runs[-1])
    share = 1 - numerics.binary_entropy(last.test_errors_upper / last.test_singles_lower)
    limit = last.key_vacuum_lower + last.key_singles_lower * share - last.leakage_bits
    # φ exceeds v/c by about √(4 ln(C/ε) v) / c, which is below 1e-11.
    assert rates[-1] == pytest.approx(limit / 1e30, 1e-9, 0)
