from dataclasses import replace
from fractions import Fraction

import pytest
from flint import arb, ctx

from core.enclosing import ends, holds, raises
from core.ranges.forms import variable
from qkdcert.verify.checker.balls import Infeasible, Undecided
from qkdcert.verify.checker.passive.programs import (
    Program,
    Row,
    _joint_dual_bound,
    optimum,
    reduced_costs,
)
from qkdcert.verify.checker.rules import Witness

TINY = Fraction(1, 10**50)
NO_PROOF = "p: the Farkas vector does not prove infeasibility"
BAD_MULTIPLIER = "p: a multiplier is negative or belongs to no row"


def row(limit, **coefficients):
    def pair(value):
        return tuple(map(Fraction, value if isinstance(value, tuple) else (value, value)))

    return Row({name: pair(value) for name, value in coefficients.items()}, pair(limit))


def solved(rows, sign, multipliers, point):
    def exact(table):
        return table and {name: Fraction(value) for name, value in table.items()}

    return optimum(Program("p", rows, "x", sign), Witness(exact(multipliers), exact(point)), "why")


def assert_spans(found, lower, upper):
    assert holds(found, lower, upper)
    assert ends(found) == pytest.approx((Fraction(lower), Fraction(upper)), abs=1e-8)


def test_the_variables_are_the_target_and_those_of_the_rows():
    assert Program("p", {"r": row(0, y=1), "s": row(0, z=1)}, "x", 1).variables == set("xyz")


def test_the_bounds_hold_for_every_member_of_the_intervals():
    at_most = {"r": row((1, 2), x=(4, 8))}
    assert_spans(solved(at_most, -1, {"r": "1/4"}, {"x": "1/8"}), "1/8", "1/2")
    at_least = {"r": row((-2, -1), x=(-8, -4))}
    assert_spans(solved(at_least, 1, {"r": "1/8"}, {"x": "1/2"}), "1/8", "1/2")


def test_the_optimum_is_rounded_outward():
    with ctx.workprec(8):
        assert holds(solved({"r": row(1, x=3)}, -1, {"r": "1/3"}, {"x": "1/3"}), "1/3")


def test_multipliers_combine_rows_and_need_not_be_dual_feasible():
    """x ≤ y + 1/8 and y ≤ 1/4."""
    rows, point = {"r": row("1/8", x=1, y=-1), "s": row("1/4", y=1)}, {"x": "3/8", "y": "1/4"}
    assert_spans(solved(rows, -1, {"r": 1, "s": 1}, point), "3/8", "3/8")
    assert_spans(solved(rows, -1, {"r": 1, "s": "1/2"}, point), "3/8", "3/4")
    assert_spans(solved(rows, -1, {"r": 1, "s": 2}, point), "3/8", "5/8")


@pytest.mark.parametrize("multiplier", [0, 100])
def test_useless_multipliers_leave_the_box(multiplier):
    rows = {"r": row(2, x=1)}
    assert_spans(solved(rows, -1, {"r": multiplier}, {}), 0, 1)
    assert_spans(solved(rows, 1, {"r": multiplier}, {"x": 1}), 0, 1)


@pytest.mark.parametrize("point", [None, {}])
def test_a_multiplier_is_not_negative_and_has_a_row(point):
    """With −1 on both rows, they would add up to 0 ≤ −1."""
    rows = {"r": row("1/2", x=1, y=-1), "s": row("1/2", x=-1, y=1)}
    for multipliers in ({"r": -1, "s": -1}, {"r": 1, "s": -TINY}, {"t": 0}):
        with raises(Undecided, BAD_MULTIPLIER):
            solved(rows, 1, multipliers, point)


@pytest.mark.parametrize("name", ["x", "y"])
@pytest.mark.parametrize("value", [-TINY, 1 + TINY], ids=["below", "above"])
def test_a_point_stays_in_the_box(name, value):
    assert_spans(solved({}, 1, {}, {"x": 0, "y": 1}), 0, 0)
    with raises(Undecided, "p: the point leaves [0, 1]"):
        solved({}, 1, {}, {"x": 0, "y": 0, name: value})


@pytest.mark.parametrize("name", ["upper(0)", "lower(0)", "distance(0,1,2)", "noise(0)"])
def test_a_point_meets_every_row_at_its_tightest(name):
    rows = {"first": row(9, x=1), name: row((1, 2), x=(2, 4), y=(-3, -2), z=1), "last": row(9, x=1)}
    assert_spans(solved(rows, 1, {}, {"x": "1/2", "y": "1/2"}), 0, "1/2")
    with raises(Undecided, f"p: the point may break the row {name}"):
        solved(rows, 1, {}, {"x": Fraction(1, 2) + TINY, "y": "1/2"})


@pytest.mark.parametrize("sign", [1, -1])
def test_infeasibility_is_strict_and_holds_for_every_member(sign):
    with raises(Infeasible, "why"):
        solved({"r": row((-9, -2 - TINY), x=(-2, -1))}, sign, {"r": 1}, None)
    with raises(Undecided, NO_PROOF):
        solved({"r": row((-9, -2), x=(-2, -1))}, sign, {"r": 1}, None)
    with raises(Undecided, NO_PROOF):
        solved({}, sign, {}, None)


def moving(limit, **coefficients):
    """A row of a box, with what its numbers depend on."""
    spans = {name: ends(value) for name, value in coefficients.items()}
    return Row(spans, ends(limit), (coefficients, limit))


def test_rows_that_vary_together_have_a_better_bound():
    """x ≥ y + t and y ≥ 1/2 − t, for a t in [0, 1/4]."""
    t, one = variable(0, 0, "1/4"), arb(1)
    rows = {"r": moving(-t, x=-one, y=one), "s": moving(t - 0.5, y=-one), "free": row(9, x=1)}
    apart = {name: replace(each, balls=None) for name, each in rows.items()}
    witness = {"r": 1, "s": 1}, {"x": "7/8", "y": "9/16"}
    assert_spans(solved(rows, 1, *witness), "1/2", "7/8")
    assert_spans(solved(apart, 1, *witness), "1/4", "7/8")


def test_the_joint_bound_pays_for_each_negative_reduced_cost_at_its_worst():
    t = variable(0, 0, "1/4")
    rows = {"r": moving(t - 1, x=-1 - t, y=t + 0.5)}
    program = Program("p", rows, "x", 1)
    assert float(_joint_dual_bound(program, {"r": Fraction(1)})) == pytest.approx(0.5, abs=1e-6)


def test_a_row_that_does_not_vary_enters_the_reduced_costs_at_its_loosest():
    rows = {"r": row((1, 2), x=(4, 8), y=(-3, -2)), "s": moving(arb(5), y=arb(7))}
    multipliers = {"r": Fraction(1, 2), "s": Fraction(3)}
    costs, bound = reduced_costs(Program("p", rows, "x", -1), multipliers)
    assert (costs, bound) == ({"x": -1 + 2, "y": -1.5 + 21}, -1 - 15)


def test_the_joint_bound_never_replaces_a_better_one():
    assert_spans(solved({"r": moving(arb(2), x=arb(1))}, 1, {"r": 100}, {"x": 1}), 0, 1)
