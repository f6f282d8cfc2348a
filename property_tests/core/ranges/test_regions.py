import math
from fractions import Fraction
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from flint import arb, arb_mat, ctx

from core.enclosing import OVERLAP, assert_is, ends, holds, raises
from core.ranges.forms import assert_holds_at, points, spans, variable
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.passive.source import Region
from qkdcert.verify.checker.ranges import regions
from qkdcert.verify.checker.ranges.regions import RangedRegion, RangedRegions

NODES, WEIGHTS = np.polynomial.legendre.leggauss(24)
INTERVAL, TO_THE_END = (Fraction(1, 8), Fraction(3, 8)), (Fraction(0), Fraction(1))
SOURCE = {"nu_t": "1/16", "key_cap": "0.8", "test_theta": "0.3", "test_phi": "0.35"}
ROUNDING = Fraction(1, 10**13)


def integral(function, lower, upper):
    half = (upper - lower) / 2
    return half * (WEIGHTS @ function(lower + half * (NODES + 1)))


def along_ray(function, theta, interval):
    """The density is 1/(π² √((1 − x)(1 − y))) in θ and x + y. Here x = sin²u."""
    share = math.cos(theta / 2) ** 2

    def integrand(u):
        x = np.sin(u) ** 2
        y = x * (1 - share) / share
        return function(x, y) * 2 * np.sin(u) / (share * math.pi**2 * np.sqrt(1 - y))

    return integral(integrand, *(math.asin(min(1, 2 * s * share) ** 0.5) for s in interval))


def average(function, name, angle, interval, azimuth=0.35):
    def over(*thetas):
        return integral(np.vectorize(lambda theta: along_ray(function, theta, interval)), *thetas)

    if name == "key":
        return over(0, float(angle))
    return over(math.pi / 2 - angle, math.pi / 2 + angle) * azimuth / math.pi


def moment(parity=0, i=0, j=0, rates=(0, 0)):
    rate_x, rate_y = map(float, rates)
    return lambda x, y: x**i * y**j * (x * y) ** (parity / 2) * np.exp(-rate_x * x - rate_y * y)


def built(cutoff=1, bits=16, **ranged):
    given = {name: Fraction(value) for name, value in SOURCE.items()}
    return RangedRegions(SimpleNamespace(**given | ranged), cutoff, bits)


def assert_follows(found, box, truth, excess):
    """At each point of the box. The ball is wider than the true range by at most a share."""
    values = []
    for point, place in points(box):
        values.append(truth(*point))
        assert_holds_at(found, place, values[-1], ROUNDING)
    assert 2 * found.rad() < (1 + excess) * (max(values) - min(values))


@pytest.mark.parametrize(
    ("name", "key", "interval"),
    [
        ("key", "key_cap", INTERVAL),
        ("key", "key_cap", TO_THE_END),
        ("test", "test_theta", INTERVAL),
    ],
)
@pytest.mark.parametrize(("side", "excess"), [(("0.599", "0.601"), 0.1), (("0.5", "0.7"), 2)])
def test_a_region_follows_its_angle(name, key, interval, side, excess):
    region = getattr(built(**{key: variable(0, *side)}), name)(interval)
    rates = 0.125, 0.0625
    tables = [region.damped(parity, *map(arb, rates), 2) for parity in (0, 1)]
    for found, function in (
        (region.probability, moment()),
        (tables[0][1, 0], moment(0, 1, 0, rates)),
        (tables[1][0, 1], moment(1, 0, 1, rates)),
    ):

        def truth(angle, function=function):
            return average(function, name, angle, interval)

        assert_follows(found, [side], truth, excess)


@pytest.mark.parametrize(("name", "angle"), [("key", 0.8), ("test", 0.3)])
@pytest.mark.parametrize(
    ("box", "excess"),
    [([("0.124", "0.126"), ("0.06", "0.064")], 0.1), ([("0.05", "0.25"), ("0.1", "0.4")], 0.3)],
)
def test_a_damped_moment_follows_each_of_its_rates(name, angle, box, excess):
    region = getattr(built(bits=24), name)(INTERVAL)
    rates = [variable(i, *side) for i, side in enumerate(box)]
    for parity, rows, i, j in ((0, (), 0, 0), (1, (2,), 1, 0)):

        def truth(*point, place=(parity, i, j)):
            return average(moment(*place, point), name, angle, INTERVAL)

        assert_follows(region.damped(parity, *rates, *rows)[i, j], box, truth, excess)


def test_the_angle_grows_the_region_at_any_of_the_rates():
    box = [("0.799", "0.801"), ("0.05", "0.45")]
    angle, rate = (variable(i, *side) for i, side in enumerate(box))
    slope = built(key_cap=angle).key(INTERVAL).damped(0, rate, rate)[0, 0].slopes[0]
    for end in box[1]:
        assert holds(slope * 1000, along_ray(moment(rates=[Fraction(end)] * 2), 0.8, INTERVAL))


def test_a_band_follows_its_azimuth_and_a_cap_has_none():
    side = ("0.3", "0.4")
    source = built(test_phi=(azimuth := variable(0, *side)), nu_t=variable(1, "0.06", "0.07"))
    band, cap = source.test(INTERVAL), source.key(INTERVAL)
    assert (band.azimuth, band.growth.azimuth) == (azimuth, azimuth)
    assert (cap.azimuth, cap.growth.azimuth) == (None, None)
    for region in (band, band.growth, cap, cap.growth):
        assert spans(region.scale) == pytest.approx((0.12, 0.14))
    assert_follows(
        band.probability, [side], lambda phi: average(moment(), "test", 0.3, INTERVAL, phi), 0.01
    )


@pytest.mark.parametrize(("name", "angle"), [("key", 0.8), ("test", 0.3)])
@pytest.mark.parametrize("box", [[("0.1", "0.15"), ("0.35", "0.4")], [(0, "0.1"), ("3/8", "3/8")]])
def test_an_integral_lies_between_those_of_the_narrowest_and_widest_interval(name, angle, box):
    interval = [variable(i, a, b) if a != b else Fraction(a) for i, (a, b) in enumerate(box)]
    region = getattr(built(), name)(tuple(interval))
    [found] = region.integrals(lambda each: [each.probability])
    truths = [average(moment(), name, angle, point) for point, _ in points(box)]
    assert holds(found, *truths)
    assert spans(found) == pytest.approx((min(truths), max(truths)), rel=1e-4)


def test_exact_edges_need_one_region():
    region = built().key(INTERVAL)
    assert region.integrals(lambda each: [each is region]) == [True]


def test_each_integral_between_two_regions_has_a_place_of_its_own():
    def shaped(*values, widest=None):
        return RangedRegion(list(map(arb, values)), arb(1), None, arb(1), None, arb(0), widest)

    region = shaped(1, 1, 0, 4, 0, widest=shaped(3, 3, 5, 0, 0))
    first, second, *others, nothing = region.integrals(lambda each: each.moments)
    found = [spans(each) for each in (first, first - first, first - second, *others)]
    expected = [(1, 3), (0, 0), (-2, 2), (0, 5), (0, 4)]
    assert found == [pytest.approx(each, abs=1e-6) for each in expected]
    assert (type(nothing), nothing.is_zero()) == (arb, True)


def test_a_region_keeps_its_radii():
    moments, growth = [arb_mat([[arb(4, 1)]])], Region([arb_mat([[arb(2, 1)]])], arb(1), None)
    assert holds(RangedRegion(moments, arb(1), None, arb(2), growth, arb(1)).probability, 8, 16)


def test_a_cap_is_empty_only_if_it_is_at_every_angle():
    """Its greatest edge, 1/(2cos²(θ/2)), goes from 0.565 to 0.617."""
    source = built(key_cap=variable(0, "0.7", "0.9"))
    assert source.key((Fraction("0.62"), Fraction(1))) is None
    for edge in ("0.57", "0.61"):
        with raises(Undecided, OVERLAP):
            source.key((Fraction(edge), Fraction(1)))


def test_the_tables_have_room_for_the_series_of_the_strongest_source():
    """At 2νt = 1/2, the term after 1, 1/2 and 1/8 is the first that is under 2⁻⁴."""
    region = built(2, 4, nu_t=variable(0, "0.01", "0.25")).key(INTERVAL)
    for table in (*region.moments, *region.growth.moments):
        assert (table.nrows(), table.ncols()) == (2 + 4, 2 + 4)


@pytest.mark.parametrize("interval", [INTERVAL, TO_THE_END])
@pytest.mark.parametrize(
    ("slope", "width"), [(variable(0, "0.7499", "0.7501"), 0.2), (arb(0.75), 1)], ids=str
)
def test_the_growth_holds_the_derivative_of_each_moment(interval, slope, width):
    tables = built(1, 0)._growth(slope, interval)
    for parity, i, j in ((0, 0, 0), (1, 0, 0), (0, 2, 1), (1, 3, 3)):
        truth = along_ray(moment(parity, i, j), 2 * math.atan(0.75), interval) * 2 / (1 + 0.75**2)
        assert_is(tables[parity][i, j], truth, width)


@pytest.mark.parametrize(
    ("slope", "pieces"), [(variable(0, "0.75", "0.750001"), 8), (arb(0.75), 1)]
)
def test_a_ray_that_varies_is_cut_into_equal_pieces(slope, pieces, monkeypatch):
    places = []
    monkeypatch.setattr(regions, "_sine_integrals", lambda u, n: places.append(u) or [u] * n)
    built(1, 0)._growth(slope, INTERVAL)
    expected = np.linspace(math.asin(0.4), math.asin(0.48**0.5), pieces + 1)
    assert list(map(float, places)) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("edge", ["0", "0.2", "0.625", "0.9"])
def test_the_corner_holds_where_each_ray_leaves_the_wedge(edge):
    found = regions._corner(arb(0.5, 0.01), Fraction(edge))
    with mpmath.workdps(50):
        squares = (2 * mpmath.mpf(edge) / (1 + mpmath.mpf(t) ** 2) for t in ("0.49", "0.51"))
        truths = [mpmath.asin(mpmath.sqrt(min(1, square))) for square in squares]
    assert holds(found, *truths)
    assert spans(found) == pytest.approx(sorted(map(float, truths)), abs=0.002)


def test_a_corner_that_may_be_at_the_origin_has_no_root_of_a_negative_number():
    assert holds(regions._corner(arb(1), arb(0, 0.25)), 0, "0.52")


def test_the_sine_integrals_are_those_at_the_two_ends():
    place = arb(1, 0.25)
    for power, found in enumerate(regions._sine_integrals(place, 12)):
        truths = [integral(lambda u, b=power: np.sin(u) ** b, 0, float(x)) for x in ends(place)]
        assert spans(found) == pytest.approx(truths, abs=1e-8)


def test_a_wedge_is_kept_only_for_its_own_precision():
    source = built(1, 4)
    source._slice(arb(0.5), INTERVAL)
    before = regions._wedge.cache_info()
    source._slice(arb(0.5), INTERVAL)
    with ctx.workprec(21):
        source._slice(arb(0.5), INTERVAL)
    after = regions._wedge.cache_info()
    assert (after.hits - before.hits, after.misses - before.misses) == (2, 2)
