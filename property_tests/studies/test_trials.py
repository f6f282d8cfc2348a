"""`trials`: the counts it draws, the spread it finds, and how surely it says so."""

import csv
import math
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

import support
from qkdcert import numerics, records, verify
from qkdcert.verify.analyses.registry import analysis_of
from qkdcert.verify.cli.trials_view import chance_text
from qkdcert.verify.studies import draws, spread
from qkdcert.verify.studies.plots import figure_of
from qkdcert.verify.studies.sweep_plots import plot_of
from support.audit_runs import run_file
from support.edits import edited
from support.further_runs import LIM, LIM_PAIRS, TOMAMICHEL, YIN, flowing, run_named

PASSIVE, SHARP = support.load_case("passive-50km"), support.load_case("sharp/50km")
OBSERVED = support.load_case("passive-observed")
# So bright that a fifth of the rounds click, and Poisson counts would scatter too much.
BRIGHT = edited(run_named(LIM), "channel", distance_km=0, detector_efficiency=1)
SMOOTH_YIN = edited(run_named(YIN), "analysis", sampling="gamma")
# A sound sample is off by more than so many standard errors once in 150,000 times.
SIGMAS = 4.5


def drawn(run, count=20_000):
    return analysis_of(run).experiments(run).draw(np.random.default_rng(1), count).inputs


def has_means(counts, means):
    return (abs(counts.mean(axis=0) - means) < SIGMAS * np.sqrt(means / len(counts))).all()


def decoy_cells(run):
    """The means of the disjoint outcomes of a round, and the counts that they add up to."""
    means = numerics.active.expected_counts(run)
    wrong = np.array(means.key_errors + means.test_errors)
    right = np.array(means.key_counts + means.test_counts) - wrong

    def counts(cells):
        key_right, test_right, key_wrong, test_wrong = np.split(cells, 4)
        return records.ActiveCounts(
            key_counts=key_right + key_wrong,
            key_errors=key_wrong,
            test_counts=test_right + test_wrong,
            test_errors=test_wrong,
            simulated=True,
        )

    return np.concatenate([right, wrong]), counts


def passive_cells(run):
    """The same, for test intervals that are nested or consecutive, in rising order."""
    is_nested = run.source.test_intervals[1][0] == 0
    tested = np.array(numerics.passive.expected_counts(run).test_errors)
    alone = [
        numerics.passive.expected_counts(
            edited(PASSIVE, "source", **vars(run.source) | {"key_intervals": [interval]})
        )
        for interval in run.source.key_intervals
    ]
    assert (run.channel, run.rounds) == (PASSIVE.channel, PASSIVE.rounds)
    share = float((1 - run.test_probability) / (1 - PASSIVE.test_probability))
    wrong = share * np.array([each.key_errors for each in alone])
    right = share * np.array([each.key_counts[0] for each in alone]) - wrong

    def counts(cells):
        right, wrong, pieces = np.split(cells, [len(alone), 2 * len(alone)])
        return records.PassiveCounts(
            key_counts=right + wrong,
            key_errors=wrong.sum(),
            test_errors=pieces.cumsum() if is_nested else pieces,
            simulated=True,
        )

    return np.concatenate(
        [right, wrong, np.diff(tested, prepend=0) if is_nested else tested]
    ), counts


def propagated_deviation(run, cells_of):
    """The multinomial covariance, carried through the slopes of single calls. Nothing is drawn."""
    means, counts = cells_of(run)

    def length(cells):
        return numerics.key_length(replace(run, observed=counts(cells))).unrounded_length

    steps = np.diag(np.sqrt(means) / 10)
    slopes = np.array([(length(means + h) - length(means - h)) / (2 * h.max()) for h in steps])
    return math.sqrt(slopes**2 @ means - (slopes @ means) ** 2 / run.rounds)


@pytest.mark.parametrize(
    ("run", "cells_of", "count"),
    [
        (BRIGHT, decoy_cells, 40_000),
        (SMOOTH_YIN, decoy_cells, 10_000),
        (replace(BRIGHT, rounds=10**24), decoy_cells, 10_000),
        (PASSIVE, passive_cells, 2000),
        (SHARP, passive_cells, 1000),
    ],
    ids=["lim", "yin", "huge", "passive", "sharp"],
)
def test_the_spread_is_that_of_linear_error_propagation(run, cells_of, count):
    found, expected = verify.trials(run, count), propagated_deviation(run, cells_of)
    assert found.deviation.value == pytest.approx(expected, rel=SIGMAS / math.sqrt(2 * count))
    offset = found.mean.value - numerics.key_length(run).unrounded_length
    assert abs(offset) < SIGMAS * expected / math.sqrt(count)
    assert (found.aborted, found.infeasible, found.declined, found.miss) == (0, 0, 0, None)


def test_a_claim_one_deviation_below_the_mean_is_missed_as_often_as_a_normal_law_says():
    claimed = int(
        numerics.key_length(BRIGHT).key_length - propagated_deviation(BRIGHT, decoy_cells)
    )
    rate = records.Claim(key_rate=f"{claimed}e-10")
    found = verify.trials(replace(BRIGHT, claim=rate))
    assert (BRIGHT.rounds, found.claimed_length) == (10**10, claimed)
    assert found.miss.value == pytest.approx(stats.norm.cdf(-1), abs=SIGMAS * 0.37 / 100)
    assert found.miss.value == np.mean(found.key_lengths < claimed)


def test_errors_are_among_the_detections_and_those_among_the_rounds():
    run = edited(replace(BRIGHT, rounds=6), "source", intensities=[9, 3, 1])
    inputs = drawn(edited(run, "channel", misalignment="0.3"))
    for basis in ("key", "test"):
        assert (inputs[f"observed.{basis}_errors"] <= inputs[f"observed.{basis}_counts"]).all()
    assert (inputs["observed.key_counts"] + inputs["observed.test_counts"]).sum(axis=1).max() == 6


@pytest.mark.parametrize(
    "tests", [[(0, "0.3"), (0, 1), (0, "0.1")], [(0, "0.5"), ("0.3", "0.8"), ("0.9", 1)]]
)
def test_test_intervals_share_the_errors_of_what_they_overlap(tests):
    def mean(lower, upper):
        if lower >= upper:
            return 0
        alone = edited(PASSIVE, "source", test_intervals=[(lower, upper)])
        return numerics.passive.expected_counts(alone).test_errors[0]

    run = edited(PASSIVE, "source", test_intervals=tests)
    errors, tests = drawn(run)["observed.test_errors"], run.source.test_intervals
    shared = np.array([[mean(max(a, c), min(b, d)) for a, b in tests] for c, d in tests])
    scale = np.sqrt(np.outer(shared.diagonal(), shared.diagonal()))
    assert np.cov(errors.T) / scale == pytest.approx(shared / scale, abs=SIGMAS / 100)
    assert has_means(errors, shared.diagonal())


def test_observed_counts_are_the_means_and_nested_ones_stay_nested():
    inputs = drawn(OBSERVED)
    for name, counts in OBSERVED.observed.lists().items():
        assert has_means(inputs[f"observed.{name}"], np.array(counts))
    gaps = [b - a for a, b in pairwise(OBSERVED.observed.test_errors)]
    assert np.diff(inputs["observed.test_errors"]).var(axis=0) == pytest.approx(gaps, rel=0.05)


@pytest.mark.parametrize("run", [PASSIVE, replace(SHARP, weights=None)], ids=["guesses", "weights"])
def test_each_trial_is_analysed_with_what_the_design_fixed(run):
    run = replace(run, rounds=10**10)
    found = verify.trials(run, 10, seed=1)
    fixed = numerics.sharp.with_weights(run) if run.lacks_weights else run
    if not run.lacks_weights:
        means = numerics.passive.expected_counts(run)
        guesses = {"key_counts": means.key_counts, "test_errors": means.test_errors}
        fixed = replace(run, guesses=records.PassiveGuesses(**guesses))
    first = {key: values[0] for key, values in drawn(run, 10).items()}
    counts = records.PassiveCounts(**{key.split(".")[1]: x for key, x in first.items()})
    assert found.key_lengths[0] == numerics.key_length(replace(fixed, observed=counts)).key_length


def test_a_block_aborts_as_often_as_the_binomial_tail_says():
    """0.29 · 100 errors are allowed, though that product is below 29 in floats."""
    block = records.Block(key_bits=10**6, test_bits=100, error_threshold="0.29")
    run = edited(run_named(TOMAMICHEL), "channel", misalignment="0.27", dark_count=0)
    found = verify.trials(replace(run, block=block), 20_000)
    assert found.aborted / 20_000 == pytest.approx(stats.binom.sf(29, 100, 0.27), abs=0.015)


def test_a_design_of_pairs_keeps_its_threshold_and_aborts_half_the_time():
    run = replace(run_named(LIM_PAIRS), test_probability=Fraction(1, 2))
    found, expected = verify.trials(run, 2000), numerics.key_length(run)
    kept = found.key_lengths[found.key_lengths > 0]
    assert (found.aborted, found.infeasible) == (2000 - len(kept), 0)
    assert found.no_key.value == pytest.approx(0.5, abs=SIGMAS * 0.5 / math.sqrt(2000))
    assert kept.mean() == pytest.approx(expected.key_length, rel=1e-3)


def test_infeasible_trials_count_as_no_key():
    counted = support.load_case("lim2014-20db")
    run = edited(counted, "observed", test_counts=(*counted.observed.test_counts[:2], 10**6))
    assert numerics.key_length(run).infeasible
    found = verify.trials(replace(run, claim=records.Claim(key_length=1)), 50)
    assert (found.infeasible, found.mean.value, found.no_key.value, found.miss.value) == (
        50,
        0,
        1,
        1,
    )


@pytest.mark.parametrize(
    ("tries", "chance"), [(1e3, 0.9), (1e20, 3e-20), (1e20, 1e-9), (1e25, 0.25), (1e14, 1 - 2**-40)]
)
def test_counts_of_any_size_have_the_binomial_mean_and_variance(tries, chance):
    counts = draws.binomial(np.random.default_rng(0), np.full(20_000, tries), chance)
    scaled = (counts - tries * chance) / math.sqrt(tries * chance * (1 - chance))
    assert (counts == np.rint(counts)).all()
    assert (scaled.mean(), scaled.var()) == pytest.approx((0, 1), abs=0.05)


@pytest.mark.parametrize(("hits", "count"), [(0, 100), (7, 100), (100, 100), (3, 10**6)])
def test_the_interval_of_a_chance_is_clopper_and_pearsons(hits, count):
    assert spread.chance(hits, count)[1:] == pytest.approx(
        stats.binomtest(hits, count).proportion_ci(), rel=1e-6
    )


@pytest.mark.parametrize("share", [0.05, 0.5, 0.95])
def test_the_interval_of_a_quantile_is_scipys(share):
    rising = np.arange(1.0, 501)
    found = spread.quantile(rising, share)
    assert found == (500 * share, *stats.quantile_test(rising, p=share).confidence_interval())
    assert spread.quantile(rising[:10], 0.95).high == math.inf


def test_the_intervals_of_mean_and_deviation_cover_a_skewed_truth_nineteen_times_in_twenty():
    samples = np.random.default_rng(0).gamma(4, size=(600, 1000))
    for estimate, truth in ((spread.mean, 4), (spread.deviation, 2)):
        covered = [low <= truth <= high for _, low, high in map(estimate, samples)]
        assert np.mean(covered) == pytest.approx(0.95, abs=0.03)


def test_the_seed_decides_the_trials():
    first, again, other = (verify.trials(BRIGHT, 100, seed=seed) for seed in (7, 7, 8))
    assert first == again != other
    assert "an estimate from 100 trials" in repr(first)
    assert first.table()[0] == {"estimate": "mean", **first.mean._asdict()}


def test_key_length_prints_the_trials_as_estimates(tmp_path):
    run = replace(SHARP, claim=records.Claim(key_length=numerics.key_length(SHARP).key_length))
    command = ("key-length", run_file(tmp_path, run), "--engine", "fast")
    found = verify.trials(run, 50, seed=3)
    document = support.qkdcert(*command, "--trials", 50, "--seed", 3, "--json").json["trials"]
    assert (document["status"], float(document["miss"]["low"])) == ("estimate", found.miss.low)
    outcome = support.qkdcert(*command, "--trials", 50, "--seed", 3)
    text = flowing(outcome.stdout).partition("ESTIMATE from 50 trials")[2]
    assert f"missing the claim {' '.join(map(chance_text, found.miss))}" in text
    assert "has not been peer reviewed" in text
    assert (outcome.status, max(map(len, outcome.stdout.splitlines())) <= 80) == (0, True)
    assert "trials" not in support.qkdcert(*command, "--json").json
    assert "only with --trials" in support.qkdcert(*command, "--seed", 3).stderr


def test_a_chance_next_to_certainty_does_not_print_as_it():
    assert list(map(chance_text, (0, 1e-7, 0.9999994, 1))) == ["0%", "1e-05%", "99.99994%", "100%"]


def test_a_sweep_gives_each_point_its_trials_and_resumes_only_with_them(tmp_path):
    run = replace(BRIGHT, claim=records.Claim(key_length=10**8))
    study = {"run": run, "over": "loss_db", "values": [0, 10, 20], "out": tmp_path / "t.csv"}
    command = ("sweep", run_file(tmp_path, run), "--loss", "0:20:10", "--out", study["out"])
    text = support.qkdcert(
        *command, "--trials", 100, "--seed", 2, "--plot", tmp_path / "t.svg"
    ).stdout
    assert "ESTIMATES from 100 trials" in text
    assert "a band is an estimate" in (tmp_path / "t.svg").read_text()
    rows = list(csv.DictReader(study["out"].read_text().splitlines()))
    assert [row["estimated_miss"] for row in rows] == ["0.0", "0.0", "1.0"]

    result = verify.sweep(**study, trials=100, seed=2)
    point = result.points[1]
    assert result.resumed == 3
    assert point.trials == verify.trials(replace(point.run, claim=run.claim), 100, seed=2)
    band = figure_of(plot_of(result, False)).axes[0].collections[0].get_paths()[0].vertices
    assert [10, point.trials.percentile_5.value / run.rounds] in band.tolist()
    for other in ({}, {"trials": 100}, {"trials": 101, "seed": 2}):
        with pytest.raises(records.InputError, match="other options"):
            verify.sweep(**study, **other)


@pytest.mark.parametrize(
    ("run", "count", "why"),
    [
        (BRIGHT, 1, "trials: found 1"),
        (run_named("micius"), 10, "the true error rate"),
        (edited(OBSERVED, "observed", test_errors=(9, 8, 20, 30)), 10, "counts that add up"),
        (
            edited(OBSERVED, "source", test_intervals=[(0, 0.2), (0.1, 0.3), (0, 0.4), (0, 1)]),
            10,
            "no count tells what these two share",
        ),
        ("run.toml", 10, "run"),
    ],
)
def test_what_cannot_be_drawn_is_refused(run, count, why):
    with pytest.raises(records.InputError, match=why):
        verify.trials(run, count)
