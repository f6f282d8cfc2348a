from fractions import Fraction
from functools import cache
from itertools import product

import mpmath
import pytest
from flint import acb, arb, ctx

from core.enclosing import assert_is, assert_keeps_radii, ends, holds, raises
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.passive import quadrature
from qkdcert.verify.checker.passive.quadrature import moments_under, sine_integrals

ONE, NAN = acb(1), acb(arb.nan())
# The ellipse with ρ = 4 lies in the rectangle with these half-sides.
ACROSS, UP = 2.125, 1.875


def test_sine_integrals_have_their_known_values():
    found = sine_integrals(arb.pi() / 3, 6)
    assert_is(found[1::2], ["1/2", "5/24", "53/480"])
    assert_is((found[0] / 2 - found[2]) ** 2, "3/64")
    assert_keeps_radii(lambda v: sine_integrals(v, 4)[3], arb(1, 0.1))


def curve(tau):
    """u = τ/2 and v = τ/3."""
    return (tau / 2).sin(), tau / 3, ONE / 2


@cache
def true_moments():
    with mpmath.workdps(45):
        inner = [lambda v: v, lambda v: 1 - mpmath.cos(v), lambda v: v / 2 - mpmath.sin(2 * v) / 4]
        inner.append(lambda v: 2 / mpmath.mpf(3) - mpmath.cos(v) + mpmath.cos(v) ** 3 / 3)

        def moment(a, b):
            return mpmath.quad(lambda u: mpmath.sin(u) ** a * inner[b](2 * u / 3), [0.25, 1.5])

        return [[moment(a + odd, b + odd) for a in (0, 2) for b in (0, 2)] for odd in (0, 1)]


@pytest.mark.parametrize("bits", [0, 8, 40])
def test_the_moments_are_enclosed_to_the_bits_asked_for(bits):
    tables = moments_under(curve, arb(0.5), arb(3), 2, bits)
    assert_is([table.entries() for table in tables], true_moments(), 2.0 ** -(bits + 3))


@pytest.mark.parametrize(("bits", "nodes"), [(0, 4), (7, 5), (8, 6)])
def test_the_error_term_is_the_theorems_on_every_piece(bits, nodes, monkeypatch):
    """The integrand is 0, so only 64 M / (15 (ρ² − 1) ρ^(2n − 2)) times the half-width is left."""
    piece = arb(1), arb(0.25), [arb(3), arb(5), arb(7)]
    monkeypatch.setattr(quadrature, "_pieces", lambda *_: [piece, piece])
    tables = moments_under(lambda _: (acb(0), acb(0), acb(0)), arb(0), arb(1), 2, bits)
    for odd, table in enumerate(tables):
        for i, j in ((0, 0), (0, 1), (1, 0), (1, 1)):
            most = 7 * 3 ** (2 * i + odd) * 5 ** (2 * j + odd)
            error = 2 * Fraction(64 * most, 15 * 15 * 4 ** (2 * nodes - 2)) / 4
            assert holds(table[i, j], -error, error)
            assert ends(table[i, j]) == pytest.approx((-error, error), rel=1e-6)


def test_the_boxes_cover_the_rectangle_around_the_ellipse():
    boxes = []

    def recorded(box):
        boxes.append(box)
        return acb(0), acb(0), ONE

    assert quadrature._bounds_on_ellipse(recorded, arb(3), arb(0.5)) == [0, 0, 0]
    steps = [k / 8 for k in range(-8, 9)]
    for point in (acb(3 + ACROSS * x / 2, UP * y / 2) for x in steps for y in steps):
        assert any(box.contains(point) for box in boxes)
    assert all(abs(box.real - 3) < 0.501 * ACROSS and abs(box.imag) < 0.501 * UP for box in boxes)


def bounds_on(curve):
    return quadrature._bounds_on_ellipse(curve, arb(0), arb(1))


@pytest.mark.parametrize(("real", "sine"), [(-0.25, 0.375), (3, 1)])
def test_the_bounds_are_upper_ends_of_the_moduli(real, sine):
    p, v = acb(arb(-1, 0.5)), acb(arb(real, 0.125), arb(-0.5, 0.25))
    found = bounds_on(lambda _: (p, v, acb(0, arb(2, 1))))
    modulus = abs(complex(abs(real) + 0.125, 0.75))
    expected = [1.5, abs(complex(sine, mpmath.sinh(0.75))), 3 * modulus]
    for bound, value in zip(found, expected, strict=True):
        assert bound.is_exact()
        assert value <= bound < value * (1 + 1e-6)


def test_the_bounds_are_rounded_up():
    with ctx.workprec(6):
        _, sine, modulus = bounds_on(lambda _: (ONE, acb(0.8125, 0.6875), acb(0.9375)))
    assert sine > abs(complex(0.8125, mpmath.sinh(0.6875)))
    assert modulus > abs(0.8125 + 0.6875j) * 0.9375


@pytest.mark.parametrize("corner", [1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
def test_the_worst_box_counts(corner):
    point = acb(corner.real * ACROSS, corner.imag * UP)
    found = bounds_on(lambda box: (ONE, ONE, ONE) if box.contains(point) else (acb(0),) * 3)
    assert found == [1, 1, 1]
    for k, unbounded in product(range(3), (NAN, acb(arb("[0 +/- inf]")))):
        spoiled = [unbounded if i == k else ONE for i in range(3)]
        assert bounds_on(lambda box, s=spoiled: s if box.contains(point) else (ONE,) * 3) is None


def test_a_piece_with_large_sines_is_refused():
    assert bounds_on(lambda _: (acb(1.99), acb(0, 1.44), acb(9))) is not None
    assert bounds_on(lambda _: (acb(2), ONE, ONE)) is None
    assert bounds_on(lambda _: (ONE, acb(0, 1.45), ONE)) is None


def pieces_beside_a_pole(pole=0.875):
    def beside_a_pole(tau):
        return ONE, ONE, 1 / (tau - pole)

    return [(middle, half) for middle, half, _ in quadrature._pieces(beside_a_pole, arb(1), arb(3))]


def test_the_pieces_tile_the_path_and_keep_their_ellipses_off_a_pole():
    found = sorted((float(middle), float(half)) for middle, half in pieces_beside_a_pole())
    assert found == [(1.0625, 0.0625), (1.1875, 0.0625), (1.375, 0.125), (1.75, 0.25), (2.5, 0.5)]
    mirrored = sorted((4 - float(x), float(half)) for x, half in pieces_beside_a_pole(3.125))
    assert mirrored == found


def test_a_path_that_needs_too_many_pieces_is_undecided(monkeypatch):
    assert len(pieces_beside_a_pole()) == 5
    monkeypatch.setattr(quadrature, "_MOST_PIECES", 8)
    with raises(Undecided, "a source integral cannot be bounded"):
        pieces_beside_a_pole()


def test_a_gauss_rule_has_the_precision_that_it_is_kept_under():
    for precision in (30, 300):
        rule = quadrature._gauss_rule(3, precision)
        with ctx.workprec(400):
            assert_is(sum(w * x**4 for x, w in rule), "2/5", 2.0 ** (10 - precision))
