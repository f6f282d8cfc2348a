from fractions import Fraction
from functools import cache

import mpmath
import pytest
from flint import acb, arb, ctx

from core.enclosing import OVERLAP, assert_is, assert_keeps_radii, holds, near, raises
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.passive import wedges
from qkdcert.verify.checker.passive.wedges import greatest_edge, wedge_moments

WEDGES = [
    ("0.5", "0.3"),
    ("0.5", "0.49"),
    ("0.5", "0.5"),
    ("0.5", "0.6"),
    ("0.5", "0.625"),
    ("1", "0.1"),
    ("1", "0.7"),
    ("1", "1"),
]


@cache
def true_moments(slope, edge):
    """⟨1⟩, ⟨x⟩ and ⟨√(xy)⟩, by mpmath's quadrature over u."""
    with mpmath.workdps(20):
        t, s, top = mpmath.mpf(slope), mpmath.mpf(edge), mpmath.pi / 2

        def v(u):
            x = mpmath.sin(u) ** 2
            return mpmath.asin(mpmath.sqrt(max(0, min(t * t * x, 2 * s - x))))

        kinks = [mpmath.asin(mpmath.sqrt(min(1, x))) for x in (0, 2 * s / (1 + t * t), 2 * s)]
        integrands = (
            v,
            lambda u: mpmath.sin(u) ** 2 * v(u),
            lambda u: mpmath.sin(u) * (1 - mpmath.cos(v(u))),
        )
        return [float(mpmath.quad(f, kinks) / top**2) for f in integrands]


@pytest.mark.parametrize(("slope", "edge"), WEDGES)
def test_a_wedge_has_the_moments_of_its_area(slope, edge):
    even, odd = wedge_moments(near(slope), Fraction(edge), 2, 8)
    assert_is([even[0, 0], even[1, 0], odd[0, 0]], true_moments(slope, edge), 1e-3)


def test_an_empty_wedge_has_no_moments():
    for table in wedge_moments(arb(1), Fraction(0), 2, 8):
        assert [entry.is_zero() for entry in table.entries()] == [True] * 4


def test_a_wedge_keeps_the_radius_of_its_slope():
    assert_keeps_radii(greatest_edge, arb(0.5, 0.1))
    for edge in map(Fraction, ("0.3", "0.6", "1")):
        assert_keeps_radii(lambda t, s: wedge_moments(t, s, 1, 16)[0][0, 0], arb(0.5, 1e-4), edge)


@pytest.mark.parametrize("middle", [0.499, 0.501])
def test_an_edge_that_may_meet_the_corner_is_undecided(middle):
    with raises(Undecided, OVERLAP):
        wedge_moments(arb(middle, 0.01), Fraction(5, 8), 1, 8)


def test_straight_curves_need_no_arcsine():
    tau = acb(arb(1.5, 0.5))
    assert wedges._ray(arb(1))(tau)[1] is tau
    assert wedges._arc_by_u(Fraction(1, 2))(tau)[1] is tau


@pytest.mark.parametrize("u", [0.001, 1.25, 1.5, 1.5625, 2])
def test_the_sine_is_enclosed_in_either_form(u):
    with mpmath.workdps(50):
        true = mpmath.sin(u)
    with ctx.workprec(30):
        assert_is(wedges._sine(acb(u)).real, true, 1e-7)


def test_the_sine_stays_narrow_at_its_peak():
    found = wedges._sine(acb(arb(arb.pi() / 2, 1e-8), arb(0, 1e-8)))
    assert holds(found.real, 1)
    assert found.real.rad() < 1e-14


ON_THE_AXIS, ABOVE = arb(0.01, 0.02), arb(0.02, 0.01)


@pytest.mark.parametrize("real", [arb(-1), arb(0), arb(0.01, 0.02)], ids=str)
def test_a_root_is_not_taken_on_a_box_that_may_meet_its_cut(real):
    for imaginary in (arb(0), ON_THE_AXIS, -ON_THE_AXIS):
        assert not wedges._root(acb(real, imaginary)).is_finite()
    for z in (acb(real, ABOVE), acb(real, -ABOVE), acb(ABOVE, ON_THE_AXIS)):
        assert wedges._root(z).is_finite()
        assert wedges._root(z).contains(z.sqrt())


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("real", [arb(1.5), arb(1), arb(0.99, 0.02)], ids=str)
def test_an_arcsine_is_not_taken_on_a_box_that_may_meet_its_cuts(real, sign):
    for imaginary in (arb(0), ON_THE_AXIS, -ON_THE_AXIS):
        assert not wedges._arcsine(acb(sign * real, imaginary)).is_finite()
    for z in (acb(sign * real, 0.25), acb(sign * real, -0.25), acb(sign * 0.9, ON_THE_AXIS)):
        assert wedges._arcsine(z).is_finite()
        assert wedges._arcsine(z).contains(z.asin())


@pytest.mark.parametrize(
    ("curve", "tau"),
    [
        (lambda: wedges._ray(arb(0.5)), acb(arb.pi() / 2, 2)),
        (lambda: wedges._arc_by_v(Fraction(1, 8)), acb(1)),
        (lambda: wedges._arc_by_v(Fraction(1, 8)), acb(0, 2)),
        (lambda: wedges._arc_by_u(Fraction(7, 8)), acb(1)),
        (lambda: wedges._arc_by_u(Fraction(7, 8)), acb(0, 2)),
    ],
    ids=range(5),
)
def test_every_curve_is_unbounded_on_each_of_its_cuts(curve, tau):
    assert not all(part.is_finite() for part in curve()(tau))
