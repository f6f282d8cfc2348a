from dataclasses import replace
from fractions import Fraction
from functools import cache

import pytest
from flint import arb, arb_mat

from core.enclosing import OVERLAP, assert_is, assert_keeps_radii, ends, holds, raises
from core.ranges.forms import variable
from core.runs import PASSIVE
from qkdcert.reference import passive
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.passive import source
from qkdcert.verify.checker.passive.source import Region, Regions, disjoint

SOURCE, INTERVAL = PASSIVE.source, (Fraction(1, 8), Fraction(3, 8))


@cache
def true_region(name):
    arguments = SOURCE, name, INTERVAL
    return (
        passive.region_probability(*arguments, digits=40),
        passive.photon_statistics(*arguments, 3, digits=40),
        [passive.fock_matrix(*arguments, n, digits=40) for n in range(4)],
    )


def assert_is_the_references(name, width):
    regions = Regions(SOURCE, 3, 32)
    region = regions.key(INTERVAL) if name == "R" else regions.test(INTERVAL)
    blocks = list(map(arb_mat, region.fock_blocks(3)))
    statistics = [block.trace() / region.probability for block in blocks]
    states = [(block * (1 / block.trace())).tolist() for block in blocks]
    assert_is([region.probability, statistics, states], true_region(name), width)
    return statistics


@pytest.mark.parametrize("name", ["R", "H"])
def test_a_region_has_the_references_probability_statistics_and_states(name):
    assert_is_the_references(name, 1e-6)


@pytest.mark.parametrize("name", ["R", "H"])
def test_a_short_series_still_encloses_them(name, monkeypatch):
    monkeypatch.setattr(source, "series_length", lambda *_: 2)
    assert assert_is_the_references(name, 2)[3].rel_accuracy_bits() < 12


def test_the_last_term_of_the_exponential_carries_its_remainder():
    first, second = source._exponential(arb(3), 2, 4).tolist()
    assert_is([first[:3], second[:3]], [[1, -3, 4.5], [0, 1, -3]])
    for last, term in ((first[3], -4.5), (second[3], 4.5)):
        assert holds(last, 0, term)
        assert ends(last) == pytest.approx(sorted([0, term]), abs=1e-6)


def test_x_and_y_are_damped_at_their_own_rates():
    table = arb_mat([[1, 2, 0], [8, 32, 0], [0, 0, 0]])
    region = Region([arb_mat(3, 3), table], arb(1), None)
    [[found]] = region.damped(1, arb(0.25), arb(0.125)).tolist()
    assert_is(found, 1 - 8 / 4 - 2 / 8 + 32 / 32)


def test_a_region_keeps_its_radii():
    def entry(moment, scale, azimuth):
        table = arb_mat([[moment, 0, 0], [0, 0, 0], [0, 0, 0]])
        return Region([table, table], scale, azimuth).fock_blocks(1)[1][0][1]

    assert_keeps_radii(entry, arb(1, 0.1), arb(1, 0.1), arb(1, 0.1))
    assert holds(Region([arb_mat([[arb(2, 1)]])], arb(1), None).probability, 1, 3)


def test_a_cap_is_empty_from_its_greatest_edge_on():
    """For this cap that is 1/(2cos² 0.2) = 0.5205457."""
    regions = Regions(SOURCE, 1, 0)
    assert regions.key((Fraction("0.52055"), Fraction(1))) is None
    assert regions.key((Fraction("0.5"), Fraction(1))).probability > 0
    edge = Fraction("0.52054567924796362952698329913736998")
    with raises(Undecided, OVERLAP):
        regions.key((edge, Fraction(1)))


@pytest.mark.parametrize(
    ("rate", "bits", "length"), [("1/8", 0, 3), ("1/2", 3, 3), ("1/2", 4, 4), ("1", 32, 14)]
)
def test_a_series_ends_with_its_first_term_under_the_precision(rate, bits, length):
    assert source.series_length(Fraction(rate), bits) == length


def test_the_tables_leave_room_for_the_series_beyond_the_cut_off():
    region = Regions(replace(SOURCE, nu_t="1/4"), 2, 4).key(INTERVAL)
    assert region.moments[0].nrows() == 2 + 4


@pytest.mark.parametrize(("cutoff", "bits"), [(2, 4), (12, 4), (40, 88)])
def test_a_large_cutoff_gets_a_finer_quadrature_and_no_longer_series(cutoff, bits, monkeypatch):
    asked = set()
    monkeypatch.setattr(source, "wedge_moments", lambda *given: asked.add(given[2:]) or [])
    Regions(replace(SOURCE, nu_t="1/4"), cutoff, 4).key(INTERVAL)
    assert asked == {(cutoff + 4, bits)}


@pytest.mark.parametrize(
    ("intervals", "union"),
    [
        ([(3, 4), (1, 2)], [(1, 2), (3, 4)]),
        ([(1, 2), (2, 3)], [(1, 3)]),
        ([(1, 9), (2, 3), (4, 5)], [(1, 9)]),
        ([(0, 1), (2, 3), (4, 6), (5, 8), (6, 7)], [(0, 1), (2, 3), (4, 8)]),
        ([(3, 4), (0, 9), (1, 2)], [(0, 9)]),
    ],
)
def test_a_union_counts_no_intensity_twice(intervals, union):
    assert disjoint(intervals) == union


def test_an_edge_with_a_range_is_one_threshold():
    edge, last = variable(0, 1, 2), variable(1, 3, 4)
    [(lower, upper)] = disjoint([(edge, last), (0, edge), (edge, last)])
    assert (lower, upper is last) == (0, True)


def test_a_region_of_one_shape_has_its_own_integrals():
    region = Region([arb_mat([[2]])], arb(1), None)
    assert region.integrals(lambda each: [each.probability]) == [2]
