from dataclasses import replace
from fractions import Fraction

import pytest
from flint import arb, ctx

from core.enclosing import OVERLAP, assert_is, assert_keeps_radii, holds, raises
from core.formulas import binomial_tail, entropy, mp, real
from core.runs import LIM, leaking, recording, request
from qkdcert.records import ErrorCorrection
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.leakage import leakage
from support.edits import edited

EPSILON = Fraction(1, 10**4)


def leaked(sifted, errors, witnesses=None, **correction):
    run = edited(LIM, "security", epsilon_cor=EPSILON)
    run = replace(run, error_correction=ErrorCorrection(**correction))
    return leakage(run, arb(sifted), arb(errors), witnesses or request().witnesses)


def log_m(n, errors):
    """n h(Q) + [n(1 − Q) − F⁻¹(ε; ⌊n⌋, 1 − Q) − 1] log((1 − Q)/Q) − (log n)/2 − log(1/ε)."""
    q, trials = Fraction(errors) / Fraction(n), int(n)
    right = next(k for k in range(trials) if 1 - binomial_tail(trials, 1 - q, k + 1) >= EPSILON)
    margin = real(Fraction(n) * (1 - q) - right - 1) * mp.log(real((1 - q) / q), 2)
    return n * entropy(real(q)) + margin - mp.log(n, 2) / 2 - mp.log(1 / real(EPSILON), 2)


@pytest.mark.parametrize("bits", ["0", "0.1"])
def test_a_stated_leakage_is_taken_as_it_is(bits):
    with ctx.workprec(10):
        assert_is(leakage(leaking(LIM, bits), None, None, None), bits, 1e-2)


def test_the_plain_model_is_the_efficiency_times_the_entropy():
    assert_is(leaked(40, 3, efficiency=1.25), 50 * entropy(real("3/40")))
    assert_keeps_radii(lambda n, m: leaked(n, m, efficiency=1.25), arb(100, 5), arb(10, 2))


@pytest.mark.parametrize("model", [None, "logM"])
def test_no_sifted_bits_leak_nothing(model):
    assert leaked(0, 0, efficiency=1.25, model=model).is_zero()


@pytest.mark.parametrize(("sifted", "errors"), [(40, 3), (40.75, 0.5)])
def test_log_m_counts_where_it_is_more(sifted, errors):
    plain = sifted * entropy(real(errors) / sifted)
    assert plain < log_m(sifted, errors) < 9 * plain
    assert_is(leaked(sifted, errors, model="logM"), log_m(sifted, errors))
    assert_is(leaked(sifted, errors, model="logM", efficiency=9), 9 * plain)


def test_log_m_holds_its_values_across_a_whole_number_of_trials():
    found = leaked(arb(40, 2**-10), 3, model="logM")
    assert holds(found, log_m(40, 3), log_m(40 - 2**-10, 3))


@pytest.mark.parametrize(
    ("errors", "witnesses"), [(0, []), (19.5, ["leakage"]), (20, []), (30, [])]
)
def test_log_m_needs_an_error_rate_between_zero_and_a_half(errors, witnesses):
    asked = []
    found = leaked(40, errors, recording(asked), model="logM", efficiency=2)
    assert asked == witnesses
    assert_is(found, 80 * entropy(real(errors) / 40) if errors else 0)


def no_witness(_):
    pytest.fail("a witness was asked for")


@pytest.mark.parametrize("errors", [arb(-0.25, 0.5), arb(0.25, 0.5), arb(19, 8), arb(21, 8)])
def test_log_m_is_undecided_across_either_end(errors):
    with raises(Undecided, OVERLAP):
        leaked(40, errors, no_witness, model="logM")


def test_at_an_error_rate_of_a_half_log_m_needs_no_decision():
    assert_is(leaked(40, arb(20, 2**-90), no_witness, model="logM"), 40)


@pytest.mark.parametrize("side", [1, -1])
def test_across_a_half_log_m_is_passed_over_only_if_no_quantile_makes_it_more(side):
    """With 1e6 bits, the factor of the logarithm is at most 5e5 in size. logM's constant is −23."""
    near, far = (arb(0).union(side * arb(x)) + 500_000 for x in (3, 9))
    assert holds(leaked(10**6, near, no_witness, model="logM"), 10**6)
    with raises(Undecided, OVERLAP):
        leaked(10**6, far, no_witness, model="logM")


def test_across_a_half_the_quantile_may_be_zero():
    """Here the quantiles from 1 up would leave logM certainly below the plain model."""
    with raises(Undecided, OVERLAP):
        leaked(2, arb(2**-9).union(arb(1)), no_witness, model="logM")
