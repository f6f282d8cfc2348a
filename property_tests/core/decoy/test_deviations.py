import pytest
from flint import arb

from core.enclosing import assert_is, assert_keeps_radii
from core.formulas import mp
from qkdcert.verify.checker.decoy.deviations import Chernoff, Hoeffding, deviation_of


def test_hoeffdings_reach_grows_with_all_events_and_not_with_the_count():
    assert_is(Hoeffding(arb(18)).limits(arb(7), arb(100)), [-23, 37])


@pytest.mark.parametrize("kind", [Hoeffding, Chernoff])
def test_both_limits_keep_their_radii(kind):
    def limit(side, log_term, count, events):
        return kind(log_term).limits(count, events)[side]

    for side in (0, 1):
        assert_keeps_radii(limit, side, arb(18, 1), arb(7, 1), arb(100, 10))


def test_chernoffs_reach_grows_with_the_count_and_not_with_all_events():
    """2βx is 180, beside β² = 144 and β²/4 = 36."""
    assert_is(Chernoff(arb(12)).limits(arb(7.5), None), [1.5 - mp.sqrt(216), 37.5])


@pytest.mark.parametrize(
    ("name", "kind", "log_term"),
    [("hoeffding", Hoeffding, 3), ("azuma", Hoeffding, 12), ("chernoff", Chernoff, 3)],
)
def test_each_deviation_has_its_name(name, kind, log_term):
    assert deviation_of(name, arb(3)) == kind(arb(log_term))
