from fractions import Fraction

from flint import ctx

from core.enclosing import assert_is
from qkdcert.verify.checker.decoy.parts import equal_shares


def test_the_budget_of_equal_shares():
    epsilon_sec = Fraction(21, 2**30)
    with ctx.workprec(20):
        found = equal_shares(epsilon_sec, Fraction(1, 2**50), 21)
        log_term = found.log_term
    assert (found.epsilon_sec, found.share) == (epsilon_sec, Fraction(1, 2**30))
    assert found.counts_vacuum
    assert_is(found.constant_bits, 6 * 30 + 51, 1e-4)
    assert not found.constant_bits.is_exact()
    assert_is(log_term.exp(), 2**30, 1e-2)
