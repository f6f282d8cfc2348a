"""The sharp analysis at any precision: stored cases, digits under cancellation, and refusals."""

from dataclasses import replace
from fractions import Fraction
from functools import cache

import mpmath
import pytest

from qkdcert import records, reference
from qkdcert.reference import passive, precision
from qkdcert.reference.sharp import drift, signs
from support import expected_values, load_case
from support.edits import edited, with_count
from support.reference_values import agree, as_fraction, as_mpf
from support.sharp_runs import guessing, observing, weighted

DESIGN, OBSERVED = load_case("sharp/50km"), load_case("sharp/observed")
HALVES = [(0, "0.2"), ("0.2", 1)]
TINY = Fraction(1, 10**40)


def small(singles, phase=None, cutoff=2, **source):
    """A run that is quick to evaluate."""
    run = edited(replace(DESIGN, weights=None), "analysis", photon_cutoff=cutoff)
    run = edited(run, "source", **{"key_intervals": HALVES, "test_intervals": HALVES} | source)
    return weighted(run, singles, phase)


@cache
def result_of(run, digits=10):
    return reference.key_length(run, digits=digits)


@pytest.mark.parametrize("name", ["sharp/50km", "sharp/observed"])
def test_every_stored_value_matches_to_22_digits(name):
    result, expected = result_of(load_case(name), 25), expected_values(name)
    assert result.key_length == expected.pop("key_length")
    for stage, value in expected.items():
        assert agree(getattr(result, stage), value, 22), stage
    assert "not been peer reviewed" in result.notes[0]
    assert agree(result.epsilon_sec, Fraction("4.582575695155840e-10"), 14)


def shrunk(scores, factor):
    return scores.scale * factor, *([x * factor for x in xs] for xs in (scores.key, scores.test))


MIXED = ("0.01", ["0.1", "-0.001"], ["-0.5", "0.002"])
HARD_RUNS = {
    "N = 1e30": replace(
        weighted(DESIGN, *(shrunk(x, Fraction(1, 10**9)) for x in vars(DESIGN.weights).values())),
        rounds=10**30,
    ),
    "nearly pure states": small(
        MIXED, cutoff=5, key_cap="1e-6", test_theta="1e-6", test_phi="1e-7"
    ),
    "the extreme weights": small((100, [100, -1000], [-1000, 100])),
    "a weight that all but cancels the scale": small((1, [1 + TINY, 1 - TINY], [0, 0])),
    "the least scale": small(("1e-100", ["1e-100", "-1e-100"], ["-1e-100", 0])),
}


@pytest.mark.parametrize("run", HARD_RUNS.values(), ids=HARD_RUNS)
def test_more_digits_confirm_fewer(run):
    coarse, fine = result_of(run, 8), result_of(run, 20)
    assert coarse.key_length == fine.key_length
    for stage, value in fine.stages().items():
        assert agree(getattr(coarse, stage), value, 8), stage


def test_weights_that_never_reward_have_no_drift_at_all():
    result = result_of(small((1, [-1, -2], [-3, 0]), (1, [-1, -2], [0, 0]), test_phi="1e-9"))
    assert (result.singles_drift, result.phase_drift, result.key_singles_lower) == (0, 0, 0)
    assert (result.phase_error_upper, result.key_length, result.infeasible) == (0.5, 0, False)


def test_one_weight_for_all_key_intervals_gives_the_drift_of_a_coin():
    result = result_of(small(("1e-30", [2, 2], [0, 0]), (1, [0, 0], [0, 0])))
    sifted = (1 - as_mpf(DESIGN.test_probability)) * sum(result.key_probability)
    assert agree(result.singles_drift, sifted * mpmath.expm1(2), 10)


def test_a_positive_part_that_noise_hides_is_found():
    def clipped():
        # Rounding makes this negative until the precision holds the 1e-80.
        one = precision.real(1)
        return drift._clipped_sum([one + precision.real(TINY**2), -one, precision.real(-(TINY**3))])

    assert agree(precision.deliver(clipped, 10), TINY**2, 10)


def test_a_sign_is_not_taken_from_noise_that_its_terms_do_not_show():
    def noisy(decided):
        noise = precision.real(Fraction(1, 2 ** (precision.working_bits() // 2)))
        return decided.total(TINY, -noise) > 0

    assert signs.deliver_decided(DESIGN.source, noisy, 5)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_bound_next_to_its_clip_has_its_digits(side):
    run = observing(small(("0.01", ["0.01", 0], [0, 0]), (1, [0, 0], [0, 0])), [0, 0], [0, 0])
    run = replace(run, rounds=10**9)
    with mpmath.workdps(60):
        c = result_of(run, 50).singles_drift
        edge = run.rounds * mpmath.log1p(c) - mpmath.log(as_mpf(run.security.epsilon_pe / 2))
    count = round(100 * as_fraction(edge), 40) + side * Fraction(1, 10**30)
    found = result_of(edited(run, "observed", key_counts=[count, 0], simulated=True), 8)
    assert agree(found.key_singles_lower, "1e-30" if side > 0 else 0, 8)


def test_nested_intervals_are_analysed_as_their_shells():
    shells = OBSERVED.source.test_intervals
    order = [2, 0, 3, 1]
    nested = edited(OBSERVED, "source", test_intervals=[(0, shells[i][1]) for i in order])
    errors = [sum(OBSERVED.observed.test_errors[: i + 1]) for i in order]
    nested = weighted(
        edited(nested, "observed", test_errors=errors),
        *((x.scale, x.key, [x.test[i] for i in order]) for x in vars(OBSERVED.weights).values()),
    )
    found, disjoint = result_of(nested), result_of(OBSERVED, 25)
    assert agree(found.unrounded_length, disjoint.unrounded_length, 10)
    assert agree(found.test_probability, [disjoint.test_probability[i] for i in order], 10)
    expected = passive.expected_counts(nested, digits=10).test_errors
    assert agree(found.expected_test_errors, expected, 9)


WITH_EMPTY = [*HALVES[:1], ("0.2", "0.7"), ("0.7", 1)]
EMPTY = small(("0.01", ["0.1", "-0.001", 50], MIXED[2]), key_intervals=WITH_EMPTY)


def test_an_empty_key_interval_adds_nothing():
    found, without = result_of(EMPTY), result_of(small(MIXED))
    assert (found.key_probability[2], found.key_photon_statistics[2]) == (0, None)
    assert agree(found.phase_drift, without.phase_drift, 10)
    assert agree(found.phase_errors_upper, without.phase_errors_upper, 10)


NESTED = small(MIXED, test_intervals=[(0, 1), (0, "0.2")])
FEW = replace(small((1, [0, 0], [0, 0])), rounds=10**6)
PULSES = [round(float(p) * 955_000) for p in result_of(FEW).key_probability]
EARLY = {
    "observed.test_errors[1] is more than observed.test_errors[0]": observing(
        NESTED, [0, 0], [4, 5]
    ),
    "guesses.test_errors[1] is more than": guessing(NESTED, [0, 0], [4, 5]),
    "observed.key_counts[2] is positive": observing(EMPTY, [0, 0, 1], [0, 0]),
    "guesses.key_counts[2] is positive": guessing(EMPTY, [0, 0, "0.1"], [0, 0]),
    "detections in key interval 1": observing(FEW, [0, 2 * PULSES[1]], [0, 0]),
    "errors in test shell 0": observing(FEW, [0, 0], [1000, 0]),
}
LATE = {
    "than there are detections": with_count(OBSERVED, "key_counts", 1, 200_000),
    "than the source sends single photons": observing(
        OBSERVED, [6358, 2_500_000, 3_000_000, 100_000_000], [1, 1, 4, 359]
    ),
    "a negative number of phase errors": with_count(OBSERVED, "key_counts", 0, 30_000),
}


@pytest.mark.parametrize("reason", EARLY | LATE)
def test_impossible_counts_are_infeasible_for_their_own_reason(reason):
    result = result_of((EARLY | LATE)[reason])
    assert reason in result.reason
    assert (result.infeasible, result.key_length, result.unrounded_length) == (True, 0, None)
    assert result.phase_drift > 0
    assert (result.phase_errors_upper is None) == (reason in EARLY)
    assert reason in EARLY or result.phase_errors_upper >= 0


def test_a_count_is_too_many_from_chernoffs_bound_on():
    mean = result_of(FEW).key_probability[0] * 955_000
    budget = -mpmath.log(as_mpf(FEW.security.epsilon_pe / 2))
    most = int(mpmath.findroot(lambda x: x * mpmath.log(x / mean) - x + mean - budget, 2 * mean))
    found = [result_of(observing(FEW, [x, 0], [0, 0])).infeasible for x in (most, most + 1)]
    assert found == [False, True]


def test_the_rate_tends_to_the_asymptotic_rate():
    rate = reference.asymptotic_rate(DESIGN, digits=15)
    length = result_of(replace(DESIGN, rounds=10**30), 15).unrounded_length
    assert agree(as_fraction(length) / 10**30, rate, 14)
    assert result_of(DESIGN, 25).key_length / DESIGN.rounds < rate
    assert rate < passive.perfect_estimation_rate(DESIGN, digits=5)


@pytest.mark.parametrize(
    ("key", "function", "run"),
    [
        ("weights", reference.key_length, replace(DESIGN, weights=None)),
        ("weights", reference.asymptotic_rate, replace(DESIGN, weights=None)),
        ("error_correction.efficiency", reference.asymptotic_rate, OBSERVED),
        ("channel", reference.asymptotic_rate, replace(OBSERVED, channel=None)),
        ("run", reference.sharp.key_length, load_case("passive-50km")),
        ("run", passive.key_length, DESIGN),
        ("run", passive.asymptotic_rate, DESIGN),
    ],
)
def test_the_refusal_names_what_is_missing(key, function, run):
    with pytest.raises(records.InputError, match=f"^{key}: found"):
        function(run)
