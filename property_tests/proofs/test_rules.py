"""The prover's few rules accept nothing false."""

from fractions import Fraction

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from qkdcert.verify.proofs.domain import ANY_SIGN, NONNEGATIVE, POSITIVE, Domain, symbols
from qkdcert.verify.proofs.normal_form import NormalForms, Unproved
from qkdcert.verify.proofs.ties import Proof
from support import examples

X, Y = symbols("x y", ANY_SIGN)
P, Z = symbols("p"), symbols("z", NONNEGATIVE)
ROOT = sympy.Dummy("root", positive=True)
LEAVES = [X, P, ROOT, sympy.sqrt(2), sympy.sin(2 * X), sympy.cos(X), sympy.exp(X - P), sympy.log(P)]
EXPRESSIONS = st.recursive(
    st.sampled_from(LEAVES) | st.integers(-3, 3).map(sympy.S),
    lambda parts: st.one_of(
        st.builds(lambda a, b: a + b, parts, parts),
        st.builds(lambda a, b: a * b, parts, parts),
        st.builds(lambda a, b: a / (1 + b * b), parts, parts),
    ),
    max_leaves=5,
)


@examples(60)
@given(EXPRESSIONS, EXPRESSIONS)
def test_the_normal_form_is_zero_exactly_when_the_value_is(first, second):
    forms = NormalForms()
    forms.squares[ROOT] = 1 + P
    assert forms.is_zero(sympy.expand((first + second) ** 2) - (first + second) ** 2)
    # At a transcendental point, expressions this small that differ do so well within 60 digits.
    point = {X: 1 / sympy.pi, P: sympy.EulerGamma, ROOT: sympy.sqrt(1 + sympy.EulerGamma)}
    numbers = {symbol: value.evalf(80) for symbol, value in point.items()}
    value = (first - second).xreplace(numbers).evalf(80, chop=1e-70)
    assert forms.is_zero(first - second) == bool(abs(value) < 1e-60)


def test_a_root_is_the_nonnegative_one():
    domain = Domain()
    assert domain.sqrt(4 * P**2) == 2 * P
    with pytest.raises(Unproved):
        domain.sqrt(X**2)
    known = domain.assume(-X)
    assert domain.sqrt(X**2) == known


@pytest.mark.parametrize("radicand", [X, -P, 1 - P])
def test_a_radicand_that_may_be_negative_is_refused(radicand):
    with pytest.raises(Unproved):
        Domain().root(radicand)
    with pytest.raises(Unproved):
        Domain().sqrt(radicand)


@pytest.mark.parametrize("divisor", [X, Z, 1 - P])
def test_a_divisor_that_may_vanish_is_refused_even_if_it_cancels(divisor):
    with pytest.raises(Unproved, match="divisor"):
        Domain().equal(sympy.expand(divisor * (Y + 1)) / divisor, Y + 1, "step")
    term = Proof({}).term(divisor)
    with pytest.raises(Unproved, match="divisor"):
        term / term


@pytest.mark.parametrize(("witness", "signs"), [(Z, POSITIVE), (P - Z, NONNEGATIVE), (X, POSITIVE)])
def test_a_witness_must_show_its_sign(witness, signs):
    with pytest.raises(Unproved, match="sign"):
        Domain().show(witness, witness, signs, "step")


def test_a_larger_square_does_not_make_a_negative_number_dominate():
    with pytest.raises(Unproved, match="negative"):
        Domain().dominates(-2 * P, P, 3 * P**2, "step")


def test_a_known_sign_carries_over_only_to_multiples_of_known_sign():
    domain = Domain()
    domain.assume(X - Y)
    assert domain.signs(3 * P * Y - 3 * P * X) == {-1}
    assert domain.signs(Z * X - Z * Y) == {0, 1}
    assert domain.signs(X * X - X * Y) == domain.signs(X + Y) == ANY_SIGN


def test_a_comparison_is_answered_only_if_it_holds_all_over_the_domain():
    term = Proof({}).term
    assert term(Z) >= 0
    assert not term(Z) < 0
    for undecided in (lambda: term(Z) > 0, lambda: term(X) <= 1, lambda: bool(term(Z))):
        with pytest.raises(Unproved, match="branch"):
            undecided()


def test_a_float_in_the_code_counts_as_its_exact_binary_value():
    proof = Proof({})
    proof.equal((proof.term(P) * 0.5).expression, P / 2, "step")
    with pytest.raises(Unproved):
        proof.equal((proof.term(P) * 0.1).expression, P * Fraction(1, 10), "step")


@pytest.mark.parametrize("exponent", [-1, 0.5])
def test_a_power_cannot_hide_a_divisor_or_a_radicand(exponent):
    with pytest.raises(Unproved, match="exponent"):
        Proof({}).term(X) ** exponent


def test_nothing_dominates_an_imaginary_number():
    with pytest.raises(Unproved, match="real"):
        Domain().dominates(sympy.S.Zero, sympy.I, sympy.S.One, "step")
