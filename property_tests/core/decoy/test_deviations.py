from flint import arb

from core.enclosing import assert_is, assert_keeps_radii
from qkdcert.verify.checker.decoy.deviations import Hoeffding


def test_hoeffdings_reach_grows_with_all_events_and_not_with_the_count():
    assert_is(Hoeffding(arb(18)).limits(arb(7), arb(100)), [-23, 37])


def test_both_limits_keep_their_radii():
    def limit(side, log_term, count, events):
        return Hoeffding(log_term).limits(count, events)[side]

    for side in (0, 1):
        assert_keeps_radii(limit, side, arb(18, 1), arb(7, 1), arb(100, 10))
