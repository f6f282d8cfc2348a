import math
from fractions import Fraction

import pytest
from flint import arb

from core.enclosing import assert_keeps_radii, near, raises
from core.pairs import printed
from core.pairs.printed import KINDS, bound
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.pairs.sampling import LimXuPanEkert, TomamichelLeverrier

# So small that each ± 1 in a formula shows.
SMALL = 90, 40, 0.0625
POINTS = [
    (TomamichelLeverrier, {"nu": 0.25}),
    (LimXuPanEkert, {"nu": 0.25, "xi": 0.1875}),
    (LimXuPanEkert, {"nu": 0.53125, "xi": 0.5}),
]


def exactly(point):
    return {name: Fraction(value) for name, value in point.items()}


def test_the_free_parameters_and_the_range_of_the_split():
    assert [(kind.variables, kind.splits) for kind in KINDS] == [
        (("nu",), (0, 0)),
        (("nu", "xi"), (0, 1)),
    ]


@pytest.mark.parametrize(("kind", "point"), POINTS)
def test_the_failure_is_the_printed_one(kind, point):
    found = bound(kind, SMALL).failure(exactly(point))
    assert float(found) == pytest.approx(printed.failure(**point, sizes=SMALL), rel=1e-12)
    assert found.rel_accuracy_bits() > 80


@pytest.mark.parametrize(("kind", "point"), POINTS)
def test_the_failure_keeps_the_radii_of_the_block(kind, point):
    sizes = arb(90, 0.5), arb(40, 0.5), arb(0.0625, 0.001)
    assert_keeps_radii(lambda *block: kind(*block).failure(exactly(point)), *sizes)


def test_the_spread_and_the_rate_keep_their_radii():
    assert_keeps_radii(lambda test: LimXuPanEkert(arb(90), test, arb(0))._rate(), arb(40, 1))
    assert_keeps_radii(bound(LimXuPanEkert, SMALL)._spread, arb(0.25, 0.01))


@pytest.mark.parametrize("point", [{}, {"nu": 0}, {"nu": -0.25}], ids=str)
def test_nu_has_to_be_positive(point):
    with raises(Undecided, "free_parameters: nu is not above 0"):
        bound(TomamichelLeverrier).failure(exactly(point))


@pytest.mark.parametrize(
    "point",
    [{"nu": 2}, {"xi": 0.25}, *({"nu": 0.25, "xi": xi} for xi in (-0.125, 0, 0.25, 0.5))],
    ids=str,
)
def test_xi_has_to_lie_between_0_and_nu(point):
    with raises(Undecided, "free_parameters: xi is not between 0 and nu"):
        bound(LimXuPanEkert).failure(exactly(point))


def solved(kind, exponent, split):
    return printed.parameters(kind, 2 * math.exp(-exponent / 2), split, SMALL)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("exponent", [3, 40], ids=["below a half", "beyond"])
def test_the_parameters_spend_exactly_the_given_failure(kind, exponent):
    found = bound(kind, SMALL).parameters(arb(exponent), arb(0.25), arb(0.75))
    expected = pytest.approx(solved(kind, exponent, 0.25), rel=1e-12)
    assert {name: float(value) for name, value in found.items()} == expected


@pytest.mark.parametrize("kind", KINDS)
def test_nu_rises_with_the_exponent_and_falls_with_each_part_also_beyond_a_half(kind):
    def nu(*arguments):
        return bound(kind, SMALL).parameters(*map(near, arguments))["nu"]

    for exponent in (1, 10, 100, 1000):
        middle = nu(exponent, 0.5, 0.5)
        assert nu(2 * exponent, 0.5, 0.5) > middle
        for parts in ((1, 0.5), (0.5, 1)):
            assert float(nu(exponent, *parts)) <= float(middle)


@pytest.mark.parametrize("kind", KINDS)
def test_the_slopes_are_the_difference_quotients(kind):
    def quotient(along_exponent, along_split):
        after, before = (
            solved(kind, 3 + step * along_exponent, 0.25 + step * along_split)["nu"]
            for step in (1e-5, -1e-5)
        )
        return (after - before) / 2e-5

    found = bound(kind, SMALL).slopes(arb(3), arb(0.25))
    assert list(map(float, found)) == pytest.approx([quotient(1, 0), quotient(0, 1)], rel=1e-7)
