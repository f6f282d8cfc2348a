"""How the passive key length moves with its inputs, and where intuition fails.

docs/properties.md gives each regime.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume
from hypothesis import strategies as st

import support
from qkdcert import numerics, records
from support.dice import between, magnitudes
from support.edits import edited, observing_channel, trials, with_count, with_more_loss
from support.engines import each_engine, exactly, gives_no_more_key, length_slack, on_both_engines
from support.strategies import passive_runs

SMALL = {"max_settings": 5, "max_cutoff": 6}
ANY = passive_runs(**SMALL)
AS_DESIGNED = passive_runs(observed=False, guesses=False, **SMALL)
MODELLED = passive_runs(observed=False, guesses=False, stated_leakage=False, **SMALL)
PAPER, OBSERVED = map(support.load_case, ("passive-50km", "passive-observed"))


def results(engine, *runs):
    return [engine.module.key_length(run) for run in runs]


def lengths(engine, *runs):
    return [result.key_length for result in results(engine, *runs)]


@on_both_engines(80, 3, run=AS_DESIGNED, factor=magnitudes(1e-30, 0.9))
def test_a_smaller_epsilon_gives_no_more_key_on_the_designed_counts(engine, run, factor):
    stricter = edited(run, "security", epsilon=run.security.epsilon * factor)
    worse, better = results(engine, stricter, run)
    assert gives_no_more_key(engine, worse, better)
    assert worse.epsilon_sec <= better.epsilon_sec


@on_both_engines(40, 2, run=ANY, halvings=st.tuples(*[st.integers(0, 200)] * 3), more=between(0, 1))
def test_leakage_and_the_hashing_epsilons_cost_exactly_their_bits(engine, run, halvings, more):
    before = engine.module.key_length(run)
    leakage = math.ceil(exactly(before.leakage_bits) * (1 + more))
    names = ("epsilon_cor", "epsilon_pa", "delta")
    smaller = {x: getattr(run.security, x) / 2**n for x, n in zip(names, halvings, strict=True)}
    run = replace(run, error_correction=records.ErrorCorrection(leakage_bits=leakage))
    after = engine.module.key_length(edited(run, "security", **smaller))
    cost = leakage - exactly(before.leakage_bits) + sum(halvings) + halvings[1]
    lost = exactly(before.unrounded_length) - exactly(after.unrounded_length)
    assert abs(lost - cost) <= length_slack(engine, before, after)


@on_both_engines(
    40, 2, run=passive_runs(stated_leakage=False, logm=False, **SMALL), factor=between(1, 3)
)
def test_the_modelled_leakage_is_proportional_to_the_efficiency(engine, run, factor):
    poorer = edited(run, "error_correction", efficiency=run.error_correction.efficiency * factor)
    worse, better = results(engine, poorer, run)
    lost = exactly(better.unrounded_length) - exactly(worse.unrounded_length)
    extra = (factor - 1) * exactly(better.leakage_bits)
    assert abs(lost - extra) <= length_slack(engine, worse, better)


@on_both_engines(100, 3, run=ANY, step=st.integers(1, 4))
def test_a_higher_cutoff_tightens_the_programs_and_costs_no_key_on_the_designed_counts(
    engine, run, step
):
    higher = edited(run, "analysis", photon_cutoff=run.analysis.photon_cutoff + step)
    loose, tight = results(engine, run, higher)
    slack = 2 * engine.run_error * exactly(loose.y1_upper)
    assert exactly(loose.y1_lower) <= exactly(tight.y1_lower) + slack
    assert exactly(tight.y1_upper) <= exactly(loose.y1_upper) + slack
    assert exactly(tight.e1_ideal_upper) <= exactly(loose.e1_ideal_upper) + slack
    if run.observed is None and run.guesses is None:
        assert gives_no_more_key(engine, loose, tight)


@on_both_engines(80, 3, run=passive_runs(observed=True, **SMALL), share=magnitudes(1e-4, 0.1))
def test_more_single_photon_errors_in_every_setting_give_no_more_key(engine, run, share):
    """Raising every e_{j,1} alike keeps a feasible point feasible. Kato's ranges move with it, by
    more than the rounding of the counts once each count has risen by the root of its guess."""
    stages = numerics.key_length(run)
    single = np.array(stages.test_photon_statistics)[:, 1]
    singles = trials(run, stages)[1] * single
    guesses = np.array((run.guesses or numerics.passive.expected_counts(run)).test_errors, float)
    rise = max(float(share) * stages.y1_upper, *((np.sqrt(guesses) + 1) / singles))
    assume(rise + max(stages.test_error_gain_upper / single) < 1)
    errors = [m + round(rise * n) for m, n in zip(run.observed.test_errors, singles, strict=True)]
    worse, better = results(engine, edited(run, "observed", test_errors=errors), run)
    assert worse.e1_ideal_upper > better.e1_ideal_upper
    assert gives_no_more_key(engine, worse, better)


@on_both_engines(100, 3, run=MODELLED, decibels=magnitudes(0.01, 20))
def test_more_loss_gives_no_more_key_on_the_designed_counts(engine, run, decibels):
    worse, better = results(engine, with_more_loss(run, decibels), run)
    assert gives_no_more_key(engine, worse, better, clipped=True)


@on_both_engines(100, 3, run=MODELLED, factor=magnitudes(1e-6, 0.99))
def test_a_shorter_block_gives_no_higher_rate_on_the_designed_counts(engine, run, factor):
    shorter = replace(run, rounds=math.ceil(run.rounds * factor))
    worse, better = results(engine, shorter, run)
    scaled = exactly(better.unrounded_length) * shorter.rounds / run.rounds
    assert exactly(worse.unrounded_length) <= scaled + length_slack(engine, worse)
    assert worse.key_length <= better.key_length


@on_both_engines(40, 2, run=ANY, order=st.permutations(range(8)))
def test_the_order_of_the_settings_does_not_matter(engine, run, order):
    def reordered(record, *names):
        lists = {name: getattr(record, name) for name in names if record}
        moved = {name: [x[j] for j in order if j < len(x)] for name, x in lists.items()}
        return record and replace(record, **moved)

    shuffled = replace(
        run,
        source=reordered(run.source, "key_intervals", "test_intervals"),
        observed=reordered(run.observed, "key_counts", "test_errors"),
        guesses=reordered(run.guesses, "key_counts", "test_errors"),
    )
    first, second = results(engine, run, shuffled)
    assert gives_no_more_key(engine, first, second)
    assert gives_no_more_key(engine, second, first)


@each_engine
@pytest.mark.parametrize(
    ("easier", "harder"),
    [
        (with_more_loss(PAPER, 20), with_more_loss(PAPER, 40)),
        (replace(PAPER, rounds=10**8), replace(PAPER, rounds=10**6)),
    ],
    ids=["more loss", "fewer rounds"],
)
def test_counterexample_a_negative_length_rises_as_the_detections_fall(engine, easier, harder):
    first, second = results(engine, easier, harder)
    assert first.unrounded_length < second.unrounded_length < 0


@each_engine
def test_counterexample_more_rounds_for_the_same_counts_give_less_key(engine):
    fewer, more = lengths(engine, OBSERVED, replace(OBSERVED, rounds=2 * OBSERVED.rounds))
    assert 0 < more < fewer


@each_engine
def test_counterexample_more_errors_in_the_dimmest_setting_give_more_key(engine):
    """They are put down to dark counts, which leaves fewer errors for the single photons."""
    run = observing_channel(replace(PAPER, rounds=10**12), dark_count=1e-4)
    noisier = with_count(run, "test_errors", 0, run.observed.test_errors[0] * 21 // 20)
    before, after = lengths(engine, run, noisier)
    assert 0 < before < after


@each_engine
def test_counterexample_a_larger_epsilon_can_make_observed_counts_infeasible(engine):
    run = with_count(OBSERVED, "key_counts", 1, 11_597_245)
    strict, lax = results(engine, run, edited(run, "security", epsilon=1e-10))
    assert strict.key_length > 0
    assert lax.infeasible


@each_engine
def test_counterexample_a_higher_cutoff_can_make_observed_counts_infeasible(engine):
    run = observing_channel(replace(PAPER, rounds=10**14))
    run = with_count(run, "key_counts", 2, run.observed.key_counts[2] * 51 // 50)
    low, high = results(engine, edited(run, "analysis", photon_cutoff=3), run)
    assert low.key_length > 0
    assert high.infeasible
