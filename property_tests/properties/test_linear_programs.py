"""The passive analysis's linear programs, on planted channels and on impossible counts."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, example, given

import support
from qkdcert import numerics, records, verify
from qkdcert.records.passive import count_lists
from qkdcert.verify.analyses.passive.audit import printed_programs
from qkdcert.verify.analyses.passive.scales import scales
from support.attacks import KINDS, Attack, attacks, planted
from support.dice import between, magnitudes
from support.edits import edited, observing_channel, trials, with_count, with_more_loss
from support.engines import FAST, REFERENCE, each_engine, on_both_engines
from support.strategies import passive_runs

SMALL = {"max_settings": 5, "max_cutoff": 7}
LARGE_BLOCKS = passive_runs(observed=False, guesses=False, **SMALL).map(
    lambda run: replace(run, rounds=10**18)
)
PAPER = support.load_case("passive-50km")
# The planted truth is computed in float64, whichever engine bounds it.
ROUNDING = float(FAST.run_error)


def observing(run, truth):
    """The run with the counts that a planted channel gives on average."""
    key_trials, test_trials = trials(run, numerics.key_length(run))
    counts = records.PassiveCounts(
        key_counts=[round(n * truth.key_gains.get(j, 0)) for j, n in enumerate(key_trials)],
        test_errors=[round(count) for count in test_trials * truth.error_gains],
    )
    return replace(run, observed=counts)


def program_data(run, result, region, settings, gains, width):
    """A program's arguments and tails, for gains that are known to a relative `width`."""
    intervals = getattr(run.source, f"{region}_intervals")
    series = np.array(
        [numerics.passive.photon_statistics(run.source, region, intervals[j], 40) for j in settings]
    )
    kept, tails = np.split(series, [run.analysis.photon_cutoff + 1], axis=1)
    distances = np.array(getattr(result, f"{region}_trace_distances"))[
        :, *np.ix_(settings, settings)
    ]
    ranges = np.outer([1 - width, 1 + width], gains)
    return (kept, distances.astype(float)), ranges, tails.sum(axis=1)


@on_both_engines(60, 15, run=passive_runs(**SMALL), attack=attacks(), width=magnitudes(1e-9, 0.1))
def test_a_planted_channel_is_feasible_and_lies_inside_the_programs_bounds(
    engine, run, attack, width
):
    truth, stages, blocks = planted(run, attack), numerics.key_length(run), engine.module.passive
    settings, gains = zip(*truth.key_gains.items(), strict=True)
    data, ranges, tails = program_data(run, stages, "key", settings, gains, float(width))
    lower, upper = blocks.yield_bounds(*data, *ranges, tails=tails)
    assert lower - ROUNDING * upper <= truth.y1 <= upper * (1 + ROUNDING)

    settings = range(len(truth.error_gains))
    data, ranges, tails = program_data(
        run, stages, "test", settings, truth.error_gains, float(width)
    )
    error = blocks.ideal_error_bound(*data, stages.lambda_test, *ranges, lower, tails=tails)
    assert truth.e1_ideal <= error + ROUNDING * truth.errors[1].max()


@on_both_engines(60, 6, run=passive_runs(observed=False, **SMALL), attack=attacks())
def test_a_planted_channels_counts_give_bounds_that_hold_at_every_stage(engine, run, attack):
    truth = planted(run, attack)
    result = engine.module.key_length(observing(run, truth))
    assert not result.infeasible
    sizes = [(upper - lower, upper) for lower, upper in run.source.test_intervals]
    mixed = truth.errors[1][sizes.index(max(sizes))]
    error = truth.e1_ideal if run.analysis.noise_suppression else mixed
    key = float(run.rounds * (1 - run.test_probability)) * result.key_singles_probability
    test = float(run.rounds * run.test_probability) * result.test_singles_probability

    for chances, tables, settings in (
        (truth.yields, result.key_trace_distances, list(truth.key_gains)),
        (truth.errors, result.test_trace_distances, range(len(sizes))),
    ):
        for row, table in zip(chances, tables, strict=False):
            distances = np.array(table)[np.ix_(settings, settings)].astype(float)
            assert (abs(row[:, None] - row) <= distances + float(FAST.block_error)).all()
    assert result.y1_lower <= truth.y1 <= result.y1_upper
    assert error <= result.e1_ideal_upper
    assert result.key_singles_lower <= key * truth.y1 <= result.key_singles_upper
    assert result.test_singles_lower <= test * truth.y1
    assert test * error <= result.test_errors_upper
    assert min(truth.e1_ideal, truth.y1 / 2) <= result.phase_error_upper * truth.y1


@each_engine
@pytest.mark.parametrize("kind", ["honest", "photon-number splitting", "intercept-resend"])
def test_in_a_large_block_the_bounds_close_in_on_the_planted_channel(engine, kind):
    """Bounds of 0 and 1 would hold too. These are within 1% of y1, in yield and in error."""
    keys, tests = records.paper_intervals(Fraction(1, 100))
    run = edited(replace(PAPER, rounds=10**18), "source", key_intervals=keys, test_intervals=tests)
    truth = planted(run, Attack(kind, 0.5, 0.1, 0, KINDS[kind]))
    result = engine.module.key_length(observing(run, truth))
    assert 0.99 * truth.y1 < result.y1_lower <= truth.y1 <= result.y1_upper < 1.01 * truth.y1
    assert truth.e1_ideal <= result.e1_ideal_upper < truth.e1_ideal + truth.y1 / 100


@each_engine
def test_intercepting_every_pulse_leaves_no_key(engine):
    truth = planted(PAPER, Attack("intercept-resend", 1, 0, 0, KINDS["intercept-resend"]))
    result = engine.module.key_length(observing(PAPER, truth))
    assert truth.e1_ideal / truth.y1 == pytest.approx(1 / 4, rel=1e-3)
    # The leakage must be that of these counts, whose error rate is above 1/4 too.
    sifted = sum(observing(PAPER, truth).observed.key_counts)
    secret = result.unrounded_length + result.leakage_bits
    assert result.phase_error_upper > 1 / 4
    assert secret < sifted * numerics.binary_entropy(1 / 4)


TINY_GAINS = edited(
    edited(with_more_loss(replace(PAPER, rounds=10**24), 100), "channel", dark_count=0),
    "source",
    nu_t=Fraction(1, 500),
)
NO_KEY_REGION = edited(PAPER, "source", key_intervals=[(0.7, 0.8), (0.8, 1)])


@on_both_engines(30, 4, run=passive_runs() | passive_runs(wild=True))
@example(run=TINY_GAINS)
@example(run=NO_KEY_REGION)
def test_the_programs_as_printed_have_the_same_optima(engine, run):
    result = engine.module.key_length(run)
    opinion = printed_programs.third_opinion(run, result)
    assert (opinion is None) == result.infeasible
    numbers = {name: x for name, x in result.stages().items() if not isinstance(x, tuple)}
    sizes = scales(run, result, {name: float(x) for name, x in numbers.items()})
    for name, value in (opinion or {}).items():
        allowed = printed_programs.TOLERANCE * max(value, sizes.get(name, 0))
        assert abs(value - numbers[name]) <= allowed, name


def test_the_third_opinion_refuses_an_answer_that_its_multipliers_do_not_support(monkeypatch):
    solved = printed_programs._Matrices._solved

    def backward(self, *arguments, **keywords):
        return solved(replace(self, cost=-self.cost), *arguments, **keywords)

    monkeypatch.setattr(printed_programs._Matrices, "_solved", backward)
    with pytest.raises(records.PrecisionError, match="y1"):
        printed_programs.third_opinion(PAPER, numerics.key_length(PAPER))


def test_the_third_opinion_does_not_take_a_failing_solver_for_infeasibility(monkeypatch):
    stalled = {"presolve": "off", "simplex_iteration_limit": 1}
    monkeypatch.setattr(printed_programs, "_ATTEMPTS", (stalled,))
    with pytest.raises(records.PrecisionError):
        printed_programs.third_opinion(PAPER, numerics.key_length(PAPER))


def assert_infeasible(engine, run, result=None):
    result = result or engine.module.key_length(run)
    assert (result.infeasible, result.key_length, result.unrounded_length) == (True, 0, None)
    assert result.reason
    assert printed_programs.third_opinion(run, result) is None


@on_both_engines(15, 3, run=LARGE_BLOCKS, share=between(0.05, 0.95))
def test_a_silent_setting_beside_a_busy_one_is_infeasible(engine, run, share):
    """Silence caps y0 and y1, so another setting clicks on little more than its other photons."""
    design = numerics.key_length(run)
    statistics = {j: p for j, p in enumerate(design.key_photon_statistics) if p}
    busy, *_, silent = sorted(statistics, key=lambda j: -statistics[j][0])
    several = 1 - sum(statistics[busy][:2])
    count = round(trials(run, design)[0][busy] * (several + (1 - several) * float(share)))
    run = with_count(observing_channel(run), "key_counts", silent, 0)
    run = with_count(run, "key_counts", busy, count)

    result = engine.module.key_length(run)
    leverage = sum(statistics[busy][n] / statistics[silent][n] for n in (0, 1))
    assume(result.key_gain_lower[busy] > several + leverage * result.key_gain_upper[silent])
    assert_infeasible(engine, run, result)


@on_both_engines(15, 3, run=LARGE_BLOCKS, share=between(0, 0.9))
def test_fewer_errors_than_the_sources_own_noise_are_infeasible(engine, run, share):
    run = edited(observing_channel(run), "analysis", noise_suppression=True)
    design = numerics.key_length(run)
    noise = design.test_photon_statistics[0][1] * (1 - design.lambda_test[0]) * design.y1_lower / 2
    run = with_count(run, "test_errors", 0, round(share * noise * trials(run, design)[1][0]))
    result = engine.module.key_length(run)
    assume(result.test_error_gain_upper[0] < noise * (1 - ROUNDING))
    assert_infeasible(engine, run, result)


@each_engine
def test_a_count_in_an_empty_region_is_infeasible(engine):
    assert_infeasible(engine, with_count(observing_channel(NO_KEY_REGION), "key_counts", 0, 1))


@each_engine
def test_impossible_guesses_are_infeasible_whatever_the_counts(engine):
    run = observing_channel(PAPER)
    run = replace(run, guesses=records.PassiveGuesses(**count_lists(run.observed)))
    assert engine.module.key_length(run).key_length > 0
    run = with_count(run, "key_counts", 3, 10**4, section="guesses")
    assert "guesses" in engine.module.key_length(run).reason
    assert_infeasible(engine, run)


@support.examples(8)
@given(passive_runs(observed=True, **SMALL), magnitudes(1e-3, 1), between(-1, 1))
def test_all_three_agree_on_whether_disturbed_counts_are_feasible(run, size, where):
    name = "key_counts" if where < 0 else "test_errors"
    counts = getattr(run.observed, name)
    index = math.floor(abs(where) * 1000) % len(counts)
    run = with_count(run, name, index, round(counts[index] * (1 - size)))
    fast, precise = (engine.module.key_length(run) for engine in (FAST, REFERENCE))
    assert fast.infeasible == precise.infeasible == verify.certify(run).infeasible
    # Nested errors that contradict each other are found before any program is solved.
    if "contradict their intervals" not in (precise.reason or ""):
        assert (printed_programs.third_opinion(run, precise) is None) == (precise.y1_lower is None)
