from fractions import Fraction
from itertools import product
from types import SimpleNamespace

import mpmath
import pytest
from flint import arb, arb_mat

from core.enclosing import assert_is, assert_keeps_radii, ends, exact, holds, near
from core.ranges.forms import variable
from core.runs import SHARP
from qkdcert.verify.checker.passive.experiment import Counts
from qkdcert.verify.checker.sharp import drift
from qkdcert.verify.checker.sharp.drift import Basis, positive_trace


def balls(matrix):
    return [[near(x) for x in row] for row in matrix]


@pytest.mark.parametrize(
    ("matrix", "expected"),
    [
        ([[0, 0], [0, 0]], 0),
        ([[3, 0], [0, -2]], 3),
        ([[1, 2], [2, -2]], 2),
        ([[2, -1], [-1, 2]], 4),
        ([[1, 1, 1], [1, 1, 1], [1, 1, 1]], 3),
        ([[0, 1, 1], [1, 0, 1], [1, 1, 0]], 2),
    ],
)
def test_the_positive_trace_of_known_matrices(matrix, expected):
    assert_is(positive_trace(balls(matrix)), expected)


def test_a_negative_matrix_has_exactly_none():
    assert positive_trace(balls([[-2, 1], [1, -2]])).is_zero()


@pytest.mark.parametrize(
    "basis", [[[1, 0], [0, 1]], [[0.875, 0], [0, 0.875]], [[1.125, 0], [0, 1.125]]]
)
@pytest.mark.parametrize(
    ("matrix", "true"),
    [
        ([[1, 2], [2, -2]], 2),
        ([[0, -1], [-1, 0]], 1),
        ([[3, 0], [0, 1]], 4),
        ([[-2, 2], [2, 1]], 2),
    ],
)
def test_poor_eigenvectors_only_widen_it(monkeypatch, basis, matrix, true):
    monkeypatch.setattr(
        "qkdcert.verify.checker.passive.states._eigenvector_hint", lambda _: arb_mat(basis)
    )
    assert holds(positive_trace(balls(matrix)), true)


def test_each_row_is_charged_its_own_entries_off_the_diagonal(monkeypatch):
    monkeypatch.setattr(drift, "eigenbasis", lambda _: (arb_mat(3, 3, [1, 0, 0, 0] * 2 + [1]), 1))
    lower, upper = ends(positive_trace(balls([[10, -1, 2], [-1, 20, 4], [2, 4, 30]])))
    assert (round(lower, 5), round(upper, 5)) == (60, 74)


def test_the_stretch_of_the_eigenvalues_is_divided_out(monkeypatch):
    monkeypatch.setattr(drift, "eigenbasis", lambda _: (arb_mat([[2]]), arb(4)))
    assert_is(positive_trace(balls([[3]])), 3)


def test_the_positive_trace_remembers_a_variable():
    x = variable(0, 1, 2)
    assert (positive_trace([[2 * x, x], [x, 2 * x]]) - 4 * x).rad() < 1e-15


@pytest.mark.parametrize(("key", "test", "expected"), [(3, -2, 2), (-3, 8, 1), (-3, 4, 0)])
def test_half_of_the_vacuums_clicks_are_errors(key, test, expected):
    assert_is(drift.vacuum_drift(arb(key), arb(test)), expected)


@pytest.mark.parametrize(
    ("arguments", "expected"), [((5, 1, -8, -6), 4), ((1, 9, -8, -6), 2), ((0, 6, -8, -6), 0)]
)
def test_one_photon_takes_the_best_of_three_outcomes(arguments, expected):
    assert_is(drift.single_drift(*map(arb, arguments)), expected)


def test_the_kinks_keep_their_radii():
    assert_keeps_radii(drift.vacuum_drift, arb(0.5, 1), arb(0, 1))
    assert_keeps_radii(drift.single_drift, arb(0, 1), arb(0.5, 1), arb(0, 1), arb(0, 1))


def test_a_trace_keeps_its_radii():
    assert holds(drift._trace([[arb(1, 1), arb(9)], [arb(9), arb(2)]]), 2, 4)


def setting(tail, *blocks):
    return SimpleNamespace(blocks=list(map(balls, blocks)), tail=near(tail), probability=arb(0.75))


def diagonal(*entries):
    return [[x * (k == m) for m in range(len(entries))] for k, x in enumerate(entries)]


KEYS = [
    setting(0.25, [[5]], diagonal(3, 1), diagonal(4, 2, 1), diagonal(8, 4, 2, 1)),
    setting(0.5, [[2]], diagonal(7, 2), diagonal(9, 1, 0.5), diagonal(6, 5, 1, 0.25)),
]
TESTS = [
    setting(
        0.125, [[3]], [[2, 1], [1, 2]], [[2, 1, 0], [1, 3, 1], [0, 1, 2]], diagonal(1, 2, 2, 1)
    ),
    setting(
        0.375, [[1]], [[4, 3], [3, 4]], [[3, 2, 1], [2, 2, 2], [1, 2, 3]], diagonal(3, 1, 1, 3)
    ),
]


def printed_drift(w, v, s, r):
    """The argument's formulas, with q_K = 3/4 and both regions of each setting."""

    def mixed(settings, weights, share, n):
        parts = (
            mpmath.matrix([[float(x) for x in row] for row in each.blocks[n]]) for each in settings
        )
        terms = [2 * share * mpmath.expm1(x) * part for x, part in zip(weights, parts, strict=True)]
        return terms[0] + terms[1]

    def trace(matrix):
        return sum(matrix[k, k] for k in range(matrix.rows))

    test = mixed(TESTS, v, 0.25, 1)
    right, wrong = (trace(mixed(KEYS, [x + y for x in w], 0.75, 1)) for y in (s, s + r))
    c = max(0, trace(mixed(KEYS, w, 0.75, 0)) + trace(mixed(TESTS, v, 0.25, 0)) / 2)
    c += max(0, right + test[0, 0] - test[0, 1], wrong + test[0, 0] + test[0, 1])
    for n in (2, 3):
        key = mixed(KEYS, w, 0.75, n)
        c += sum(max(0, key[k, k] + key[n - k, n - k]) / 2 for k in range(n + 1))
        c += sum(max(0, x) for x in mpmath.eigsy(mixed(TESTS, v, 0.25, n), eigvals_only=True))
    for settings, weights, share in ((KEYS, w, 0.75), (TESTS, v, 0.25)):
        for each, x in zip(settings, weights, strict=True):
            c += max(0, mpmath.expm1(x)) * share * 0.75 * float(each.tail)
    return c


@pytest.mark.parametrize(
    ("w", "v", "shifts"),
    list(
        product(
            [(0.5, -0.375), (-0.25, 0.25), (-1, -2)],
            [(0.75, -0.5), (-3, 0.125)],
            [(-0.125, 0), (0, 0.625), (0.25, -0.5)],
        )
    ),
)
def test_the_drift_is_the_sum_of_its_printed_terms(w, v, shifts):
    scores = SimpleNamespace(
        key=[Fraction(w[0]), Fraction(9), Fraction(w[1])], test=list(map(Fraction, v))
    )
    key, test = Basis([KEYS[0], None, KEYS[1]], arb(0.75)), Basis(TESTS, arb(0.25))
    found = drift.drift(key, test, scores, *map(Fraction, shifts), 3)
    with mpmath.workdps(50):
        assert_is(found, mpmath.mpf(printed_drift(w, v, *shifts)))
    assert exact(found.mid()) > 0


@pytest.mark.parametrize(("v", "most"), [(-1, 0), (Fraction(1, 2), 1.2975)])
def test_in_a_wide_box_the_error_operator_gains_no_more_than_the_positive_weights(v, most):
    """With q = 1/4, a trace of 4 gives at most 2(e^v − 1), however little else is known."""
    unknown = [[arb(2), arb(0, 100), arb(0)], [arb(0, 100), arb(1), arb(0)], balls([[0, 0, 1]])[0]]
    wide = setting(0, [[0]], diagonal(0, 0))
    wide.blocks.append(unknown)
    scores = SimpleNamespace(key=[], test=[Fraction(v)])
    found = drift.drift(Basis([], arb(1)), Basis([wide], arb(0.25)), scores, 0, 0, 2)
    assert found.upper() <= most


def test_the_excess_is_s_over_t_and_keeps_its_radii():
    scores = SimpleNamespace(scale=Fraction(1, 4), key=(2, -3), test=(5,))

    def excess(count, errors, c, surprise):
        bet = SimpleNamespace(scores=scores, drift=c)
        return drift.excess(bet, Counts([count, arb(5)], [errors]), 1000, surprise)

    assert_is(excess(arb(9), arb(4), arb(2).expm1(), arb(20)), 4 * (18 - 15 + 20 - 2000 - 20))
    assert_keeps_radii(excess, arb(9, 1), arb(4, 1), arb(0.5, 0.25), arb(20, 1))


def test_one_bet_is_against_the_single_photons_and_one_on_their_phase_errors(monkeypatch):
    monkeypatch.setattr(drift, "drift", lambda *given: given)
    singles, phase = SHARP.weights.singles, SHARP.weights.phase
    assert drift.bets(SHARP, "key", "test") == [
        drift.Bet(name, *terms, ("key", "test", *terms, 2))
        for name, *terms in (
            ("singles", singles, -singles.scale, 0),
            ("phase", phase, 0, phase.scale),
        )
    ]
