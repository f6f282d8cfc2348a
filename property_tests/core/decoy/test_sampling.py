import math
from fractions import Fraction
from itertools import product
from math import comb

import pytest
from flint import arb

from core.enclosing import OVERLAP, assert_is, assert_keeps_radii, ends, near, raises
from core.formulas import real, serfling
from core.ranges.forms import variable
from core.runs import LIM, codes, offering, recording, request, truth
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.decoy.sampling import (
    ExactSampling,
    Gamma,
    Serfling,
    Singles,
    gamma_phase_error,
    sampling_of,
)
from qkdcert.verify.checker.rules import Concern

EPSILON, HALF = Fraction(1, 10), (Fraction(1, 2),) * 2
DOUBTFUL = "sampling_bound_doubtful"
FALSE_WITNESS = "sampling: the witness is not the largest count that is admitted"


def singles(*values):
    return Singles(*(each if isinstance(each, arb) else near(each) for each in values))


def gamma(*values, epsilon=EPSILON):
    return gamma_phase_error(*singles(*values), epsilon)


def test_gamma_is_the_references():
    true = truth(LIM)
    bounds = true.test_singles_lower, true.key_singles_lower, true.test_errors_upper
    given = Singles(*(arb(str(each)) for each in bounds))
    found = Gamma(gamma_phase_error, LIM.security.epsilon_sec / 21, None).phase(given, None)
    assert float(found.error) == pytest.approx(float(true.phase_error_upper), rel=1e-13)
    assert found.events is given.key


def test_gamma_keeps_its_radii():
    assert_keeps_radii(gamma, arb(1000, 10), arb(3000, 10), arb(10, 1))


@pytest.mark.parametrize(
    "values",
    [(0, 9, 1), (9, 0, 1), (0, 9, 0), (9, 0, 0), (9, 9, -0.5), (10, 9, 5), (10, 9, 15), (10, 9, 4)],
    ids=str,
)
def test_the_phase_error_is_a_half_where_gamma_does_not_apply_or_exceeds_it(values):
    assert ends(gamma(*values)) == HALF


def test_gamma_needs_a_positive_logarithm():
    """The argument is 1/(1536 ε²), so 1 at ε = 0.0255."""
    assert ends(gamma(16384, 16384, 4096, epsilon=Fraction("0.0256"))) == HALF
    assert 0.25 < gamma(16384, 16384, 4096, epsilon=Fraction("0.0255")) < 0.251


def test_gamma_vanishes_without_errors_and_counts_less_than_one_event():
    assert gamma(0.5, 0.5, 0).is_zero()
    assert 0 < gamma(1000, 1000, 0.5) < 0.01


@pytest.mark.parametrize("offset", [-0.25, 0.25])
def test_gamma_is_undecided_across_each_of_its_conditions(offset):
    zero = arb(offset, 0.5)
    for values in ((zero, 9, 0), (9, zero, 0), (9, 9, zero), (10, 9, 5 + zero)):
        with raises(Undecided, OVERLAP):
            gamma(*values)
    with raises(Undecided, OVERLAP):
        gamma(16384, 16384, 4096 + 100 * zero, epsilon=Fraction("0.025515"))


def failures(error, epsilon_sec, key=64.5):
    """With 3 errors in 40 test events, beside 64 key events."""
    sampling = Gamma(gamma_phase_error, EPSILON, epsilon_sec)
    return list(sampling.concerns(singles(40.5, key, 3.5), error))


def test_gamma_is_void_exactly_when_it_fails_more_often_than_epsilon_sec():
    failure = Fraction(sum(comb(40, i) * comb(64, 20 - i) for i in range(4)), comb(104, 20))
    for error in (0.25, 0.265):
        assert codes(failures(arb(error), failure * Fraction("1.000000001"))) == [DOUBTFUL]
        assert codes(failures(arb(error), failure * Fraction("0.999999999"))) == [
            "sampling_bound_fails"
        ]
    remedy = 'Set analysis.sampling = "exact"'
    with raises(Undecided, f"gamma may fail more often than epsilon_sec allows. {remedy}"):
        failures(arb(0.25), failure)


def test_the_sentence_on_a_failing_gamma():
    assert failures(arb(0.2567), Fraction("1.234e-5")) == [
        Concern(
            "sampling_bound_fails",
            "The sampling term gamma fails with probability 0.013 here, against an epsilon_sec of "
            "1.23e-5: 40 test events with an error count of 3 do not show a phase error of 0.257 "
            "in 64 key events.",
            'Set analysis.sampling = "exact".',
        )
    ]


def test_a_phase_error_of_a_half_cannot_fail():
    tiny = Fraction(1, 10**30)
    assert failures(arb(0.5), tiny) == failures(arb(0.5), tiny, key=arb(64, 1)) == []
    assert codes(failures(arb(0.499), tiny)) == ["sampling_bound_fails"]
    for middle in (0.4995, 0.5005):
        with raises(Undecided, OVERLAP):
            failures(arb(middle, 0.001), tiny, key=63)


def exactly(values, witnesses=None, epsilon=EPSILON):
    return ExactSampling(epsilon).phase(singles(*values), witnesses or request().witnesses)


def test_only_the_most_errors_that_the_sample_admits_are_a_witness():
    """40 events with 3 errors: the tail is 0.0132 at 17 of 64 others, and 0.0085 at 18."""
    values = (40.9, 64.9, 3.9)
    assert_is(exactly(values, offering({"quantile": Fraction(17)})), ["17/64", 64])
    for offer in (16, 18, 65, 10**30, "17.5", "-0.5", -1):
        with raises(Undecided, FALSE_WITNESS):
            exactly(values, offering({"quantile": Fraction(offer)}))


@pytest.mark.parametrize("point", [None, {}])
def test_an_empty_witness_offers_no_errors(point):
    assert_is(exactly((1000, 1, 0), offering(point)), [0, 1])
    with raises(Undecided, FALSE_WITNESS):
        exactly((10, 10, 0), offering(point))


def test_the_exact_phase_error_is_capped_at_a_half():
    assert ends(exactly((10, 10, 2)).error) == HALF


@pytest.mark.parametrize(
    "values", [(9, 0.5, 1), (0.5, 9, 0), (9.5, 7, 9), (9, 7, 12), (9, 7, -0.5)]
)
def test_a_useless_sample_needs_no_witness_and_gives_no_key(values):
    found = exactly(values, lambda _: pytest.fail("a witness was asked for"))
    assert (ends(found.error), found.events) == (HALF, math.floor(values[1]))


def test_a_proved_bound_has_no_concern():
    assert not list(ExactSampling(EPSILON).concerns(singles(9, 9, 0), arb(0)))


@pytest.mark.parametrize(("c", "d"), [(30, 20), (24, 40)])
def test_the_exact_bound_fails_with_at_most_epsilon_squared_whatever_the_errors(c, d):
    epsilon = Fraction(10, 47)
    bounds = [exactly((c, d, x), epsilon=epsilon).error for x in range(c + 1)]

    def failure(errors):
        splits = range(max(0, errors - d), min(c, errors) + 1)
        failing = (x for x in splits if bounds[x] < 0.5 and bounds[x] * d < errors - x)
        return Fraction(sum(comb(c, x) * comb(d, errors - x) for x in failing), comb(c + d, errors))

    assert epsilon**2 / 2 < max(map(failure, range(c + d + 1))) <= epsilon**2


def test_a_certainly_negative_bound_on_errors_gives_a_half_however_wide():
    assert ends(gamma(9, 9, arb(-10, 9.9))) == HALF


def test_a_gamma_that_fails_more_often_than_its_share_is_a_warning():
    def concerns(share):
        sampling = Gamma(gamma_phase_error, share, Fraction(1, 5))
        return list(sampling.concerns(singles(40.5, 64.5, 3.5), arb(0.25)))

    assert concerns(Fraction("0.01321")) == []
    assert concerns(Fraction("0.01234")) == [
        Concern(
            "sampling_bound_doubtful",
            "The sampling term gamma fails with probability 0.013 here, more than its share of "
            "epsilon_sec, 0.012.",
            'Set analysis.sampling = "exact".',
            voids=False,
        )
    ]


def test_a_gamma_whose_failure_has_a_root_above_epsilon_sec_is_a_warning():
    """It fails with 0.0131575, whose root is 0.114706."""
    assert failures(arb(0.25), Fraction("0.11471")) == []
    assert failures(arb(0.25), Fraction("0.1147")) == [
        Concern(
            DOUBTFUL,
            "The sampling term gamma fails with probability 0.013 here. The square root of that "
            "enters epsilon_sec, and is 0.11 against the stated 0.115.",
            'Set analysis.sampling = "exact".',
            voids=False,
        )
    ]


BOX = Singles(variable(0, 39.5, 40.5), variable(1, 63.5, 64.5), variable(2, 2.5, 3.5))


def test_over_a_box_gamma_is_tested_at_its_best_and_its_worst_corner():
    def concerns(epsilon_sec):
        sampling = Gamma(gamma_phase_error, EPSILON, Fraction(epsilon_sec))
        return list(sampling.concerns(BOX, arb(0.25)))

    assert concerns("0.115") == []
    assert "fails with probability 0.013 here. The square root" in concerns("0.114")[0].cause
    with pytest.raises(Undecided, match="gamma may fail more often"):
        concerns("0.01")
    [found] = concerns("1e-4")
    assert "40 test events with an error count of 3 do not" in found.cause
    assert found.cause.endswith("in 64 key events.")


def test_over_a_box_the_exact_bound_holds_every_corner():
    asked = []
    found = ExactSampling(EPSILON).phase(BOX, recording(asked))
    assert asked == ["sampling_least", "sampling"]
    corners = [exactly(corner) for corner in product((39, 40), (63, 64), (2, 3))]
    assert all(found.error.contains(error) for error, _ in corners)
    assert ends(found.error)[1] < float(exactly((39, 64, 3)).error) * 64 / 63 + 1e-6
    assert ends(found.events) == pytest.approx((63, 64), abs=1e-6)


def by_serfling(*values, epsilon=EPSILON):
    given = singles(*values)
    found = Serfling(Fraction(epsilon)).phase(given, None)
    assert found.events is given.key
    return found.error


@pytest.mark.parametrize(
    ("c", "d", "v", "epsilon"), [(1000, 3000, 20, "0.1"), (0.5, 0.75, 0, "0.999")]
)
def test_serflings_bound_takes_the_key_count_in_its_factor(c, d, v, epsilon):
    assert_is(by_serfling(c, d, v, epsilon=epsilon), real(v) / c + serfling(c, d, epsilon))


def test_serflings_bound_keeps_its_radii():
    assert_keeps_radii(by_serfling, arb(1000, 10), arb(3000, 10), arb(0))


@pytest.mark.parametrize("values", [(0, 999, 0), (999, 0, 0), (999, 999, -0.5), (999, 999, 490)])
def test_serflings_bound_is_a_half_where_it_does_not_apply_or_exceeds_it(values):
    assert ends(by_serfling(*values)) == HALF


@pytest.mark.parametrize("offset", [-0.25, 0.25])
def test_serflings_bound_is_undecided_across_each_of_its_conditions(offset):
    zero = arb(offset, 0.5)
    for values in ((zero, 9, 0), (9, zero, 0), (9, 9, zero)):
        with raises(Undecided, OVERLAP):
            by_serfling(*values)


def test_each_sampling_has_its_name():
    given = Gamma(gamma_phase_error, EPSILON / 2, EPSILON / 3)
    found = [sampling_of(name, EPSILON, given) for name in ("gamma", "exact", "serfling")]
    assert found == [given, ExactSampling(EPSILON), Serfling(EPSILON)]
