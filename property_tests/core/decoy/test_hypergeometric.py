import random
from fractions import Fraction
from functools import cache
from math import comb

import mpmath
import pytest
from flint import ctx

from core.enclosing import OVERLAP, assert_is, ends, exact, holds, raises
from qkdcert.verify.checker import tails
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.decoy.hypergeometric import Sample

FAR_OFF = Fraction(2)
NARROW = 2**-15


def summed(c, d, x, k):
    """The probability of at most x errors among c events, if c + d events have x + k."""
    ways = sum(comb(c, i) * comb(d, x + k - i) for i in range(x + 1))
    return Fraction(ways, comb(c + d, x + k))


@cache
def small_samples():
    dice, found = random.Random(1), []
    while len(found) < 150:
        c, d = dice.randint(1, 90), dice.randint(1, 90)
        x, k = dice.randrange(c), dice.randint(1, d)
        if k * c > x * d:
            found.append((c, d, x, k, summed(c, d, x, k)))
    return found


def test_a_sample_poses_one_variable_and_no_row():
    sample = Sample(1, 1, 0, FAR_OFF)
    assert (sample.name, sample.rows, sample.variables) == ("sampling", (), ("quantile",))


def test_a_small_tail_holds_its_exact_sum():
    for c, d, x, k, tail in small_samples():
        assert_is(Sample(c, d, x, FAR_OFF).tail(k), tail, NARROW)


def test_a_tail_is_enclosed_at_low_precision():
    with ctx.workprec(8):
        for c, d, x, k, tail in small_samples()[:50]:
            assert holds(Sample(c, d, x, FAR_OFF).tail(k), tail)


@pytest.mark.parametrize("steps", [1, 2, 3, 4])
def test_a_fraction_that_is_cut_short_still_holds_the_tail(steps, monkeypatch):
    monkeypatch.setattr(tails, "_MOST_STEPS", steps)
    found = Sample(200, 300, 50, FAR_OFF).tail(100)
    assert holds(found, summed(200, 300, 50, 100))
    assert found.rad() > 1e-5


def test_the_fraction_stops_once_it_is_narrow_and_clear_of_the_limit():
    assert 2**-22 < (found := Sample(200, 300, 50, FAR_OFF).tail(100)).rad() / found < NARROW


def test_a_close_limit_is_decided_on_either_side_and_an_equal_one_is_not():
    for c, d, x, k, tail in small_samples()[:30]:
        below, above = (tail * (1 + Fraction(sign, 10**20)) for sign in (-1, 1))
        assert Sample(c, d, x, below).admits(k)
        assert not Sample(c, d, x, above).admits(k)
        with raises(Undecided, OVERLAP):
            Sample(c, d, x, tail).admits(k)


@pytest.mark.parametrize(
    ("x", "k", "expected"), [(3, 21, 0), (10, 21, 0), (3, 0, 1), (0, 0, 1), (10, 5, 1), (11, 20, 1)]
)
def test_the_certain_and_the_impossible_tail_are_exact(x, k, expected):
    assert ends(Sample(10, 20, x, FAR_OFF).tail(k)) == (expected, expected)


@pytest.mark.parametrize("k", [1, 5, 6])
def test_no_more_than_a_probability_is_claimed_up_to_the_mean(k):
    found = Sample(10, 20, 3, FAR_OFF).tail(k)
    assert holds(found, 0, 1)
    assert found.rad() < 0.51


def test_the_first_count_past_the_mean_has_its_tail():
    assert_is(Sample(3, 4, 2, FAR_OFF).tail(3), summed(3, 4, 2, 3), NARROW)


@cache
def term_by_term(c, d, x, k):
    """In mpmath, from x downward, until the terms no longer count."""
    with mpmath.workdps(70):
        term = mpmath.binomial(c, x) * mpmath.binomial(d, k) / mpmath.binomial(c + d, x + k)
        tail = 0
        while term > tail / 10**45:
            tail += term
            term *= mpmath.mpf(x * (d - k)) / ((c - x + 1) * (k + 1))
            x, k = x - 1, k + 1
        return tail


@pytest.mark.parametrize(
    "counts",
    [
        (389504, 15718546, 1, 466),
        (389504, 15718546, 14000, 620000),
        (10**8, 10**15, 10**6, 101 * 10**11),
        (10**15, 10**18, 10**5, 104 * 10**6),
        (10**18, 10**6, 10**16, 11000),
    ],
    ids=str,
)
def test_a_large_tail_is_the_sum_of_its_terms(counts):
    *sample, k = counts
    tail = term_by_term(*counts)
    with ctx.workprec(64):
        assert_is(Sample(*sample, FAR_OFF).tail(k), tail, NARROW)
    assert_is(Sample(*sample, exact(tail) * (1 + Fraction(1, 10**20))).tail(k), tail, 1e-19)


def test_a_far_tail_of_1e15_counts_needs_few_steps(monkeypatch):
    monkeypatch.setattr(tails, "_MOST_STEPS", 10)
    c = d = 10**15
    x, k = 10**13, 10**13 + 5 * 10**7
    # With equal halves there is no skew, so the normal tail is off by about z⁴/x.
    variance = mpmath.mpf(x + k) * (c + d - x - k) / (4 * (c + d))
    normal = mpmath.ncdf((x - k + 1) / (2 * mpmath.sqrt(variance)))
    assert abs(float(Sample(c, d, x, FAR_OFF).tail(k)) / normal - 1) < NARROW


def test_equal_halves_get_the_extra_bits_that_their_factorials_cancel():
    counts = 10**15, 10**15, 0, 40
    with ctx.workprec(40):
        assert_is(Sample(*counts[:3], FAR_OFF).tail(40), term_by_term(*counts), NARROW)


def test_a_search_starts_at_or_under_the_mean():
    assert Sample(10, 25, 3, FAR_OFF).span() == (7, 25)
