"""The fast path, the reference and the certificate agree on runs of the sharp analysis."""

import json
import math
from dataclasses import replace

import pytest
from hypothesis import given

import support
from qkdcert import numerics, records, reference, verify
from support.dice import rolled
from support.edits import edited, trials, with_count
from support.enclosures import paired
from support.engines import FAST, exactly
from support.sharp_runs import guessing, sharp_runs

SMALL = {"max_settings": 4, "max_cutoff": 4}
DIGITS = 20


def assert_agreement(run, may_refuse=False):
    """Returns the reference's result."""
    try:
        checked = verify.cross_check(run, digits=DIGITS)
    except records.PrecisionError as error:
        if not (may_refuse and "float64 cannot deliver" in str(error)):
            raise
        result = reference.key_length(run, digits=DIGITS)
    else:
        assert checked.agree, [each for each in checked.comparisons if not each.agree][:3]
        result = checked.reference
    certificate = verify.certify(run)
    assert certificate.infeasible == result.infeasible
    assert certificate.formula_length == result.key_length
    for label, (lower, upper), value in paired(certificate.enclosures, result.stages()):
        own_error = abs(exactly(value)) / 10**DIGITS
        assert lower - own_error <= exactly(value) <= upper + own_error, label
    return result


@support.examples(3)
@given(sharp_runs(weights="none", **SMALL))
def test_all_three_agree_on_weights_that_they_leave_to_the_tuner(run):
    assert not assert_agreement(run).infeasible


@support.examples(4)
@given(sharp_runs(**SMALL) | sharp_runs(wild=True, **SMALL))
def test_all_three_agree_on_given_weights(run):
    """Off their optimum, weights can leave a cancellation in c that float64 refuses."""
    assert_agreement(run, may_refuse=True)


@pytest.mark.deep
@support.examples(2)
@given(sharp_runs())
def test_all_three_agree_with_many_settings_and_high_cutoffs(run):
    assert_agreement(run, may_refuse=True)
    assert verify.check(json.loads(verify.certify(run).to_json())).accepted


@support.examples(3)
@given(sharp_runs(observed=False, stated_leakage=False, weights="tuned", **SMALL))
def test_the_engines_agree_on_the_limit(run):
    result = numerics.key_length(run)
    scale = max(result.key_singles_lower, result.leakage_bits) / run.rounds
    limit = reference.asymptotic_rate(run, digits=12)
    assert abs(numerics.asymptotic_rate(run) - limit) <= float(FAST.run_error) * max(scale, limit)


def with_an_empty_interval(run):
    """No cap of the strategy's reaches 0.9."""
    intervals = [
        (lower, min(upper, records.exact("0.9"))) for lower, upper in run.source.key_intervals
    ]
    counts = replace(run.observed, key_counts=[*run.observed.key_counts, 0])
    source = replace(run.source, key_intervals=[*intervals, ("0.9", 1)])
    return replace(run, source=source, observed=counts, guesses=None, weights=None)


def contradicted(run, dice):
    run = edited(run, "source", test_intervals=[(0, upper) for _, upper in run.test_shells])
    run = numerics.sharp.with_weights(replace(run, guesses=None, weights=None))
    key = run.observed.key_counts
    errors = [int(inner is None) for inner in run.inner_tests]
    if dice.one_in(2):
        return edited(run, "observed", test_errors=errors)
    return guessing(edited(run, "observed", test_errors=[0] * len(errors)), key, errors)


def in_an_empty_interval(run, dice):
    run = numerics.sharp.with_weights(with_an_empty_interval(run))
    if dice.one_in(2):
        return with_count(run, "key_counts", -1, 1)
    return guessing(run, [*run.observed.key_counts[:-1], 1], run.observed.test_errors)


def beyond_the_pulses(run, dice):
    key_pulses, shell_pulses = trials(run, numerics.key_length(run))
    if dice.one_in(2):
        j = min((pulses, j) for j, pulses in enumerate(key_pulses) if pulses)[1]
        return with_count(run, "key_counts", j, math.ceil(1.2 * key_pulses[j]) + 500)
    i = max(range(len(shell_pulses)), key=lambda i: run.test_shells[i][1])
    added = math.ceil(1.2 * shell_pulses[i]) + 500
    return with_count(run, "test_errors", i, run.observed.test_errors[i] + added)


SPOILERS = {
    "contradict": contradicted,
    "emits nothing": in_an_empty_interval,
    "pulses": beyond_the_pulses,
}


@rolled(444)
def spoiled(dice, spoiler):
    return spoiler(sharp_runs.roll(dice, observed=True, weights="tuned", **SMALL), dice)


@pytest.mark.parametrize("reason", SPOILERS)
def test_all_three_refuse_counts_that_no_source_gives(reason):
    @support.examples(1)
    @given(spoiled(SPOILERS[reason]))
    def search(run):
        result = assert_agreement(run)
        assert reason in result.reason
        assert result.key_singles_lower is None

    search()


@pytest.mark.parametrize(
    ("reason", "key_counts"),
    [
        ("than there are detections", [6358, 200_000, 53372, 1124886]),
        ("than the source sends", [6358, 2_500_000, 3_000_000, 100_000_000]),
        ("negative number of phase errors", [30_000, 20791, 53372, 1124886]),
    ],
)
def test_all_three_refuse_counts_that_give_impossible_bounds(reason, key_counts):
    run = edited(support.load_case("sharp/observed"), "observed", key_counts=key_counts)
    assert reason in assert_agreement(run).reason


@rolled(448)
def tampered(dice):
    """Each key count is anything up to its pulses."""
    run = sharp_runs.roll(dice, observed=True, weights="tuned", stated_leakage=True, **SMALL)
    pulses = trials(run, numerics.key_length(run))[0]
    counts = [int(each * float(dice.magnitude(1e-3, 1))) for each in pulses]
    return edited(run, "observed", key_counts=counts, key_errors=None)


@pytest.mark.deep
@support.examples(4)
@given(tampered())
def test_all_three_agree_on_counts_far_from_the_design(run):
    assert_agreement(run)


@support.examples(1)
@given(sharp_runs(observed=True, weights="none", **SMALL))
def test_all_three_agree_with_an_empty_interval(run):
    result = assert_agreement(with_an_empty_interval(run))
    assert (result.key_probability[-1], result.infeasible) == (0, False)
