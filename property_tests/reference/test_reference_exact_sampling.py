"""The exact sampling bound against rational sums over the sample's errors, and against limits."""

import math
import random
from dataclasses import replace
from fractions import Fraction

import mpmath
import pytest

from qkdcert import records, reference
from qkdcert.reference import hypergeometric
from qkdcert.reference.active.bounds import BasisBounds
from qkdcert.reference.active.sampling import ExactTail
from qkdcert.reference.hypergeometric import most_errors
from qkdcert.reference.precision import Floored, Unresolved, deliver, real, working, working_bits
from qkdcert.reference.summation import smooth_sum
from support import CASES, expected_values, load_case
from support.reference_values import agree, as_fraction, as_mpf

STORED = sorted(f"exact/{path.stem}" for path in (CASES / "exact").glob("*.toml"))
LIM, RUSCA = load_case("exact/lim2014-20db"), load_case("exact/rusca2018-example")
EPSILONS = [Fraction(text) for text in ("0.99", "1e-3", "1e-10", "1e-100", "1e-1000")]


def tail(c, d, x, k):
    """T(x + k, x), from the ways to draw whichever of the sample and the rest is smaller."""
    errors, good = x + k, c + d - x - k
    size, held = (c, range(x + 1)) if c < d else (d, range(k, d + 1))
    ways = sum(math.comb(errors, i) * math.comb(good, size - i) for i in held)
    return Fraction(ways, math.comb(c + d, size))


def assert_is_the_bound(c, d, x, threshold):
    k = most_errors(c, d, x, threshold)
    assert tail(c, d, x, k) > threshold, (c, d, x)
    assert k == d or tail(c, d, x, k + 1) <= threshold, (c, d, x)


@pytest.mark.parametrize("name", STORED)
def test_the_stored_cases_match(name):
    result, expected = reference.key_length(load_case(name)), expected_values(name)
    assert result.key_length == expected["key_length"]
    for stage in ("unrounded_length", "phase_error_upper"):
        assert agree(getattr(result, stage), expected[stage], 15)


def test_every_tiny_sample_matches_the_rational_sum():
    for c in range(1, 16):
        for d in range(1, 16):
            for x in range(c):
                assert_is_the_bound(c, d, x, Fraction(1, 400))


@pytest.mark.parametrize(
    ("sample_digits", "rest_digits"),
    [((0, 2.8), (2, 2.8)), ((0, 2.3), (3, 8)), ((1, 2), (8, 30)), ((2, 30), (2.3, 2.5))],
    ids=["both small", "a long sum", "a huge rest", "a huge sample"],
)
def test_random_samples_match_the_rational_sum(sample_digits, rest_digits):
    draw = random.Random(5)
    for _ in range(12):
        c, d = (int(10 ** draw.uniform(*digits)) for digits in (sample_digits, rest_digits))
        x = draw.choice([0, c // 50, c // 5, draw.randrange(c), c - 1])
        assert_is_the_bound(c, d, x, (draw.choice(EPSILONS) / 19) ** 2)


@pytest.mark.parametrize("epsilon", EPSILONS, ids=range(len(EPSILONS)))
@pytest.mark.parametrize(("c", "d"), [(10**15, 10**16), (10**29, 10**30), (10**30, 10**20)])
def test_huge_samples_match_the_cornish_fisher_expansion(c, d, epsilon):
    x, threshold = c // 50, (epsilon / 21) ** 2
    with mpmath.workdps(70):
        log_tail = mpmath.log(as_mpf(threshold))
        z = mpmath.findroot(
            lambda z: mpmath.log(mpmath.ncdf(-z)) - log_tail, mpmath.sqrt(-2 * log_tail)
        )
        share = mpmath.mpf(x + 1) / (c + 1)
        sigma = mpmath.sqrt(d * share * (1 - share) * (c + d + 1) / (c + 2))
        skew = (1 - 2 * share) * (c + 1 + 2 * d) / (c + 3)
        quantile = d * share + sigma * z + skew * (z * z - 1) / 6 + 0.5
        # The expansion's next term is below this.
        slack = z**3 * (1 + d / c) ** 2 / sigma
        assert quantile - 1 - slack < most_errors(c, d, x, threshold) <= quantile + slack


@pytest.mark.parametrize(("c", "d", "x", "k"), [(40, 200, 2, 90), (150, 10**12, 5, 2 * 10**11)])
def test_a_threshold_next_to_a_tail_is_told_from_it(c, d, x, k):
    edge, nudge = tail(c, d, x, k), Fraction(1, 10**60)
    assert most_errors(c, d, x, edge * (1 - nudge)) == k
    assert most_errors(c, d, x, edge * (1 + nudge)) == k - 1


def test_a_tie_is_settled_in_integers_or_refused():
    assert most_errors(40, 200, 2, tail(40, 200, 2, 90)) == 89
    with pytest.raises(records.PrecisionError, match="cannot tell the sampling tail"):
        most_errors(40, 2000, 2, tail(40, 2000, 2, 900))


def test_bounds_far_beyond_any_count_are_refused():
    with pytest.raises(records.PrecisionError, match=r"more than 1e\+80"):
        most_errors(10**80, 10**80, 0, Fraction(1, 400))


@pytest.mark.parametrize("exponent", [9, 15, 30])
def test_the_work_does_not_follow_the_counts(monkeypatch, exponent):
    calls, weight = [], hypergeometric.BetaBinomial.log_weight

    def counted(self, j):
        calls.append(j)
        return weight(self, j)

    monkeypatch.setattr(hypergeometric.BetaBinomial, "log_weight", counted)
    d = 10**exponent
    most_errors.__wrapped__(d // 10, d, d // 500, Fraction(1, 10**22))
    assert 0 < len(calls) < 5000


def test_terms_that_change_too_fast_are_not_summed_as_smooth():
    with working(128):
        total = smooth_sum(lambda j: real("0.99") ** j, 0, 5000, 60)
        assert abs(total - 100 * (1 - real("0.99") ** 5001)) < total / 2**60
        with pytest.raises(Unresolved):
            smooth_sum(lambda j: real("0.2") ** j, 0, 100, 60)


def sampled(c, d, v):
    def bounds(singles):
        return BasisBounds(real(0), real(singles), real(v), None)

    return deliver(lambda: ExactTail(Fraction(1, 20))(bounds(d), bounds(c)), 20)


@pytest.mark.parametrize(
    ("c", "d", "v"), [(0.9, 99.5, 0), (99.5, 0.9, 0), (99.5, 99.5, -0.1), (99.9, 99.5, 99.1)]
)
def test_without_a_usable_sample_the_phase_error_is_one_half(c, d, v):
    assert sampled(c, d, v).phase_error == 0.5


def test_the_phase_error_uses_the_floors_and_stops_at_one_half():
    found = sampled(99.9, 80.9, 3.9)
    assert found.singles == 80
    assert agree(found.phase_error, Fraction(most_errors(99, 80, 3, Fraction(1, 400)), 80), 20)
    assert sampled(99.9, 80.9, 60.5).phase_error == 0.5


def test_a_floor_is_not_taken_from_rounding_noise():
    def just_below_seven():
        noise = real(2) ** (40 - working_bits())
        bound = Floored(real(7 - Fraction(1, 10**90)) + noise)
        return bound.whole(), bound

    assert deliver(just_below_seven, 5)[0] == 6


def test_the_gamma_constant_plays_no_part():
    other = replace(RUSCA, analysis=replace(RUSCA.analysis, gamma_constant=21))
    assert reference.key_length(other) == reference.key_length(RUSCA)


def test_errors_that_are_capped_at_a_whole_number_keep_it():
    observed = replace(LIM.observed, test_errors=[5, 2, 0])
    run = replace(LIM, observed=observed, analysis=replace(LIM.analysis, cap_errors=True))
    result = reference.key_length(run)
    c, d = (int(as_fraction(s)) for s in (result.test_singles_lower, result.key_singles_lower))
    errors = most_errors(c, d, 7, (run.security.epsilon_sec / 21) ** 2)
    assert result.test_errors_upper == 7
    assert agree(result.phase_error_upper, Fraction(errors, d), 30)


def test_one_digit_gives_the_exact_length_of_the_largest_runs():
    lists = ("key_counts", "key_errors", "test_counts", "test_errors")
    counts = {name: [n * 10**22 for n in getattr(LIM.observed, name)] for name in lists}
    run = replace(LIM, observed=records.ActiveCounts(**counts))
    coarse, fine = (reference.key_length(run, digits=digits) for digits in (1, 60))
    assert coarse.key_length == fine.key_length > 10**28
