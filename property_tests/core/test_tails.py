from fractions import Fraction
from math import comb

import pytest
from flint import arb, ctx

from core.enclosing import OVERLAP, assert_is, ends, holds, near, raises
from core.runs import offering
from qkdcert.verify.checker import tails
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.rules import Witness

FALSE_WITNESS = "halving: the witness is not the largest count that is admitted"


class Halving(tails.Tail):
    name = "halving"

    def __init__(self, limit):
        self.limit = Fraction(limit)

    def span(self):
        return 0, 100

    def tail(self, k):
        return arb(2) ** -k


def test_a_tail_poses_itself_with_one_variable_and_no_row():
    tail, asked = Halving("0.1"), []
    assert tail.quantile(lambda x: asked.append(x) or Witness({}, {"quantile": Fraction(3)})) == 3
    assert (asked, tail.rows, tail.variables) == ([tail], (), ("quantile",))


def test_a_count_is_admitted_only_above_the_limit():
    assert [Halving("1/8").admits(k) for k in (2, 3, 4)] == [True, False, False]
    for sign in (-1, 1):
        with raises(Undecided, OVERLAP):
            Halving(Fraction(1, 8) + Fraction(sign, 10**40)).admits(3)


@pytest.mark.parametrize(
    ("limit", "offer"), [("0.1", 2), ("0.1", 4), ("0.1", "3.5"), ("0.6", "-0.5"), ("1.5", -1)]
)
def test_only_the_largest_admitted_count_is_a_witness(limit, offer):
    with raises(Undecided, FALSE_WITNESS):
        Halving(limit).quantile(offering({"quantile": Fraction(offer)}))


@pytest.mark.parametrize("point", [None, {}])
def test_an_empty_witness_offers_zero(point):
    assert Halving("0.6").quantile(offering(point)) == 0
    with raises(Undecided, FALSE_WITNESS):
        Halving("0.4").quantile(offering(point))


def inverse_root_of_two(limit=2):
    """The convergents of 1/(1 + 1/(2 + 1/(2 + …))) are 1, 2/3, 5/7, 12/17, …"""
    return Halving(limit)._fraction(arb(1), arb(1), lambda _: (arb(1), arb(2)))


@pytest.mark.parametrize(
    ("steps", "last"), [(1, (0, 1)), (2, ("2/3", 1)), (3, ("2/3", "5/7")), (4, ("12/17", "5/7"))]
)
def test_a_fraction_that_is_cut_short_lies_between_two_convergents(steps, last, monkeypatch):
    monkeypatch.setattr(tails, "_MOST_STEPS", steps)
    found = inverse_root_of_two()
    assert holds(found, *last)
    assert ends(found) == pytest.approx(tuple(map(Fraction, last)), abs=1e-8)


def test_a_fraction_stops_once_it_is_narrow_and_clear_of_the_limit():
    found = inverse_root_of_two()
    assert holds(2 * found * found, 1)
    assert 2**-21 < found.rad() < 2**-16
    close = Fraction("0.70710678118654752440")
    assert inverse_root_of_two(close) > near(close)


def test_a_fraction_ends_at_a_zero_numerator():
    """3/(1/2 + 2/(5 + 1/5)), with the limit on it, so that nothing else ends it."""
    terms = {n: (arb(3 - n), arb(5)) for n in (1, 2, 3)}
    assert_is(Halving("78/23")._fraction(arb(3), arb(0.5), terms.__getitem__), "78/23")


@pytest.mark.parametrize("gap", [arb(0), arb(-1), arb(0.5, 1)], ids=str)
def test_without_a_positive_gap_only_a_probability_is_known(gap):
    found = Halving(2)._fraction(arb(1), gap, lambda _: pytest.fail("a term was asked for"))
    assert holds(found, 0, 1)
    assert found.rad() < 0.51


def test_the_logarithm_of_a_binomial_keeps_its_radius():
    assert_is(tails.log_choose(100, 30).exp(), comb(100, 30))
    with ctx.workprec(20):
        found = tails.log_choose(100, 30)
    assert holds(found.exp(), comb(100, 30))
