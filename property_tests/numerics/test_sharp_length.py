"""The sharp analysis in float64, for given weights."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from qkdcert import numerics, records, reference
from qkdcert.numerics.sharp.emission import emission_of
from qkdcert.numerics.sharp.feasibility import bound_objections, reason_among
from qkdcert.numerics.sharp.inequality import PHASE, SINGLES, Bet, Estimate, bounds_of, drift_of
from support import expected_values, load_case

DESIGNED, OBSERVED = load_case("sharp/50km"), load_case("sharp/observed")
PROMISE = 1e-9
# No terms cancel in a source integral or a sum of counts, and each has 14 digits.
ROUNDING = 1e-13


def edited(run, **changes):
    """A dict changes some fields of a section."""
    sections = {
        name: replace(getattr(run, name), **value)
        for name, value in changes.items()
        if isinstance(value, dict)
    }
    return replace(run, **changes | sections)


def weights(singles, phase):
    names = ("scale", "key", "test")
    return records.Weights(
        singles=records.SinglesScores(**dict(zip(names, singles, strict=True))),
        phase=records.PhaseScores(**dict(zip(names, phase, strict=True))),
    )


def nested(run, test_errors):
    intervals = [(0, upper) for _, upper in run.source.test_intervals]
    return edited(run, source={"test_intervals": intervals}, observed={"test_errors": test_errors})


NOTHING_STAKED = weights(*[(1, [0] * 4, [0] * 4)] * 2)
WITH_EMPTY = {"key_intervals": [(0, 0.06), (0.06, 0.12), (0.12, 0.9), (0.9, 1)]}


@pytest.mark.parametrize("name", ["sharp/50km", "sharp/observed"])
def test_stored_cases_match(name):
    result = numerics.key_length(load_case(name))
    for stage, value in expected_values(name).items():
        assert getattr(result, stage) == pytest.approx(float(value), rel=PROMISE), stage
    assert result.key_length == expected_values(name)["key_length"]
    assert "not been peer reviewed" in result.notes[0]


def test_nested_intervals_give_the_key_of_their_shells():
    plain, result = map(numerics.key_length, (OBSERVED, nested(OBSERVED, [1, 2, 6, 365])))
    assert result.unrounded_length == plain.unrounded_length
    assert result.test_probability == plain.test_probability
    totals = [sum(plain.expected_test_errors[: i + 1]) for i in range(4)]
    assert result.expected_test_errors == pytest.approx(totals, rel=ROUNDING)


def test_the_passive_channel_functions_take_a_sharp_run():
    run = nested(OBSERVED, [1, 2, 6, 365])
    counts, result = numerics.passive.expected_counts(run), numerics.key_length(run)
    assert counts.key_counts == pytest.approx(result.expected_key_counts, rel=ROUNDING)
    assert counts.test_errors == pytest.approx(result.expected_test_errors, rel=ROUNDING)
    rates = map(numerics.passive.perfect_estimation_rate, (DESIGNED, load_case("passive-50km")))
    assert next(rates) == pytest.approx(next(rates), rel=ROUNDING)


@pytest.mark.parametrize("name", ["key_length", "asymptotic_rate"])
def test_each_analysis_refuses_the_runs_of_the_other(name):
    with pytest.raises(records.InputError, match="a run of the passive analysis"):
        getattr(numerics.passive, name)(DESIGNED)
    with pytest.raises(records.InputError, match="a run of the sharp passive analysis"):
        getattr(numerics.sharp, name)(load_case("passive-50km"))


def test_an_empty_interval_adds_nothing_whatever_its_weight():
    def result(weight):
        scores = (1e-3, [-0.1, 0.03, -1e-3, weight], [0] * 4)
        run = edited(DESIGNED, source=WITH_EMPTY, weights=weights(scores, scores))
        return numerics.key_length(run)

    assert result(100) == result(0)
    assert result(0).key_probability[3] == 0
    assert result(0).key_photon_statistics[3] is None


def test_the_rate_with_fixed_weights_is_the_limit_of_the_length():
    length = numerics.key_length(replace(DESIGNED, rounds=10**25)).unrounded_length
    assert numerics.asymptotic_rate(DESIGNED) == pytest.approx(length / 1e25, rel=PROMISE)


INFEASIBLE = {
    "test_errors[2] is less than test_errors[1]": nested(OBSERVED, [1, 7, 6, 365]),
    "the guesses: test_errors[1] is less than": replace(
        nested(OBSERVED, [1, 2, 6, 365]),
        guesses=records.PassiveGuesses(key_counts=[1] * 4, test_errors=[2, 1.5, 6, 365]),
    ),
    "the counts: key_counts[3] is positive, but its region": edited(OBSERVED, source=WITH_EMPTY),
    "the guesses: key_counts[3] is positive": edited(
        DESIGNED,
        source=WITH_EMPTY,
        weights=None,
        guesses=records.PassiveGuesses(key_counts=[1] * 4, test_errors=[1] * 4),
    ),
    "key_counts[0] is more than its pulses": edited(
        OBSERVED, observed={"key_counts": [10**8, 1, 1, 1]}
    ),
    "shell of test_errors[1] is more than its pulses": edited(
        OBSERVED, observed={"test_errors": [1, 10**7, 1, 1]}
    ),
    "exceeds the sifted bits": edited(OBSERVED, observed={"key_counts": [0, 10**5, 0, 0]}),
    "single-photon events is more than its pulses": edited(
        OBSERVED,
        observed={"key_counts": [0, 3 * 10**6, 3 * 10**6, 10**8]},
    ),
    "phase errors is negative": edited(
        OBSERVED, observed={"key_counts": [30000, 20791, 53372, 1124886]}
    ),
}


@pytest.mark.parametrize("cause", INFEASIBLE)
def test_infeasible_counts_say_why(cause):
    result = numerics.key_length(INFEASIBLE[cause])
    assert cause in result.reason
    assert (result.infeasible, result.key_length, result.unrounded_length) == (True, 0, None)
    assert result.phase_drift >= 0
    from_the_bounds = any(word in cause for word in ("sifted", "single-photon", "phase"))
    assert (result.phase_error_upper is not None) == from_the_bounds


def test_a_count_that_rounding_could_make_too_many_is_refused():
    run = edited(OBSERVED, rounds=10**18, weights=NOTHING_STAKED)
    mean = 10**18 * 0.88 * numerics.key_length(run).key_probability[3]
    # The deviation for which x ln(x/μ) − (x − μ) = ln(1/ε), to second order.
    confidence = math.log(2 / 2.1e-19)
    limit = round(mean + math.sqrt(2 * mean * confidence) + confidence / 3)

    def result(count):
        return numerics.key_length(edited(run, observed={"key_counts": [0, 0, 0, count]}))

    assert not result(limit - 10**5).infeasible
    assert result(limit + 10**5).infeasible
    with pytest.raises(records.PrecisionError, match="rounding decides"):
        result(limit)


def test_a_length_whose_terms_cancel_beyond_float64_is_refused():
    """Opposite weights of 10⁸ times the scale, on counts that are almost equal."""
    singles, phase = (1e-10, [-0.01, 0.01, 0, -0.01], [0] * 4), (1e-2, [0] * 4, [-7] * 4)
    run = edited(OBSERVED, rounds=10**20, test_probability=0.999, weights=weights(singles, phase))
    drift = numerics.key_length(run).singles_drift
    counts = [10**12, 10**12 + round(10**20 * math.log1p(drift) / 0.01) + 10**4, 0, 0]
    with pytest.raises(records.PrecisionError, match="the key length may be off"):
        numerics.key_length(edited(run, observed={"key_counts": counts}))


def test_a_drift_on_its_kink_hands_its_error_to_the_bound_times_the_rounds():
    emission = emission_of(DESIGNED, 4)
    vacuum = emission.test.masses[:, 0]
    # c₀ cancels between two shells. The second has more photons, so little else is positive.
    gains = [0.01, 0, -0.01 * vacuum[0] / vacuum[2], 0]
    bet = Bet(SINGLES, 1e-6, np.log1p([0] * 4 + gains))
    bound = bounds_of(emission, [bet, bet], np.zeros(8), 1e18, 0).singles
    assert bound.error > 1e-16 * 1e18 * (0.01 * vacuum[0] / 2) / 1e-6


@pytest.mark.parametrize(
    ("singles", "errors"), [((1205407, 1e-3), (1e4, 0)), ((1e5, 0), (-1e-4, 1e-3))]
)
def test_bounds_that_rounding_could_make_infeasible_are_refused(singles, errors):
    assert sum(OBSERVED.observed.key_counts) == 1205407
    emission = emission_of(OBSERVED, 6)
    objections = bound_objections(OBSERVED, emission, Estimate(*singles), Estimate(*errors), 44)
    with pytest.raises(records.PrecisionError, match="rounding decides"):
        reason_among(objections)


def test_terms_that_are_clearly_negative_have_no_error():
    emission = emission_of(DESIGNED, 12)
    for goal, test in ((SINGLES, [0] * 4), (PHASE, [-1, 0, -1e-9, 0])):
        scores = records.SinglesScores(scale=1e-3, key=[-0.5] * 4, test=test)
        assert drift_of(emission, Bet.of(goal, scores)) == (0, 0)


@pytest.mark.parametrize("seed", range(4))
def test_the_error_estimate_of_the_drift_covers_its_error(seed):
    """Tuned weights are next to the kinks of c, and a small change puts them on either side."""
    generator = random.Random(seed)
    run = edited(DESIGNED, rounds=10 ** (9 + 3 * seed), weights=None)
    moved = [
        (scores.scale, *[[float(x) * generator.gauss(1, 1e-7) for x in row] for row in rows])
        for scores in vars(numerics.sharp.with_weights(run).weights).values()
        for rows in [(scores.key, scores.test)]
    ]
    run = replace(run, weights=weights(*moved))
    exact, emission = reference.key_length(run, digits=22), emission_of(run, 4)
    for goal, name in ((SINGLES, "singles"), (PHASE, "phase")):
        drift = drift_of(emission, Bet.of(goal, getattr(run.weights, name)))
        assert abs(drift.value - getattr(exact, f"{name}_drift")) <= drift.error
