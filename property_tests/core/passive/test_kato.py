import json
from fractions import Fraction

import pytest
from flint import arb, ctx

from core.enclosing import assert_is, assert_keeps_radii, ends, holds, near, raises
from qkdcert import reference
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.passive import kato
from qkdcert.verify.checker.passive.kato import kato_bound
from support import CASES

BOUNDS = ["kato_lower", "kato_upper", "reverse_kato_lower", "reverse_kato_upper"]
ROUNDS, EPSILON = 1000, Fraction(1, 10**4)
UNMET = "Kato's parameters cannot be shown to meet their constraint"


def bound(name, value, guess):
    return kato_bound(name, ROUNDS, EPSILON, arb(value), arb(guess))


def true_bound(name, value, guess):
    arguments = ROUNDS, EPSILON, Fraction(value), Fraction(guess)
    return getattr(reference, name)(*arguments, digits=40)


def test_the_stored_values():
    for case in json.loads((CASES / "kato.json").read_text()):
        value, guess, expected = (Fraction(case[name]) for name in ("value", "guess", "expected"))
        with ctx.workprec(200):
            arguments = case["rounds"], Fraction(case["epsilon"]), near(value), near(guess)
            found = kato_bound(case["function"], *arguments)
        assert all(abs(end - expected) <= max(expected, 1) / 10**23 for end in ends(found))


@pytest.mark.parametrize("name", BOUNDS)
def test_each_bound_is_the_references_up_to_its_clips_and_its_clamp(name):
    for value, guess in [
        (300, 200),
        (0, 200),
        (1000, 200),
        (300, 0),
        (300, 1000),
        (3, 6),
        (997, 994),
    ]:
        assert_is(bound(name, value, guess), true_bound(name, value, guess))


@pytest.mark.parametrize("name", BOUNDS)
def test_each_bound_keeps_its_radii(name):
    assert_keeps_radii(bound, name, arb(300, 5), arb(200, 5))
    with ctx.workprec(12):
        found = bound(name, 300, 200)
    assert holds(found, true_bound(name, 300, 200))


@pytest.mark.parametrize(
    ("name", "growth", "trivial"),
    [("reverse_kato_lower", -1, 0), ("reverse_kato_upper", 1, ROUNDS)],
)
def test_a_reverse_bound_on_the_edge_of_its_clamp_holds_both_sides(
    name, growth, trivial, monkeypatch
):
    """The line is 500 here, and the bound increases while the slope times its sign is above −1."""
    monkeypatch.setattr(kato, "constraint_gap", lambda *_: arb(0))

    def at(increase):
        monkeypatch.setattr(kato, "tangent", lambda *_: (arb(0), growth * (increase - 1)))
        return bound(name, 500, 500)

    assert ends(at(arb(0.125))) == (500, 500)
    assert ends(at(arb(0))) == ends(at(arb(-0.125))) == (trivial, trivial)
    for middle in (-0.125, 0, 0.125):
        assert holds(at(arb(middle, 0.25)), 500, trivial)


@pytest.mark.parametrize("factors", [(0.999, 1), (1, 0.999), (arb("nan"), 1)], ids=str)
def test_parameters_that_miss_their_constraint_are_refused(factors, monkeypatch):
    true_tangent = kato.tangent

    def spoiled(*arguments):
        return [x * factor for x, factor in zip(true_tangent(*arguments), factors, strict=True)]

    monkeypatch.setattr(kato, "tangent", spoiled)
    with raises(Undecided, UNMET):
        bound("kato_upper", 300, 200)
