import math
from dataclasses import replace
from fractions import Fraction
from itertools import product

import pytest
from flint import arb

from core.enclosing import assert_keeps_radii, ends, raises
from core.pairs import printed
from core.pairs.printed import EPSILON, KINDS, SIZES, best, bound, gain
from core.ranges.forms import points, variable
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.pairs import tradeoff
from qkdcert.verify.checker.pairs.sampling import LimXuPanEkert, TomamichelLeverrier
from qkdcert.verify.checker.pairs.tradeoff import Tradeoff
from qkdcert.verify.checker.rules import Witness

TOLERANCE, ROUNDING = Fraction(1, 64), 1e-8
NO_KEY = 100, 20, 0.25


def problem(kind, sizes=SIZES, most_boxes=150):
    return Tradeoff(bound(kind, sizes), Fraction(EPSILON), TOLERANCE, most_boxes)


def witness(**point):
    return Witness({}, {name: Fraction(value) for name, value in point.items()})


def box_of(kind, ys, splits):
    own = tuple(map(Fraction, splits)) if kind is LimXuPanEkert else kind.splits
    return tuple(map(Fraction, ys)), own


def test_a_tradeoff_poses_the_free_parameters_and_no_row():
    posed = problem(LimXuPanEkert)
    assert (posed.name, posed.rows, posed.variables) == ("free_parameters", (), ("nu", "xi"))


@pytest.mark.parametrize("kind", KINDS)
def test_a_witness_earns_the_printed_value(kind):
    point = printed.parameters(kind, EPSILON / 4, 0.3)
    expected = printed.earned(point["nu"]) + 2 * math.log2(3 / 4)
    assert float(problem(kind).at_witness(witness(**point))) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("offered", [Witness({}, None), witness(), witness(nu=1.125)], ids=str)
def test_without_a_witness_that_helps_the_limit_is_taken(offered):
    assert problem(TomamichelLeverrier, NO_KEY).at_witness(offered).is_zero()


@pytest.mark.parametrize("share", [1.001, 1000])
def test_a_witness_has_to_leave_some_of_epsilon(share):
    point = printed.parameters(TomamichelLeverrier, EPSILON * share, 0)
    with raises(Undecided, "free_parameters: parameter estimation takes all of epsilon_sec"):
        problem(TomamichelLeverrier).at_witness(witness(**point))


def test_a_witness_that_may_take_all_of_epsilon_is_refused():
    point = printed.parameters(TomamichelLeverrier, EPSILON * 0.999, 0)
    sampling = replace(bound(TomamichelLeverrier), test=arb(4000, 10))
    with raises(Undecided, "free_parameters: parameter estimation takes all of epsilon_sec"):
        Tradeoff(sampling, Fraction(EPSILON), TOLERANCE).at_witness(witness(**point))


def test_the_radii_of_the_block_are_kept():
    def over(threshold):
        return Tradeoff(TomamichelLeverrier(arb(9000), arb(4000), threshold), Fraction(1, 2), 1)

    wide, parts = arb(0.03, 0.001), [Fraction(1)] * 3
    assert_keeps_radii(lambda x: over(x).at_witness(witness(nu=0.1)), wide)
    assert_keeps_radii(lambda x: over(x)._earned_at(*parts), wide)
    assert_keeps_radii(over(wide)._exponent, arb(0.5, 0.1))
    assert not tradeoff._cost(Fraction(1)).is_exact()


BOXES = [
    ((0, 1), (0, 1)),
    ((1, 2), (0, 0.5)),
    ((2, 4), (0.5, 1)),
    ((0.25, 0.5), (0.25, 0.5)),
    ((3, 3.25), (0.5, 0.75)),
    ((64, 128), (0.375, 0.5)),
]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("ys", "splits"), BOXES)
def test_a_box_is_bounded_at_each_of_its_points(kind, ys, splits):
    box = box_of(kind, ys, splits)
    found = problem(kind)._bounded(box)
    assert found.centre == tuple(sum(side) / 2 for side in box)
    assert found.at_centre == pytest.approx([gain(kind, *map(float, found.centre))] * 2, rel=1e-12)
    for point, _ in points(box):
        assert gain(kind, *map(float, point)) <= -found.negated_bound + ROUNDING


def test_a_box_at_the_edge_takes_its_best_corner():
    """With both parts at their largest, 3/4 and 1, they add up to 7/4."""
    found = problem(LimXuPanEkert)._bounded(box_of(LimXuPanEkert, (1, 2), (0, 0.75)))
    spent = -EPSILON * math.expm1(-2) * math.sqrt(7 / 4)
    expected = printed.earned(printed.parameters(LimXuPanEkert, spent, 3 / 7)["nu"])
    assert -found.negated_bound == pytest.approx(expected - 2 / math.log(2), rel=1e-12)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("y", "split"), [(0.5, 0.25), (5, 0.875)])
def test_a_small_box_rises_from_its_centre_by_its_slopes(kind, y, split):
    step = 2**-16
    box = box_of(kind, (y - step, y + step), (split - 2 * step, split + 2 * step))
    centre = gain(kind, y, split)
    rises = [
        abs(gain(kind, *moved) - centre) for moved in ((y + step, split), (y, split + 2 * step))
    ]
    assert list(map(float, problem(kind)._reaches(box))) == pytest.approx(rises, rel=0.01)
    found = -problem(kind)._bounded(box).negated_bound
    assert found - centre == pytest.approx(sum(rises), rel=0.01)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("ys", [(0.5, 0.75), (4, 5)])
def test_a_wide_box_takes_its_steepest_slope(kind, ys):
    box = box_of(kind, ys, (0.25, 0.375))
    reaches = problem(kind)._reaches(box)
    for point, _ in points(box, 1):
        y, split = map(float, point)
        moved = gain(kind, y + 1e-5, split), gain(kind, y, split + 1e-5)
        for after, reach, (lower, upper) in zip(moved, reaches, box, strict=True):
            slope = (after - gain(kind, y, split)) / 1e-5
            assert abs(slope) * (upper - lower) / 2 <= ends(reach)[1]


@pytest.mark.parametrize("reach", [arb(1000), arb.nan()], ids=str)
def test_a_slope_that_does_not_help_leaves_the_corner_and_no_empty_side_is_cut(reach, monkeypatch):
    monkeypatch.setattr(Tradeoff, "_reaches", lambda *_: [arb(0), reach])
    found = problem(TomamichelLeverrier)._bounded(box_of(TomamichelLeverrier, (1, 2), None))
    corner = gain(TomamichelLeverrier, 2, 0) + 2 / math.log(2)
    assert -found.negated_bound == pytest.approx(corner, rel=1e-12)
    assert [ys for ys, _ in found.halves] == [(1, 1.5), (1.5, 2)]


@pytest.mark.parametrize("ys", [(0, 1), (1, 1.001)], ids=["by the corner", "by the slopes"])
def test_a_box_is_bounded_at_both_ends_of_a_wide_threshold(ys):
    sampling = replace(bound(TomamichelLeverrier), threshold=arb(SIZES[2], 0.001))
    box = box_of(TomamichelLeverrier, ys, None)
    found = Tradeoff(sampling, Fraction(EPSILON), TOLERANCE)._bounded(box)
    for shift in (-0.001, 0.001):
        truth = gain(TomamichelLeverrier, sum(ys) / 2, 0, (*SIZES[:2], SIZES[2] + shift))
        assert found.at_centre[0] <= truth <= min(found.at_centre[1], -found.negated_bound)


@pytest.mark.parametrize(("margin", "is_taken"), [(1e-4, True), (-1e-4, False)])
def test_lims_slopes_are_taken_only_below_a_half(margin, is_taken):
    sizes = SIZES
    for _ in range(3):
        nu = printed.parameters(LimXuPanEkert, -EPSILON * math.expm1(-1), 0.99, sizes)["nu"]
        sizes = (*SIZES[:2], 0.5 - nu - margin)
    box = box_of(LimXuPanEkert, (1, 1.00001), (0.99, 0.99001))
    assert problem(LimXuPanEkert, sizes)._reaches(box)[0].is_finite() is is_taken


def test_no_slope_is_taken_where_the_entropy_may_be_level():
    box = box_of(TomamichelLeverrier, (1, 2), None)
    nus = [printed.parameters(TomamichelLeverrier, -EPSILON * math.expm1(-y), 0) for y in (1, 2)]
    for threshold in (0.5 - (nus[0]["nu"] + nus[1]["nu"]) / 2, 0.49):
        [reach] = problem(TomamichelLeverrier, (9000, 4000, threshold))._reaches(box)
        assert not reach.is_finite()


@pytest.mark.parametrize(
    ("kind", "ys", "splits", "side"),
    [
        (TomamichelLeverrier, (0, 1), None, 0),
        (TomamichelLeverrier, (1, 2), None, 0),
        (LimXuPanEkert, (0.25, 0.5), (0.5, 0.501), 0),
        (LimXuPanEkert, (1, 1.001), (0.125, 0.25), 1),
        (LimXuPanEkert, (0, 1), (0.5, 0.501), 0),
        (LimXuPanEkert, (1, 1.001), (0, 0.5), 1),
        (LimXuPanEkert, (32, 64), (0, 1), 0),
        (LimXuPanEkert, (32, 33), (0, 1), 1),
    ],
)
def test_a_box_is_halved_along_the_side_that_promises_more(kind, ys, splits, side):
    box = box_of(kind, ys, splits)
    lower, upper = box[side]
    expected = [list(box), list(box)]
    expected[0][side], expected[1][side] = (
        (lower, (lower + upper) / 2),
        ((lower + upper) / 2, upper),
    )
    assert list(map(list, problem(kind)._bounded(box).halves)) == expected


@pytest.mark.parametrize("kind", KINDS)
def test_the_search_ends_within_its_tolerance_of_the_best_value(kind):
    upper, parameters = problem(kind).search
    assert best(kind)[0] - ROUNDING <= upper <= best(kind)[0] + TOLERANCE
    point = {name: float(value) for name, value in parameters.items()}
    reached = printed.earned(point["nu"]) + 2 * math.log2(1 - printed.failure(**point) / EPSILON)
    assert upper - TOLERANCE <= reached <= upper


@pytest.mark.parametrize(("kind", "steps"), list(product(KINDS, (1, 2, 5))))
def test_a_search_that_is_cut_short_still_bounds_the_best_value(kind, steps):
    assert problem(kind, most_boxes=steps).search[0] > best(kind)[0] + TOLERANCE


def test_without_a_key_the_best_value_is_the_limit_and_has_no_parameters():
    assert problem(TomamichelLeverrier, NO_KEY).search == (0, {})


def searched(monkeypatch, sampling, bounds, at_centre, **options):
    """The search on made-up boxes, whose bound falls with each halving. And the boxes it met."""
    met, bounds = [], iter(bounds)

    def bounded(self, box):
        met.append((box, self.sampling))
        if box[0][0] > 0:
            return tradeoff._Bounded(Fraction(1000), (), (-1000, -1000), None)
        return tradeoff._Bounded(-next(bounds), (box,), at_centre, (Fraction(1), Fraction(1, 2)))

    monkeypatch.setattr(Tradeoff, "_bounded", bounded)
    return Tradeoff(sampling, Fraction(EPSILON), Fraction(1), **options).search, met


@pytest.mark.parametrize(
    ("key", "edges"),
    [(arb(0.5), [0, 1]), (arb(4), [0, 1, 2, 4, 8]), (arb(3, 1.5), [0, 1, 2, 4, 8])],
)
def test_the_first_boxes_cover_every_y_up_to_the_key_bits(key, edges, monkeypatch):
    _, met = searched(monkeypatch, LimXuPanEkert(key, arb(1), arb(0)), [0], (0, 0))
    expected = [((edges[i], edge), (0, 1)) for i, edge in enumerate(edges[1:])]
    assert [box for box, _ in met] == expected


@pytest.mark.parametrize(
    ("at_centre", "upper", "has_parameters"),
    [
        ((0, 0), 1, False),
        ((Fraction(1, 2),) * 2, Fraction(3, 2), True),
        ((8, 8), 9, True),
        ((8, 24), 26, True),
        ((-8, 8), 10, False),
    ],
)
def test_the_search_stops_at_its_tolerance_beyond_the_width_of_a_centre(
    at_centre, upper, has_parameters, monkeypatch
):
    bounds = (Fraction(k, 32) for k in range(900, 0, -1))
    (found, parameters), _ = searched(monkeypatch, bound(TomamichelLeverrier), bounds, at_centre)
    assert (found, bool(parameters)) == (upper, has_parameters)


def test_the_bound_is_never_below_the_limit(monkeypatch):
    assert searched(monkeypatch, bound(TomamichelLeverrier), [-5], (-6, -6))[0] == (0, {})


def test_ranges_are_searched_as_plain_balls_for_300_steps(monkeypatch):
    sampling = LimXuPanEkert(arb(0.5), arb(1), variable(0, "0.03", "0.04"))
    _, met = searched(monkeypatch, sampling, [9] * 400, (0, 0))
    [threshold] = {(type(each.threshold), ends(each.threshold)) for _, each in met}
    assert (len(met), threshold) == (300, (arb, ends(sampling.threshold)))


def test_over_a_range_the_bound_holds_at_its_best_end():
    sampling = replace(bound(TomamichelLeverrier), threshold=variable(0, "0.03125", "0.0313"))
    upper, _ = Tradeoff(sampling, Fraction(EPSILON), TOLERANCE).search
    assert 0 <= upper - best(TomamichelLeverrier)[0] < 0.5
