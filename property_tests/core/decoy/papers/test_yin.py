from dataclasses import replace
from fractions import Fraction

import pytest
from flint import arb

from core.enclosing import OVERLAP, assert_is, assert_keeps_radii, ends, raises
from core.formulas import mp, real
from core.runs import YIN
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.decoy.counts import Counts
from qkdcert.verify.checker.decoy.papers.yin import parts, yin_phase_error
from qkdcert.verify.checker.decoy.sampling import ExactSampling, Gamma

EPSILON = YIN.security.epsilon_sec
BETA, CHOSEN = mp.log(23 / real(EPSILON)), Fraction("0.8")
MU, NU, P_MU, P_NU, P_0 = map(real, ("0.5", "0.2", "0.7", "0.2", "0.1"))
TAU_0, TAU_1 = (P_MU * mp.exp(-MU) * MU**n + P_NU * mp.exp(-NU) * NU**n for n in (0, 1))
SIGNAL, WEAK, VACUUM, ERRORS = 10**8, 11 * 10**6, 1400, 38 * 10**4


def mean_upper(x):
    return x + BETA + mp.sqrt(2 * BETA * x + BETA**2)


def mean_lower(x):
    return x - BETA / 2 - mp.sqrt(2 * BETA * x + BETA**2 / 4)


def count_upper(x):
    return x + BETA / 2 + mp.sqrt(2 * BETA * x + BETA**2 / 4)


def count_lower(x):
    return x - mp.sqrt(2 * BETA * x)


def error_mean(errors):
    background = real(CHOSEN) * mean_lower(VACUUM) / (2 * P_0)
    return TAU_1 / NU * (mp.exp(NU) * mean_upper(errors) / P_NU - background)


def counts(weak=WEAK, vacuum=VACUUM, errors=ERRORS):
    lists = (SIGNAL, weak, vacuum), (3 * 10**6, errors, 700)
    return Counts(*(list(map(arb, each)) for each in lists), CHOSEN, Fraction("0.3"))


def test_the_bounds_go_from_counts_to_means_and_back():
    ratio, share = (NU / MU) ** 2, real(CHOSEN) / P_0
    bracket = (
        mp.exp(NU) * mean_lower(WEAK) / P_NU
        - ratio * mp.exp(MU) * mean_upper(SIGNAL) / P_MU
        - (1 - ratio) * share * mean_upper(VACUUM)
    )
    expected = [
        count_lower(TAU_0 * share * mean_lower(VACUUM)),
        count_lower(TAU_1 * MU / (NU * (MU - NU)) * bracket),
        count_upper(error_mean(ERRORS)),
    ]
    assert_is(parts(YIN).photons.bounds(counts()), expected)


def test_each_bound_keeps_its_radii():
    photons = parts(YIN).photons
    assert_keeps_radii(lambda n: photons.vacuum(counts(vacuum=n)), arb(VACUUM, 100))
    assert_keeps_radii(lambda n: photons.singles(counts(weak=n), None), arb(WEAK, 100))
    for middle in (10, ERRORS):
        assert_keeps_radii(lambda m: photons.errors(counts(errors=m)), arb(middle, 5))


def test_a_negative_mean_of_errors_is_left_for_the_premises():
    photons, edge = parts(YIN).photons, float(mp.findroot(error_mean, 500))
    assert_is(photons.errors(counts(errors=edge - 2**-6)), error_mean(real(edge - 2**-6)))
    above = error_mean(real(edge + 2**-6))
    assert_is(photons.errors(counts(errors=edge + 2**-6)), count_upper(above))
    for offset in (-1, 1):
        with raises(Undecided, OVERLAP):
            photons.errors(counts(errors=arb(edge + offset, 2)))


def test_a_count_has_its_lower_bound_only_from_a_positive_mean():
    lower = parts(YIN).photons._count_lower
    assert_is([lower(arb(mean)) for mean in (-1, 0, 0.5)], [0, 0, count_lower(real(0.5))])
    for middle in (-0.5, 0.5):
        with raises(Undecided, OVERLAP):
            lower(arb(middle, 1))


def test_the_background_needs_the_probability_of_the_basis():
    with raises(AssertionError, "this protocol has a test probability"):
        parts(YIN).photons.vacuum(replace(counts(), chosen=None))


def phase_error(*singles, epsilon="0.001"):
    return yin_phase_error(*map(arb, singles), Fraction(epsilon))


@pytest.mark.parametrize(
    ("c", "d", "v", "epsilon"),
    [(1000, 3000, 0.5, "0.001"), (3000, 1000, 1200, "0.001"), (0.5, 0.75, 2**-10, "15")],
)
def test_the_phase_error_is_the_papers(c, d, v, epsilon):
    found = phase_error(c, d, v, epsilon=epsilon)
    c, d, v, epsilon = map(real, (c, d, v, epsilon))
    b, a = v / c, max(c, d) / (c + d)
    g = (c + d) / (c * d) * mp.log((c + d) / (2 * mp.pi * c * d * b * (1 - b) * epsilon**2))
    gamma = ((1 - 2 * b) * a * g + mp.sqrt(a**2 * g**2 + 4 * b * (1 - b) * g)) / (2 + 2 * a**2 * g)
    assert_is(found, b + gamma)


def test_the_phase_error_keeps_its_radii():
    assert_keeps_radii(phase_error, arb(1000, 10), arb(3000, 10), arb(10, 1))


@pytest.mark.parametrize(
    "singles",
    [(0, 9, 1), (9, 0, 1), (9, 9, 0), (9, 9, -1), (10, 9, 5), (10, 9, 15), (10, 9, 4)],
    ids=str,
)
def test_the_phase_error_is_a_half_where_the_formula_does_not_apply_or_exceeds_it(singles):
    assert ends(phase_error(*singles)) == (0.5, 0.5)


def test_the_formula_needs_a_positive_logarithm():
    """The argument is 1/(3072 π ε²), so 1 at ε = 0.010179."""
    assert ends(phase_error(16384, 16384, 4096, epsilon="0.01018")) == (0.5, 0.5)
    assert 0.25 < phase_error(16384, 16384, 4096, epsilon="0.01017") < 0.251


@pytest.mark.parametrize("offset", [-0.25, 0.25])
def test_the_phase_error_is_undecided_across_each_of_its_conditions(offset):
    zero = arb(offset, 0.5)
    for singles in ((zero, 9, 0), (9, zero, 0), (9, 9, zero), (10, 9, 5 + zero)):
        with raises(Undecided, OVERLAP):
            phase_error(*singles)
    with raises(Undecided, OVERLAP):
        phase_error(16384, 16384, 4096 + 100 * zero, epsilon="0.010179")


def test_the_budget_has_23_shares():
    found = parts(YIN)
    assert found.sampling == Gamma(yin_phase_error, EPSILON / 23, EPSILON)
    assert parts(YIN.with_exact_sampling()).sampling == ExactSampling(EPSILON / 23)
    constant = (23 / EPSILON) ** 6 * 2 / YIN.security.epsilon_cor
    assert_is(arb(2) ** found.budget.constant_bits, constant)
