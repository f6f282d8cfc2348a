from dataclasses import replace
from fractions import Fraction

import pytest
from flint import arb

from core.enclosing import OVERLAP, assert_is, assert_keeps_radii, ends, near, raises
from core.formulas import binomial_quantile, mp, real, serfling
from core.runs import TUPKARY, recording
from qkdcert.records import Detectors, TupkarySecurity
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.decoy.deviations import Chernoff
from qkdcert.verify.checker.decoy.papers import tupkary
from qkdcert.verify.checker.decoy.papers.tupkary import SerflingWithMismatch, mismatch, parts
from qkdcert.verify.checker.decoy.sampling import Singles
from support.edits import edited

SECURITY = TupkarySecurity(
    epsilon_decoy="2e-9",
    epsilon_sampling="3e-9",
    epsilon_mismatch_1="1e-8",
    epsilon_mismatch_2="5e-9",
    epsilon_pa="7e-9",
    epsilon_cor="9e-9",
)
LOOSE = replace(SECURITY, epsilon_sampling=0.9, epsilon_mismatch_1=0.1, epsilon_mismatch_2=0.02)
HALF = (0.5, 0.5)


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize(("efficiency", "dark"), [("0.1", "0.001"), ("0.001", "0.1"), ("0", "0")])
def test_the_mismatch_of_the_detectors(efficiency, dark, swapped):
    low, high = (real(Fraction("0.01") * (1 + sign * Fraction(dark))) for sign in (-1, 1))
    r = (1 - real(efficiency)) / (1 + real(efficiency))
    z = 0 if swapped else 1 - low * (2 - low) / (high * (2 - high))
    w = (1 - low) ** 2 * ((1 - r) ** 2 / 2 if swapped else 1 - r)
    detectors = Detectors(
        dark_count="0.01",
        efficiency_tolerance=efficiency,
        dark_count_tolerance=dark,
        random_swap=swapped,
    )
    assert_is(mismatch(detectors), [max(z * high / low, 4 * (1 - mp.sqrt(1 - w))), max(z, w)])


@pytest.fixture
def phase(monkeypatch):
    """With δ₁ and δ₂ in the place of the detectors."""
    monkeypatch.setattr(tupkary, "mismatch", lambda deltas: deltas)

    def found(singles, deltas=("0.01", "0.02"), security=SECURITY, asked=None):
        singles, deltas = (
            [x if isinstance(x, arb) else near(x) for x in each] for each in (singles, deltas)
        )
        witnesses = recording([] if asked is None else asked)
        result = SerflingWithMismatch(security, deltas).phase(Singles(*singles), witnesses)
        assert result.events is singles[1]
        return result.error

    return found


@pytest.mark.parametrize("deltas", [("0.01", "0.02"), ("0", "0")])
def test_small_epsilons_take_hoeffdings_bound_on_the_mismatch(deltas, phase):
    c, d, v = 20000, Fraction("50000.5"), 300
    first, second = (
        real(delta) + mp.sqrt(mp.log(1 / real(epsilon)) / 50000)
        for delta, epsilon in zip(deltas, ("1e-8", "5e-9"), strict=True)
    )
    expected = (real(v) / c + serfling(d, c, "3e-9") + first) / (1 - second)
    assert_is(phase((c, d, v), deltas), expected)


@pytest.mark.parametrize(
    ("deltas", "names"),
    [(("0.01", "0.02"), ["mismatch_1", "mismatch_2"]), (("0", "1e-7"), ["mismatch_2"])],
)
def test_larger_epsilons_take_the_binomial_tail_and_never_less_than_delta(deltas, names, phase):
    c, d, asked = 90, Fraction("50.5"), []
    first, second = (
        max(delta, Fraction(binomial_quantile(50, delta, Fraction(epsilon) ** 2), 50))
        for delta, epsilon in zip(map(Fraction, deltas), ("0.1", "0.02"), strict=True)
    )
    expected = (real(1) / c + serfling(d, c, "0.9") + real(first)) / real(1 - second)
    assert_is(phase((c, d, 1), deltas, LOOSE, asked), expected)
    assert asked == names


def test_the_binomial_tail_is_taken_from_just_above_1e_minus_8(phase):
    asked = []
    phase((90, 50, 1), security=replace(SECURITY, epsilon_mismatch_1="1.000000001e-8"), asked=asked)
    assert asked == ["mismatch_1"]


@pytest.mark.parametrize("security", [SECURITY, LOOSE], ids=["Hoeffding", "binomial"])
def test_the_phase_error_keeps_the_radius_of_the_mismatch(security, phase):
    def error(second):
        return phase((20000, 5000, 0), (0, second), security)

    assert_keeps_radii(error, arb(2**-30, 2**-40))


@pytest.mark.parametrize(
    ("singles", "first"), [((0, 9, 0), 0), ((9, 0.99, 0), 0), ((9, 9, -0.01), 0), ((9, 9, 0), 0.5)]
)
def test_the_phase_error_is_a_half_where_the_bound_does_not_apply(singles, first, phase):
    asked = []
    assert (ends(phase(singles, (first, "0.02"), LOOSE, asked)), asked) == (HALF, [])


def test_the_bound_applies_from_one_key_event_on(phase):
    security = replace(LOOSE, epsilon_sampling="0.999")
    assert_is(phase((0.5, 1, 0), (0, 0), security), serfling(1, Fraction(1, 2), "0.999"))


@pytest.mark.parametrize(("second", "errors"), [("0.5", 2600), ("0.999", 0)])
def test_the_phase_error_is_at_most_a_half_whatever_is_left_of_the_key(second, errors, phase):
    assert 0.45 < phase((10**4, 10**6, 1900), (0, "0.5")) < 0.5
    assert ends(phase((10**4, 10**6, errors), (0, second))) == HALF


@pytest.mark.parametrize("offset", [-0.125, 0.125])
def test_the_phase_error_is_undecided_across_each_of_its_conditions(offset, phase):
    zero = arb(offset, 0.25)
    for singles, first in [
        ((zero, 9, -1), 0),
        ((9, 1 + zero, -1), 0),
        ((9, 9, zero), 0.5),
        ((9, 9, 9), 0.5 + zero),
        ((10**6, 10**6, 10**6 * (0.49 + zero)), 0),
    ]:
        with raises(Undecided, OVERLAP):
            phase(singles, (first, 0))


def test_the_parts():
    run = replace(TUPKARY, security=SECURITY)
    found = parts(run)
    total = real("7e-9") + 2 * mp.sqrt(9 * 2**2 + 3**2 + 10**2 + 5**2) / 10**9
    constant = 2 * mp.log(1 / (2 * real("7e-9")), 2) + mp.log(2 / real("9e-9"), 2)
    assert_is([found.budget.epsilon_sec, found.budget.constant_bits], [total, constant])
    assert (found.budget.share, found.budget.counts_vacuum) == (Fraction("2e-18"), False)
    assert found.sampling == SerflingWithMismatch(SECURITY, run.detectors)
    assert found.photons.options == run.analysis
    assert_is(found.photons.deviation.log_term.exp(), "5e17")
    assert_is(found.photons.source.intensities, run.source.intensities)
    assert type(parts(edited(run, "analysis", deviation="chernoff")).photons.deviation) is Chernoff
