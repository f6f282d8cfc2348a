from fractions import Fraction

import pytest
from flint import arb, ctx

from core.enclosing import assert_is, ends, holds, near, raises
from core.formulas import binomial_quantile, binomial_tail, mp
from core.ranges.forms import variable
from core.runs import recording
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.binomial import Binomial, upper_quantile

LIMIT, CHANCE, NARROW = Fraction(1, 1000), Fraction(3, 10), 2**-15


def tail(size, chance, k, limit=2):
    return Binomial(size, near(chance), Fraction(limit), "name").tail(k)


@pytest.mark.parametrize(("size", "k"), [(1, 1), (7, 3), (40, 13), (40, 25), (40, 40)])
def test_a_tail_holds_its_exact_sum(size, k):
    true = binomial_tail(size, CHANCE, k)
    assert_is(tail(size, CHANCE, k), true, NARROW)
    assert_is(tail(size, CHANCE, k, limit=true), true)
    with ctx.workprec(20):
        assert holds(tail(size, CHANCE, k), true)


@pytest.mark.parametrize(("k", "expected"), [(0, 1), (11, 0)])
def test_the_certain_and_the_impossible_tail_are_exact(k, expected):
    assert ends(tail(10, CHANCE, k)) == (expected, expected)


def test_no_more_than_a_probability_is_claimed_up_to_the_mean():
    assert holds(tail(10, CHANCE, 2), 0, 1)


def test_many_trials_get_the_extra_bits_that_their_factorials_cancel():
    size, p = 2**50, mp.mpf(2) ** -50
    true = 1 - sum(mp.binomial(size, k) * p**k * (1 - p) ** (size - k) for k in range(4))
    with ctx.workprec(40):
        assert_is(tail(size, Fraction(1, size), 4), true, NARROW)


@pytest.mark.parametrize(("chance", "start"), [(arb(0.25, 0.02), 23), (arb(0.001, 0.002), 0)])
def test_a_search_starts_at_or_under_the_mean(chance, start):
    assert Binomial(101, chance, LIMIT, "name").span() == (start, 101)


def quantile(size, chance):
    """And the names of the witnesses that it takes."""
    asked = []
    return upper_quantile(size, chance, LIMIT, "name", recording(asked)), asked


def test_a_whole_number_of_trials_needs_one_witness():
    found, asked = quantile(arb(40.5, 0.25), near(CHANCE))
    assert (ends(found), asked) == ((binomial_quantile(40, CHANCE, LIMIT),) * 2, ["name"])


def test_an_open_number_of_trials_takes_both_witnesses_even_for_one_quantile():
    """Stored certificates hold both, and one that nothing uses would reject them."""
    size = next(
        n
        for n in range(40, 50)
        if len({binomial_quantile(m, CHANCE, LIMIT) for m in (n, n - 1)}) == 1
    )
    assert quantile(arb(size, 0.25), near(CHANCE))[1] == ["name", "name_least"]


def test_a_chance_that_varies_takes_both_witnesses_however_narrow():
    _, asked = quantile(arb(40), variable(0, "0.3", "0.300001"))
    assert asked == ["name", "name_least"]


@pytest.mark.parametrize(
    ("size", "chance", "least", "most"),
    [
        (arb(40.5, 10), near(CHANCE), (30, CHANCE), (50, CHANCE)),
        (arb(0.5, 2), near(CHANCE), (0, CHANCE), (2, CHANCE)),
        (arb(40), variable(0, "0.1", "0.3"), (40, Fraction("0.1")), (40, CHANCE)),
        (arb(40.5, 10), variable(0, "0.1", "0.3"), (30, Fraction("0.1")), (50, CHANCE)),
        (arb(40), arb(0.2, 0.1), (40, Fraction("0.1")), (40, CHANCE)),
    ],
    ids=["size", "no trials", "chance", "both", "a plain ball"],
)
def test_the_ends_of_the_size_and_the_chance_give_those_of_the_quantile(size, chance, least, most):
    found, asked = quantile(size, chance)
    expected = [binomial_quantile(*end, LIMIT) for end in (least, most)]
    assert (holds(found, *expected), asked) == (True, ["name", "name_least"])
    assert ends(found) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("chance", [arb(0), arb(1), arb(0.1, 0.2), arb(0.9, 0.2)], ids=str)
def test_a_chance_has_to_be_strictly_between_zero_and_one(chance):
    with raises(Undecided, "name: a probability may leave (0, 1)"):
        quantile(arb(40), chance)
