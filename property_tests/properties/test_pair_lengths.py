"""The analyses for pairs: planted errors, and how the length moves with its inputs."""

import math
import re
from dataclasses import replace
from fractions import Fraction

from hypothesis import assume
from hypothesis import strategies as st

from qkdcert import records
from support.dice import between, magnitudes
from support.distributions import sampling_tail
from support.edits import edited, with_more_loss
from support.engines import each_engine, exactly, gives_no_more_key, length_slack, on_both_engines
from support.further_runs import run_named
from support.strategies import HALF, pair_runs

ANY = pair_runs() | pair_runs(wild=True)
BLOCKS = pair_runs(block=True, logm=False) | pair_runs(block=True, logm=False, wild=True)
DESIGNS = pair_runs(block=False, logm=False, stated_leakage=False)


def results(engine, *runs):
    return [engine.module.key_length(run) for run in runs]


@on_both_engines(60, 4, run=pair_runs(block=True, most=10**6))
def test_a_key_with_more_errors_than_the_length_pays_for_almost_never_passes_the_test(engine, run):
    """Eve plants just enough errors for the key to have a rate of δ + ν if the test passes."""
    result, block = engine.module.key_length(run), run.block
    assume(result.key_length)
    n, k, threshold = vars(block).values()
    rate = threshold + Fraction(re.search(r"nu = (\S+\d)", result.notes[0])[1])
    passing = sampling_tail(k, n, math.floor(k * threshold), math.ceil(n * rate))
    assert passing <= (run.security.epsilon_sec / 2) ** 2
    entropy = -math.log2(run.analysis.overlap) - engine.module.binary_entropy(rate)
    # The note's ν has six digits or more, and h rises by less than that share of itself.
    assert result.key_length <= n * (entropy + 1e-5) - result.leakage_bits


@on_both_engines(60, 3, run=ANY, factor=magnitudes(1e-30, 0.9))
def test_a_smaller_epsilon_gives_no_more_key(engine, run, factor):
    for name, epsilon in vars(run.security).items():
        stricter = edited(run, "security", **{name: epsilon * factor})
        assert gives_no_more_key(engine, *results(engine, stricter, run)), name


@on_both_engines(40, 3, run=ANY, halvings=st.integers(0, 200), more=between(0, 1))
def test_leakage_and_correctness_cost_exactly_their_bits(engine, run, halvings, more):
    before = engine.module.key_length(run)
    leakage = math.ceil(exactly(before.leakage_bits) * (1 + more))
    run = replace(run, error_correction=records.ErrorCorrection(leakage_bits=leakage))
    run = edited(run, "security", epsilon_cor=run.security.epsilon_cor / 2**halvings)
    after = engine.module.key_length(run)
    lost = exactly(before.unrounded_length) - exactly(after.unrounded_length)
    cost = leakage - exactly(before.leakage_bits) + halvings
    assert abs(lost - cost) <= length_slack(engine, before, after)


@on_both_engines(100, 4, run=BLOCKS, more=magnitudes(1e-8, 0.5))
def test_a_higher_threshold_gives_no_more_key_without_logm(engine, run, more):
    laxer = edited(run, "block", error_threshold=min(run.block.error_threshold + more, HALF))
    assert gives_no_more_key(engine, *results(engine, laxer, run))


@on_both_engines(60, 3, run=BLOCKS, factor=magnitudes(1e-3, 0.99))
def test_fewer_test_bits_give_no_more_key(engine, run, factor):
    thinner = edited(run, "block", test_bits=math.ceil(run.block.test_bits * factor))
    assert gives_no_more_key(engine, *results(engine, thinner, run), clipped=True)


@on_both_engines(60, 3, run=DESIGNS, decibels=magnitudes(0.01, 20), more=magnitudes(1e-6, 0.1))
def test_more_loss_or_misalignment_gives_no_more_key_and_the_limit_is_above_all(
    engine, run, decibels, more
):
    noisier = edited(run, "channel", misalignment=run.channel.misalignment + more)
    better, *others = results(engine, run, noisier, with_more_loss(run, decibels))
    assert all(gives_no_more_key(engine, worse, better, clipped=True) for worse in others)
    limit = exactly(engine.module.asymptotic_rate(run)) * run.rounds * (1 - run.test_probability)
    assert better.key_length <= max(limit, 0)


@each_engine
def test_counterexample_with_logm_a_higher_threshold_can_give_more_key(engine):
    """Between the steps of its quantile, logM falls as the error rate rises."""
    run = replace(run_named("micius"), error_correction=records.ErrorCorrection(model="logm"))
    runs = (edited(run, "block", error_threshold=rate) for rate in ("1.5e-5", "2e-5"))
    strict, lax = results(engine, *runs)
    assert 0 < strict.unrounded_length < lax.unrounded_length
