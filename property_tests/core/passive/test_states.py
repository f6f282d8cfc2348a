import random
from fractions import Fraction
from functools import cache
from types import SimpleNamespace

import pytest
from flint import acb_mat, arb, arb_mat, ctx

from core.enclosing import assert_is, ends, holds, raises
from qkdcert.reference import passive
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.passive import states
from qkdcert.verify.checker.passive.source import Region
from qkdcert.verify.checker.passive.states import Setting, setting, trace_distance, trace_distances

BLOCKS = [[[8]], [[3, 0.5], [0.5, 1]], [[1, 0.5, 0.25], [0.5, 0.75, 0], [0.25, 0, 0.25]]]


def region(azimuth, probability=16):
    class Given(Region):
        def fock_blocks(self, cutoff):
            return [arb_mat(block).tolist() for block in BLOCKS[: cutoff + 1]]

    return Given([arb_mat([[probability]])], None, azimuth)


def test_a_test_setting_has_its_regions_states():
    found = setting(region(arb(1)), 2)
    assert_is([found.photon_statistics, found.tail], [[0.5, 0.25, 0.125], 0.125])
    assert_is(found.states[1].tolist(), [[0.75, 0.125], [0.125, 0.25]])
    assert_is([found.probability, found.singles_probability, found.lambda_factor], [32, 8, 0.25])
    assert found.blocks == BLOCKS


def test_a_key_setting_mixes_both_caps():
    found = setting(region(None), 2)
    mixed = [[5 / 16, 1 / 8, 1 / 8], [1 / 8, 3 / 8, 1 / 8], [1 / 8, 1 / 8, 5 / 16]]
    assert_is([found.states[2].tolist(), found.lambda_factor], [mixed, 0.5])


def test_a_setting_keeps_its_radii():
    assert holds(setting(region(None, arb(16, 1)), 2).probability, 30, 34)
    found = Setting(None, arb(4, 2), [None, arb(1)], None, [], None)
    assert holds(found.singles_probability, 2, 6)


@pytest.mark.parametrize("first_distinct", [1, 2])
def test_distances_are_taken_between_all_distinct_settings_that_exist(first_distinct):
    one, other = (
        SimpleNamespace(states=[arb_mat([[arb(scale * (n + 1), 1e-25)]]) for n in range(3)])
        for scale in (1, 3)
    )
    tables = trace_distances([None, one, other, one, None], 2, first_distinct)
    for n, table in zip(range(3), tables, strict=True):
        d = n + 1 if n >= first_distinct else 0
        rows = [[None, *row, None] for row in ([0, d, 0], [d, 0, d], [0, d, 0])]
        assert_is(table, [[None] * 5, *rows, [None] * 5])
        assert table[1][3].is_zero()


@cache
def matrices():
    """With repeated eigenvalues, a zero row, and at random."""
    dice = random.Random(1)
    found = [
        [[2, 1, 1], [1, 2, 1], [1, 1, 2]],
        [[0, 1, 1, 1], [1, 0, 1, 1], [1, 1, 0, 1], [1, 1, 1, 0]],
        [[0, 0, 0], [0, 1, 2], [0, 2, -1]],
        [[0, 0, 1], [0, 3, 0], [1, 0, 0]],
        [[0, 1], [1, 0]],
        [[1, 2, 3], [2, 5, 2], [3, 2, 1]],
        [[1, 0], [0, -2]],
    ]
    for size in (2, 3, 3, 4):
        half = [[dice.randint(-8, 8) for _ in range(size)] for _ in range(size)]
        found.append([[half[i][j] + half[j][i] for j in range(size)] for i in range(size)])
    zeros = [[[0] * len(rows)] * len(rows) for rows in found]
    return [(a, passive.trace_distance(a, b, digits=40)) for a, b in zip(found, zeros, strict=True)]


def test_a_trace_distance_is_the_references():
    for rows, distance in matrices():
        assert_is(trace_distance(3 * arb_mat(rows), 2 * arb_mat(rows)), distance)


@pytest.mark.parametrize("scale", [0.90625, 1, 1.09375])
@pytest.mark.parametrize("hint", ["true", "none"])
def test_a_trace_distance_is_enclosed_whatever_the_hint(hint, scale, monkeypatch):
    true_hint = states._eigenvector_hint
    for rows, distance in matrices():
        matrix = arb_mat(rows)
        basis = true_hint(matrix) if hint == "true" else matrix**0
        monkeypatch.setattr(states, "_eigenvector_hint", lambda _, b=basis: (b * scale).mid())
        assert_is(trace_distance(matrix, matrix * 0), distance, 30)


@pytest.mark.parametrize("scale", [0.5, 1.25])
def test_a_hint_that_only_scales_is_undone_in_full(scale, monkeypatch):
    monkeypatch.setattr(states, "_eigenvector_hint", lambda _: arb_mat([[scale]]))
    assert holds(trace_distance(arb_mat([[2]]), arb_mat(1, 1)), 1)


def test_a_trace_distance_keeps_the_radii_of_its_states():
    found = trace_distance(arb_mat([[arb(1, 0.25), 0], [0, 0]]), arb_mat([[0, 0], [0, 1]]))
    assert holds(found, Fraction(7, 8), Fraction(9, 8))
    unknown = arb(0, 1)
    assert holds(trace_distance(arb_mat([[0, unknown], [unknown, 0]]), arb_mat(2, 2)), 0, 1)


@pytest.mark.parametrize(
    "basis", [[[1, 0], [0, 0]], [[1, 0], [0, 1.5]], [[1, 0], [0, arb(1, 0.5)]]]
)
def test_a_hint_that_may_be_singular_is_refused(basis, monkeypatch):
    monkeypatch.setattr(states, "_eigenvector_hint", lambda _: arb_mat(basis))
    with raises(Undecided, "the eigenvectors of a Fock matrix are too inexact"):
        trace_distance(arb_mat([[0, 0], [0, 1]]), arb_mat(2, 2))


def test_an_unbounded_state_is_refused():
    with raises(Undecided, "a Fock matrix is unbounded"):
        trace_distance(arb_mat([[1, 0], [0, arb.nan()]]), arb_mat(2, 2))


def test_a_diagonal_difference_needs_no_eigenvectors(monkeypatch):
    monkeypatch.delattr(states, "acb_mat")
    found = trace_distance(arb_mat([[1, 0, 0], [0, -2, 0], [0, 0, 3]]), arb_mat(3, 3))
    assert ends(found) == (3, 3)


@pytest.mark.parametrize(
    ("rows", "sizes"),
    [([[1, 2, 3], [2, 5, 2], [3, 2, 1]], [2, 1]), ([[1, 2, 3], [2, 5, 2], [3, 2, 0]], [3])],
)
def test_a_matrix_with_the_mirror_symmetry_is_diagonalised_in_halves(rows, sizes, monkeypatch):
    seen, whole = [], states._eigenvectors
    monkeypatch.setattr(states, "_eigenvectors", lambda x: seen.append(x.nrows()) or whole(x))
    states.eigenbasis(arb_mat(rows))
    assert seen == sizes


@pytest.mark.parametrize(("radius", "bits"), [(0, 100), (2.0**-20, 53), (64, 32)])
def test_eigenvectors_get_the_bits_of_the_largest_entry_and_some_more(radius, bits, monkeypatch):
    seen = []

    def eig(**options):
        seen.append(ctx.prec)
        return None, acb_mat([[1, 0], [0, 1]])

    monkeypatch.setattr(states, "acb_mat", lambda _: SimpleNamespace(eig=eig))
    states._eigenvectors(arb_mat([[arb(0, 0.25), 1], [1, arb(-4, radius)]]))
    assert seen == [bits]


def test_the_vectors_of_a_cluster_are_made_orthogonal(monkeypatch):
    slanted = SimpleNamespace(eig=lambda **_: (None, acb_mat([[1, 1], [0, 1]])))
    monkeypatch.setattr(states, "acb_mat", lambda _: slanted)
    assert_is(states._eigenvectors(arb_mat([[1, 0], [0, 1]])).tolist(), [[1, 0], [0, 1]])


def test_conjugate_vectors_of_a_cluster_span_their_plane(monkeypatch):
    """Their real parts are equal."""
    pair = SimpleNamespace(eig=lambda **_: (None, acb_mat([[2, 2], [1j, -1j]])))
    monkeypatch.setattr(states, "acb_mat", lambda _: pair)
    found = states._eigenvectors(arb_mat([[1, 0], [0, 1]])) * arb(5).sqrt()
    assert [float(x) for x in found.entries()] == pytest.approx([2, 1, 1, -2])
