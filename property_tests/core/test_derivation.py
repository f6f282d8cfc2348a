from decimal import Decimal
from fractions import Fraction

import pytest
from flint import arb, ctx

from core.enclosing import ends, holds, near
from core.runs import LIM, PASSIVE, SHARP, request
from qkdcert.records import load_run
from qkdcert.verify.checker import decoy, derivation, pairs, sharp
from qkdcert.verify.checker.balls import Infeasible, Undecided
from qkdcert.verify.checker.derivation import Derivation, derive, rules_of, to_decimals
from qkdcert.verify.checker.passive import paper
from qkdcert.verify.checker.rules import Concern
from support import CASES

CONCERN = Concern("code", "", "")


def test_the_range_of_precisions():
    assert (derivation.MIN_BITS, derivation.MAX_BITS) == (32, 1024)


def test_each_family_has_its_rules():
    entangled = load_run(CASES / "outside" / "micius.toml")
    assert list(map(rules_of, (PASSIVE, SHARP, LIM, entangled))) == [paper, sharp, decoy, pairs]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("bits", "digits"), [(32, 12), (100, 33)])
def test_a_ball_is_rounded_outward_to_the_digits_of_its_precision(bits, digits, sign):
    with ctx.workprec(400):
        lower, upper = to_decimals(near(Fraction(sign, 3)), bits)
    assert lower < Fraction(sign, 3) < upper
    assert Fraction(upper) - Fraction(lower) == Fraction(1, 10**digits)


def test_a_fraction_keeps_250_digits():
    assert to_decimals(Fraction("1e-10"), 32, padded=True) == (Decimal("1e-10"),) * 2
    found = to_decimals(Fraction(2, 3), 32)
    assert found == (Decimal("0." + "6" * 250), Decimal("0." + "6" * 249 + "7"))


def test_padding_adds_an_eighth_of_the_width_on_each_side_at_any_depth():
    value = arb(10, 4)
    lower, upper = ends(value)
    room = (upper - lower) / 8
    nothing, (padded,) = to_decimals([None, [value]], 200, padded=True)
    assert (nothing, ends(padded)) == (None, (lower - room, upper + room))
    assert ends(to_decimals([value], 200)[0]) == (lower, upper)


def test_a_ball_that_stands_twice_is_rounded_once():
    value = arb(1)
    (first, other), (second,) = to_decimals([[value, arb(2)], [value]], 32)
    assert (first, other) == ((1, 1), (2, 2))
    assert second is first


def test_balls_that_are_made_on_the_way_are_not_taken_for_each_other():
    assert to_decimals(map(arb, range(9)), 32) == tuple((k, k) for k in range(9))


def derived(monkeypatch, *steps):
    def stages(run, request):
        with ctx.extraprec(7):
            yield "precision", Fraction(ctx.prec - 7)
            for step in steps:
                if isinstance(step, Exception):
                    raise step
                yield step

    monkeypatch.setattr(decoy, "stages", stages)
    found = derive(LIM, request(bits=40))
    assert ctx.prec == 100
    assert found.enclosures.pop("precision") == found.unpadded.pop("precision") == (72, 72)
    return found


def test_stages_are_kept_padded_and_unpadded_beside_the_concerns(monkeypatch):
    found = derived(monkeypatch, ("a", arb(10, 4)), CONCERN)
    assert (found.concerns, found.infeasible, found.reason) == ([CONCERN], False, None)
    assert holds(found.enclosures["a"], 5, 15)
    assert holds(found.unpadded["a"], 6, 14)
    assert not holds(found.unpadded["a"], 5.9)


@pytest.mark.parametrize("stop", [Infeasible, Undecided])
def test_a_stop_keeps_what_came_before_and_says_why(stop, monkeypatch):
    found = derived(monkeypatch, CONCERN, stop("why"), ("late", arb(1)))
    assert found == Derivation({}, {}, [CONCERN], stop is Infeasible, "why")


def test_an_unbounded_stage_ends_the_derivation(monkeypatch):
    found = derived(monkeypatch, ("a", [arb(1), arb("nan")]), ("late", arb(1)))
    assert found == Derivation(reason="an enclosure is unbounded")


def test_a_fault_in_an_analysis_is_not_taken_for_a_verdict(monkeypatch):
    with pytest.raises(ZeroDivisionError):
        derived(monkeypatch, ZeroDivisionError())
