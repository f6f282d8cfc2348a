import threading
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal, DefaultContext, Inexact, localcontext
from fractions import Fraction

import pytest
from flint import arb, ctx

from core.enclosing import OVERLAP, assert_is, assert_keeps_radii, ends, holds, near, raises
from core.formulas import entropy, mp, real
from core.ranges.forms import variable
from qkdcert import reference
from qkdcert.verify.checker import balls
from qkdcert.verify.checker.balls import Undecided

THIRD = Fraction(1, 3)


def test_precision_is_scoped_and_may_nest():
    with balls.working_precision(40):
        with balls.working_precision(50):
            assert ctx.prec == 50
        assert ctx.prec == 40
    assert ctx.prec == 100


def test_another_thread_cannot_take_a_turn_inside_a_scope():
    taken = []
    other = threading.Thread(target=lambda: taken.append(balls._TURN.acquire(blocking=False)))
    with balls.working_precision(40):
        other.start()
        other.join()
    assert taken == [False]


@pytest.mark.parametrize("value", [THIRD, -THIRD, 10**30 + 1, Fraction(1, 10**400)], ids=float)
def test_a_ball_holds_a_number_that_the_precision_cannot(value):
    with ctx.workprec(10):
        assert_is(balls.ball(value), value, 1e-2)


def test_a_ball_between_two_numbers_holds_both():
    with ctx.workprec(10):
        found = balls.between(THIRD, 2 * THIRD)
    assert holds(found, THIRD, 2 * THIRD)
    assert found.rad() < 0.17


@pytest.mark.parametrize("middle", [0, 1, -12, Fraction(-3, 8), 2**200, Fraction(1, 2**200)])
def test_end_points_are_exact_at_any_precision(middle):
    value = near(middle) + arb(0, 0.25)
    with ctx.workprec(2):
        assert balls.end_points(value) == ends(value)


def test_end_points_may_both_be_multiples_of_a_large_power_of_two():
    value = arb(2**200, 2**100)
    assert balls.end_points(value) == ends(value)


@pytest.mark.parametrize("value", ["nan", "inf", "[1 +/- inf]"])
def test_an_unbounded_ball_has_no_end_points(value):
    with raises(Undecided, "an enclosure is unbounded"):
        balls.end_points(arb(value))


@pytest.mark.parametrize("sign", [1, -1])
def test_exponents_are_limited(sign):
    assert balls.end_points(arb(2) ** (sign * 100_000))[0] == Fraction(2) ** (sign * 100_000)
    with raises(Undecided, "an enclosure is out of range"):
        balls.end_points(arb(2) ** (sign * 100_001))


@pytest.mark.parametrize(
    ("value", "down", "up"),
    [
        (THIRD, "0.333", "0.334"),
        (-2 * THIRD, "-0.667", "-0.666"),
        (Fraction(1, 8), "0.125", "0.125"),
        (Fraction(10**40 + 1), "1.00E+40", "1.01E+40"),
        (THIRD / 10**2000, "3.33E-2001", "3.34E-2001"),
    ],
    ids=range(5),
)
def test_rounding_is_directed_whatever_the_callers_context(value, down, up):
    with localcontext(prec=1):
        found = [balls.rounded(value, 3, way) for way in (ROUND_FLOOR, ROUND_CEILING)]
    assert found == [Decimal(down), Decimal(up)]


def test_the_template_of_decimal_contexts_has_no_say(monkeypatch):
    for name, value in {"Emin": -1, "Emax": 1, "clamp": 1}.items():
        monkeypatch.setattr(DefaultContext, name, value)
    monkeypatch.setitem(DefaultContext.traps, Inexact, True)
    assert balls.rounded(THIRD, 3, ROUND_CEILING) == Decimal("0.334")
    with balls.working_precision(100):
        assert balls.figure(arb(10**40) / 3, 4) == "3.333e+39"
        assert balls.figure(arb(1) / (3 * 10**40), 4) == "3.333e-41"


@pytest.mark.parametrize(
    ("value", "text"),
    [
        ("0", "0"),
        ("1200", "1200"),
        ("-2/3", "-0.6666666667"),
        ("1/3", "0.3333333333"),
        ("0.001", "0.001"),
        ("0.00099", "9.9e-4"),
        ("9999999999", "9999999999"),
        ("1e10", "1e+10"),
    ],
)
def test_a_figure_has_ten_digits_and_an_exponent_only_when_far_from_one(value, text):
    assert balls.figure(near(value)) == text


def test_a_figure_shows_the_upper_end():
    assert balls.figure(arb(1000, 234), 3) == "1.23e+3"


def test_a_comparison_is_certain_or_undecided():
    assert balls.is_less(arb(0, 0.9), 1) is True
    assert balls.is_less(arb(2, 0.9), 1) is False
    assert balls.is_less(arb(1), 1) is False
    for middle in (0.75, 1, 1.25):
        with raises(Undecided, OVERLAP):
            balls.is_less(arb(middle, 0.5), arb(1))


def test_a_whole_part_is_certain_or_undecided():
    values = (arb(2.5, 0.4), arb(3), arb(-0.5, 0.4))
    assert list(map(balls.whole_part, values)) == [2, 3, -1]
    message = "an enclosure holds a whole number where the analysis has to round down"
    for middle in (2.9, 3.1):
        with raises(Undecided, message):
            balls.whole_part(arb(middle, 0.2))


def test_sums_and_logarithms_keep_their_radii():
    assert balls.total([]).is_zero()
    assert_is(balls.total([arb(1), arb(2)]), 3)
    assert_is(balls.log2(arb(8)), 3)
    assert_keeps_radii(lambda x, y: balls.total([x, y]), arb(1, 0.5), arb(2, 0.25))
    assert_keeps_radii(balls.log2, arb(8, 1))


@pytest.mark.parametrize("x", ["0", "1e-30", "0.11", "0.4999", "0.5", "0.75", "1"])
def test_entropy_is_the_references(x):
    assert_is(balls.binary_entropy(near(x)), reference.binary_entropy(x, digits=40))


@pytest.mark.parametrize("middle", [0.125, 0.25, 0.4375, 0.5, 0.75, 0.875])
def test_entropy_holds_every_value_on_a_wide_ball(middle):
    found = balls.binary_entropy(arb(middle, 0.125))
    points = (Fraction(middle) + Fraction(k, 16) for k in range(-2, 3))
    assert holds(found, *(reference.binary_entropy(x, digits=40) for x in points))
    assert found.rad() < 0.41


def test_entropy_at_a_point_is_exact_outside_the_open_half():
    values = [balls._entropy_at(Fraction(x)) for x in ("-0.1", "0", "0.5", "0.6")]
    assert list(map(ends, values)) == [(0, 0), (0, 0), (1, 1), (1, 1)]
    assert_is(balls._entropy_at(THIRD), reference.binary_entropy(THIRD, digits=40))


def test_only_a_ball_of_a_box_varies_and_is_kept_as_it_is():
    ranged = variable(0, 1, 2)
    assert balls.ball(ranged) is ranged
    assert balls.varies(arb(1), ranged)
    assert not balls.varies(arb(1, 1), THIRD, None)
    assert balls.ends_of(ranged) == ends(ranged)
    assert balls.ends_of(THIRD) == (THIRD, THIRD)


@pytest.mark.parametrize(
    ("middle", "radius", "floors"), [(2.5, 0.25, (2, 2)), (3, 0.25, (2, 3)), (-0.5, 0.75, (-2, 0))]
)
def test_a_ball_that_is_rounded_down_holds_every_floor(middle, radius, floors):
    value = arb(middle, radius)
    assert balls.floors(value) == floors
    assert holds(balls.rounded_down(value), *floors)
    if floors[1] - floors[0] < 2:
        assert ends(balls.rounded_down(value)) == pytest.approx(floors, abs=1e-6)


def test_a_floor_of_many_values_still_depends_on_the_box():
    value = variable(0, 0.5, 2.5)
    assert ends(value - balls.rounded_down(value)) == pytest.approx((0, 1), abs=1e-6)


def test_a_square_root_is_exact_where_it_is_rational():
    assert balls.square_root(Fraction(4, 9), plus=Fraction(1, 7)) == Fraction(17, 21)
    with ctx.workprec(20):
        found = balls.square_root(Fraction(5, 9), plus=Fraction(1, 7))
    assert_is(found, mp.sqrt(5) / 3 + real("1/7"), 1e-4)


def test_entropy_still_depends_on_the_box():
    x = variable(0, "0.1", "0.11")
    found = balls.binary_entropy(x)
    assert holds(found, entropy(real("0.1")), entropy(real("0.11")))
    assert (found - 3 * x).rad() < found.rad() / 3


@pytest.mark.parametrize(("side", "end"), [((0, 0.25), 0), ((0.75, 1), 1)])
def test_entropy_over_a_box_may_reach_an_end(side, end):
    assert holds(balls.binary_entropy(variable(0, *side)), 0, entropy(real(0.25)))
    assert balls.binary_entropy(variable(0, end, end)).is_zero()
