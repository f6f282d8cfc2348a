import operator
from fractions import Fraction

import mpmath
import pytest
from flint import arb

from core.enclosing import assert_is, holds
from core.ranges.forms import assert_holds_at, points, spans, variable
from qkdcert.verify.checker.ranges.affine import Affine

FUNCTIONS = {
    "exp": (Affine.exp, mpmath.exp),
    "expm1": (Affine.expm1, mpmath.expm1),
    "log": (Affine.log, mpmath.log),
    "log1p": (Affine.log1p, mpmath.log1p),
    "sqrt": (Affine.sqrt, mpmath.sqrt),
    "inverse": (lambda x: 3 / x, lambda x: 3 / x),
    "sin": (lambda x: x.sin_cos()[0], mpmath.sin),
    "cos": (lambda x: x.sin_cos()[1], mpmath.cos),
}
RATIOS = {"tan": (Affine.tan, mpmath.tan), "sinc": (Affine.sinc, mpmath.sinc)}
ARITHMETIC = [operator.add, operator.sub, operator.mul, operator.truediv]
SLACK = Fraction(1, 10**45)


def true(function, x, derivative=0):
    with mpmath.workdps(50):
        return mpmath.diff(function, mpmath.mpf(x.numerator) / x.denominator, derivative)


def assert_form(found, centre, slopes, whole):
    assert spans(found.centre) == pytest.approx(centre, abs=1e-6)
    assert found.slopes.keys() == slopes.keys()
    assert_is([found.slopes[index] for index in slopes], list(slopes.values()))
    assert spans(found) == spans(found.plain) == pytest.approx(whole, abs=1e-6)


def test_a_variable_is_its_middle_and_half_its_width():
    assert_form(variable("x", 1, 7), (4, 4), {"x": 3}, (1, 7))
    third = variable(0, "1/3", "1/2")
    assert_is([third.centre, third.slopes[0]], [Fraction(5, 12), Fraction(1, 12)])
    assert holds(third, "1/3", "1/2")


@pytest.mark.parametrize(("radius", "whole"), [(100, (1, 19)), (2, (8, 12))])
def test_the_ball_is_the_narrower_of_its_two_enclosures(radius, whole):
    found = Affine(arb(10, 1), {0: arb(-3, 1), 1: arb(4)}, arb(10, radius))
    assert spans(found) == pytest.approx(whole)
    assert spans(found.spread) == pytest.approx((-8, 8))


def test_sums_cancel_what_they_share():
    x, y = variable(0, 1, 7), variable(1, 10, 12)
    assert_form(x + y, (15, 15), {0: 3, 1: 1}, (11, 19))
    assert_form(x + y - x, (11, 11), {0: 0, 1: 1}, (10, 12))
    assert_form(-x, (-4, -4), {0: -3}, (-7, -1))


def test_a_product_puts_its_second_order_in_the_centre():
    found = variable(0, 1, 7) * variable(1, 9, 13)
    assert_form(found, (38, 50), {0: 33, 1: 8}, (-3, 91))


@pytest.mark.parametrize("two", [2, Fraction(2), arb(2)], ids=repr)
def test_a_constant_on_either_side_keeps_the_dependence(two):
    x = variable(0, 1, 7)
    for found in (x + two, two + x):
        assert_form(found, (6, 6), {0: 3}, (3, 9))
    for found in (x * two, two * x):
        assert_form(found, (8, 8), {0: 6}, (2, 14))
    assert_form(x - two, (2, 2), {0: 3}, (-1, 5))
    assert_form(two - x, (-2, -2), {0: -3}, (-5, 1))
    assert_form(x / two, (2, 2), {0: 1.5}, (0.5, 3.5))


def test_a_float_is_a_constant_and_nothing_else_is_rounded_to_one():
    x = variable(0, 1, 7)
    assert_is([(x + 0.5).centre, (x * Fraction(1, 3)).centre], [4.5, Fraction(4, 3)])
    assert_is((x / 3).centre, Fraction(4, 3))


@pytest.mark.parametrize("method", [Affine.__add__, Affine.__mul__])
def test_anything_else_is_left_to_the_other_operand(method):
    assert method(variable(0, 1, 7), "2") is NotImplemented


@pytest.mark.parametrize("operation", ARITHMETIC)
def test_arithmetic_holds_at_each_point_of_a_wide_box(operation):
    box = [(-3, 5), (2, 3)]
    x, y = (variable(i, *side) for i, side in enumerate(box))
    found, by_ball = operation(x * y - 1, y * y + x / 4), operation(x, arb(3, 1))
    for (a, b), place in points(box, 4):
        assert_holds_at(found, place, operation(a * b - 1, b * b + a / 4))
        for end in (2, 4):
            assert_holds_at(by_ball, place, operation(a, end))


@pytest.mark.parametrize("operation", ARITHMETIC)
@pytest.mark.parametrize("other", [arb(3), variable(1, 3, "3.000000001")], ids=["ball", "variable"])
def test_the_plain_enclosure_is_carried_along(operation, other):
    """The form alone would allow anything from −95 to 105."""
    loose = Affine(arb(5), {0: arb(100)}, arb(5, 1))
    expected = [operation(end, 3) for end in (4, 6)]
    assert spans(operation(loose, other)) == pytest.approx(expected)
    assert spans(-loose) == pytest.approx((-6, -4))


@pytest.mark.parametrize("power", range(4))
def test_a_whole_power(power):
    found = variable(0, 2, 3) ** power
    for [x], place in points([(2, 3)], 4):
        assert_holds_at(found, place, x**power)
    assert spans(found)[1] == pytest.approx(3**power)
    assert isinstance(found, Affine) == (power > 0)


@pytest.mark.parametrize(("power", "values"), [(-1, (0.25, 0.125)), (0.5, (2, 2.828))])
def test_any_other_power_is_a_plain_ball(power, values):
    found = variable(0, 4, 8) ** power
    assert all(found.contains(value) for value in values)
    assert not isinstance(found, Affine)


@pytest.mark.parametrize("name", FUNCTIONS | RATIOS)
def test_a_function_holds_at_each_point_of_narrow_and_wide_boxes(name):
    function, truth = (FUNCTIONS | RATIOS)[name]
    for side in (("0.699", "0.701"), ("0.3", "0.5"), ("0.4", "1.1"), ("4", "4.25")):
        box = [side, (1, "1.001")]
        found = function(variable(0, *side) * variable(1, *box[1]))
        for (x, y), place in points(box):
            assert_holds_at(found, place, true(truth, x * y), SLACK)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_narrow_box_has_the_tangent_and_half_the_bend_on_one_side(name):
    (function, truth), middle, radius = FUNCTIONS[name], Fraction(5, 8), Fraction(1, 2**12)
    found = function(variable(0, middle - radius, middle + radius))
    value, slope, bend = (float(true(truth, middle, order)) for order in range(3))
    assert float(found.slopes[0]) == pytest.approx(slope * radius)
    remainder = [(end - value) / radius**2 for end in spans(found.centre)]
    assert remainder == pytest.approx(sorted([0, bend / 2]), abs=abs(bend) / 100)


@pytest.mark.parametrize("name", RATIOS)
def test_a_ratio_keeps_its_slope(name):
    function, truth = RATIOS[name]
    found = function(variable(0, "0.6999", "0.7001"))
    assert float(found.slopes[0]) * 1e4 == pytest.approx(float(true(truth, Fraction("0.7"), 1)))
    assert found.centre.rad() < 1e-6


def test_a_function_is_expanded_about_the_ball_and_not_the_centre():
    found = Affine(arb(1), {0: arb(1)}, arb(1.5, 0.25)).exp()
    for place in map(Fraction, (0.25, 0.5, 0.75)):
        assert_holds_at(found, [place], true(mpmath.exp, 1 + place), SLACK)


def test_a_root_that_reaches_zero_forgets_its_slopes():
    found = Affine(arb(2), {0: arb(3)}, arb(1, 3).nonnegative_part()).sqrt()
    assert found.slopes == {}
    assert holds(found.centre, 0, 2)
    assert spans(found) == pytest.approx((0, 2), abs=1e-6)


@pytest.mark.parametrize("name", ["log", "sqrt", "inverse"])
def test_a_box_that_leaves_the_domain_gives_no_enclosure(name):
    assert not FUNCTIONS[name][0](variable(0, -1, 2)).is_finite()


COMPARISONS = [operator.lt, operator.le, operator.gt, operator.ge]


@pytest.mark.parametrize("compare", COMPARISONS)
def test_a_comparison_is_true_only_if_it_holds_at_every_point(compare):
    x = variable(0, 1, 7)
    for gap in (-0.5, 0, 0.5):
        assert compare(x + gap, x) is compare(gap, 0)
    for constant in (0.5, 1.5, 4, 6.5, 7.5):
        assert compare(x, constant) is (compare(1, constant) and compare(7, constant))
        assert compare(arb(constant), x) is (compare(constant, 1) and compare(constant, 7))


def test_an_extreme_is_the_operand_that_wins_everywhere_or_holds_both():
    x = variable(0, 1, 7)
    above, same = x + 1, x + 0
    assert [x.max(above), above.max(x), x.max(same)] == [above, above, x]
    assert [x.min(above), above.min(x), x.min(same)] == [x, x, x]
    assert holds(x.max(arb(3)), 3, 7)
    assert holds(x.min(arb(3)), 1, 3)
    assert spans(x.max(arb(3))) + spans(x.min(arb(3))) == pytest.approx((3, 7, 1, 3))


def test_a_variable_can_be_looked_up_and_equals_nothing_else():
    x, twin = variable(0, 1, 7), variable(0, 1, 7)
    assert ({x: 1, twin: 2}[x], x == twin, hash(x) == hash(twin)) == (1, False, False)
