"""How the active key lengths move with their inputs, and where intuition fails.

docs/properties.md gives each regime.
"""

import math
from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import assume
from hypothesis import strategies as st

import support
from qkdcert import records, verify
from support.dice import between, magnitudes
from support.edits import edited, with_count, with_more_loss
from support.engines import each_engine, exactly, gives_no_more_key, length_slack, on_both_engines
from support.further_runs import run_named
from support.shares import gamma_epsilon
from support.strategies import active_runs

MODELLED = active_runs(observed=False, stated_leakage=False)
CASES = {name: support.load_case(name) for name in ("lim2014-20db", "rusca2018-example")}
each_case = pytest.mark.parametrize("run", CASES.values(), ids=CASES)


def gamma_is_regular(run, result):
    """Whether b ≥ 0 and the argument of γ's logarithm is at least e, so that γ rises with b.

    Yin et al.'s γ needs b > 0.
    """
    c, d, v = result.test_singles_lower, result.key_singles_lower, result.test_errors_upper
    is_yins = isinstance(run, records.Yin2020Run)
    if run.analysis.sampling != "gamma":
        return v >= 0
    if not (d and 0 < 2 * v < c):
        return v > 0 if is_yins else v >= 0
    argument = (c + d) / (d * v * (1 - v / c) * float(gamma_epsilon(run)) ** 2)
    return argument >= math.e * (2 * math.pi if is_yins else 1)


def regular_results(engine, *runs):
    results = [engine.module.key_length(run) for run in runs]
    assume(all(map(gamma_is_regular, runs, results)))
    return results


@on_both_engines(100, 30, run=active_runs(), factor=magnitudes(1e-30, 0.9))
def test_a_smaller_epsilon_gives_no_more_key(engine, run, factor):
    for name, epsilon in vars(run.security).items():
        stricter = edited(run, "security", **{name: epsilon * factor})
        assert gives_no_more_key(engine, *regular_results(engine, stricter, run)), name


@on_both_engines(
    50, 10, run=active_runs(protocol=records.Tupkary2024Run), more=magnitudes(1e-6, 0.9)
)
def test_larger_tolerances_and_fixed_detectors_give_no_more_key(engine, run, more):
    for name in ("efficiency_tolerance", "dark_count_tolerance"):
        looser = edited(run, "detectors", **{name: getattr(run.detectors, name) + more})
        assert gives_no_more_key(engine, *regular_results(engine, looser, run)), name
    swapped = edited(run, "detectors", random_swap=True)
    assert gives_no_more_key(engine, *regular_results(engine, run, swapped))


@on_both_engines(60, 30, run=active_runs(), halvings=st.integers(0, 200), more=between(0, 1))
def test_leakage_and_correctness_cost_exactly_their_bits(engine, run, halvings, more):
    before = engine.module.key_length(run)
    leakage = math.ceil(exactly(before.leakage_bits) * (1 + more))
    run = replace(run, error_correction=records.ErrorCorrection(leakage_bits=leakage))
    run = edited(run, "security", epsilon_cor=run.security.epsilon_cor / 2**halvings)
    after = engine.module.key_length(run)
    lost = exactly(before.unrounded_length) - exactly(after.unrounded_length)
    cost = leakage - exactly(before.leakage_bits) + halvings
    assert abs(lost - cost) <= length_slack(engine, before, after)


def with_more_errors(run, basis, index, share):
    """Up to a quarter of one intensity's correct detections turn into errors."""
    count, errors = (getattr(run.observed, f"{basis}_{x}")[index] for x in ("counts", "errors"))
    more = math.ceil(math.floor(count - errors) * share)
    return with_count(run, f"{basis}_errors", index, errors + more)


@on_both_engines(
    150, 50, run=active_runs(observed=True), rank=st.integers(0, 2), share=magnitudes(1e-6, 0.25)
)
def test_more_errors_give_no_more_key_except_at_the_weakest_test_intensity(
    engine, run, rank, share
):
    strongest_first = sorted(range(run.intensity_count), key=lambda k: -run.source.intensities[k])
    for basis, indices in (("key", strongest_first), ("test", strongest_first[:-1])):
        noisier = with_more_errors(run, basis, indices[rank % len(indices)], share)
        assert gives_no_more_key(engine, *regular_results(engine, noisier, run))


@on_both_engines(150, 50, run=MODELLED, decibels=magnitudes(0.01, 20))
def test_more_loss_gives_no_more_key(engine, run, decibels):
    results = regular_results(engine, with_more_loss(run, decibels), run)
    assert gives_no_more_key(engine, *results, clipped=True)


@on_both_engines(150, 50, run=MODELLED, factor=magnitudes(1e-6, 0.99))
def test_a_shorter_block_gives_no_higher_rate(engine, run, factor):
    shorter = replace(run, rounds=math.ceil(run.rounds * factor))
    worse, better = regular_results(engine, shorter, run)
    scaled = exactly(better.unrounded_length) * shorter.rounds / run.rounds
    assert exactly(worse.unrounded_length) <= scaled + length_slack(engine, worse)


@on_both_engines(120, 35, run=active_runs())
def test_each_tightening_gives_no_less_key(engine, run):
    choices = [("clip_counts", False, True), ("cap_errors", False, True)]
    if run.intensity_count == 2:
        choices += [("vacuum_upper", "decoy", "least"), ("vacuum_upper", "signal", "least")]
    if isinstance(run, records.Rusca2018Run):
        choices += [("gamma_constant", 21, 19)]
    if isinstance(run, records.Wiesemann2024Run):
        choices += [("deviation", "azuma", "hoeffding"), ("count_vacuum", False, True)]
    for name, *values in choices:
        runs = (edited(run, "analysis", **{name: value}) for value in values)
        assert gives_no_more_key(engine, *regular_results(engine, *runs)), name


@each_engine
@each_case
def test_counterexample_more_test_errors_at_the_weakest_intensity_give_more_key(engine, run):
    noisier = with_count(run, "test_errors", -1, run.observed.test_errors[-1] + 20)
    before, after = (engine.module.key_length(each).key_length for each in (run, noisier))
    assert 0 < before < after


@each_engine
def test_counterexample_capping_yins_errors_at_none_leaves_no_key(engine):
    flawless = edited(
        run_named("yin-0"), "observed", test_errors=[0, 0, 0], test_counts=[6230119, 716904, 0]
    )
    capped = edited(flawless, "analysis", cap_errors=True)
    runs = (capped, flawless, with_count(capped, "test_errors", 0, 1))
    none, *others = (engine.module.key_length(run).key_length for run in runs)
    assert none == 0 < min(others)


@each_engine
@each_case
def test_counterexample_a_larger_epsilon_a_longer_block_or_less_loss_can_void_gamma(engine, run):
    channel = records.ActiveChannel(
        loss_db=30, detector_efficiency=1, dark_count=0, misalignment=0.01
    )
    run = replace(run, rounds=10**15, test_probability=0.5, channel=channel, observed=None)
    run = replace(run, error_correction=records.ErrorCorrection(efficiency=1.16))
    run = edited(run, "security", epsilon_sec=Fraction(1, 10**4))
    assert engine.module.key_length(run).key_length > 0
    for easier in (
        edited(run, "security", epsilon_sec=Fraction(1, 100)),
        replace(run, rounds=10**18),
        with_more_loss(run, -30),
    ):
        result = engine.module.key_length(easier)
        assert (result.key_length, result.phase_error_upper) == (0, 0.5)
        assert verify.certify(easier).key_length == 0
