"""The sharp analysis against the truth, against its limits, and as one input changes."""

from dataclasses import replace

from hypothesis import assume, given
from hypothesis import strategies as st

import support
from qkdcert import records
from support.attacks import attacks, planted
from support.dice import magnitudes
from support.edits import edited, trials, with_count
from support.engines import FAST, exactly, gives_no_more_key, length_slack, on_both_engines
from support.sharp_runs import analysed, nearby_weights, observing, sharp_runs

SMALL = {"max_settings": 5, "max_cutoff": 6}
DESIGNS = sharp_runs(observed=False, stated_leakage=False, **SMALL)
LIMITED = sharp_runs(observed=False, stated_leakage=False, weights="tuned", **SMALL) | sharp_runs(
    observed=False, stated_leakage=False, weights="any", **SMALL
)
OBSERVED = sharp_runs(observed=True, **SMALL)
SLACK = 1 + float(FAST.run_error)


@support.examples(10)
@given(DESIGNS, attacks(), st.booleans())
def test_a_planted_channel_is_feasible_and_lies_inside_both_bounds(run, attack, is_foreseen):
    """On mean counts the bounds cannot fail, as the mean of W is at most ln(1 + c).

    Weights that are tuned for the attack itself leave the least room.
    """
    truth, design = planted(run, attack), analysed(run)
    key_pulses, shell_pulses = trials(run, design)
    key = [pulses * truth.key_gains.get(j, 0) for j, pulses in enumerate(key_pulses)]
    shells = list(zip(run.test_shells, shell_pulses, strict=True))
    errors = [
        gain * sum(pulses for (start, end), pulses in shells if lower <= start and end <= upper)
        for gain, (lower, upper) in zip(truth.error_gains, run.source.test_intervals, strict=True)
    ]
    run = observing(run, key, errors, simulated=True)
    if is_foreseen:
        guesses = records.PassiveGuesses(key_counts=key, test_errors=errors)
        run = replace(run, guesses=guesses, weights=None)
    result = analysed(run)
    statistics = zip(key_pulses, design.key_photon_statistics, strict=True)
    singles = sum(pulses * float(p[1]) for pulses, p in statistics if p)
    assert not result.infeasible, result.reason
    assert result.key_singles_lower <= singles * truth.y1 * SLACK
    assert result.phase_errors_upper * SLACK >= singles * truth.e1_ideal


@on_both_engines(12, 1, run=LIMITED)
def test_the_rate_stays_below_its_limit_and_that_below_perfect_estimation(engine, run):
    result, limit = engine.module.key_length(run), exactly(engine.module.asymptotic_rate(run))
    perfect = exactly(engine.module.passive.perfect_estimation_rate(run))
    slack = length_slack(engine, result) / run.rounds
    assert exactly(result.unrounded_length) / run.rounds <= limit + slack
    assert limit <= (1 - run.test_probability) * perfect + slack


def assert_no_more_key(worse, better):
    results = analysed(worse), analysed(better)
    assume(not any(result.infeasible for result in results))
    assert gives_no_more_key(FAST, *results)


@support.examples(12)
@given(sharp_runs(**SMALL), magnitudes(1e-12, 0.99))
def test_a_smaller_epsilon_or_a_lower_cutoff_gives_no_more_key(run, factor):
    assert_no_more_key(edited(run, "security", epsilon_pe=run.security.epsilon_pe * factor), run)
    higher = edited(run, "analysis", photon_cutoff=run.analysis.photon_cutoff + 1)
    assert_no_more_key(run, higher)


@support.examples(10)
@given(DESIGNS, magnitudes(1e-3, 0.99))
def test_fewer_rounds_of_a_design_give_no_higher_rate(run, factor):
    run = edited(run, "error_correction", model=None)
    shorter = replace(run, rounds=int(run.rounds * factor))
    less, more = analysed(shorter), analysed(run)
    slack = length_slack(FAST, less) / shorter.rounds
    assert less.unrounded_length / shorter.rounds <= more.unrounded_length / run.rounds + slack


@support.examples(10)
@given(OBSERVED, magnitudes(1e-6, 10))
def test_more_rounds_for_the_same_counts_give_no_more_key(run, share):
    assert_no_more_key(replace(run, rounds=int(run.rounds * (1 + share))), run)


@support.examples(10)
@given(OBSERVED, st.data())
def test_more_errors_in_a_shell_without_a_positive_weight_give_no_more_key(run, data):
    weights = zip(run.test_shells, run.weights.singles.test, run.weights.phase.test, strict=True)
    shells = [shell for shell, *both in weights if max(both) <= 0]
    assume(shells)
    (start, end), added = data.draw(st.sampled_from(shells)), data.draw(st.integers(1, 1000))
    counts = zip(run.observed.test_errors, run.source.test_intervals, strict=True)
    errors = [count + added * (lower <= start and end <= upper) for count, (lower, upper) in counts]
    assert_no_more_key(edited(run, "observed", test_errors=errors), run)


@support.examples(10)
@given(sharp_runs(observed=False, weights="tuned", **SMALL), st.data())
def test_no_nearby_weights_beat_the_tuned_ones_on_their_design(run, data):
    tuned, rival = analysed(run), analysed(data.draw(nearby_weights(run)))
    # The tuner stops at a few times 1e-9 of the sifted bits, and bounds each weight's size.
    slack = 1e-7 * sum(tuned.expected_key_counts) + 1
    assert rival.key_singles_lower <= tuned.key_singles_lower + slack
    assert rival.phase_errors_upper >= tuned.phase_errors_upper - slack


def test_counterexample_more_detections_can_give_less_key():
    run = support.load_case("sharp/observed")
    more = with_count(run, "key_counts", 0, run.observed.key_counts[0] + 100)
    assert analysed(more).key_length < analysed(run).key_length
