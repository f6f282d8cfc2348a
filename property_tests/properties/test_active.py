"""The active analyses: planted yields, any order of intensities, zero counts and γ."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import poisson

import support
from qkdcert import records, verify
from support.dice import magnitudes, rolled
from support.edits import edited
from support.engines import FAST, each_engine, exactly, on_both_engines
from support.shares import gamma_epsilon, share
from support.strategies import ACTIVE_PROTOCOLS, active_runs

PHOTONS = np.arange(40)
# Formulas are evaluated here in float64, whichever engine they check.
ROUNDING = float(FAST.run_error)
COUNTS = ("key_counts", "key_errors", "test_counts", "test_errors")
CASES = {name: support.load_case(name) for name in ("lim2014-20db", "rusca2018-example")}
each_case = pytest.mark.parametrize("run", CASES.values(), ids=CASES)
WITH_LIMS_GAMMA = st.one_of(
    active_runs(protocol=kind, sampling="gamma")
    for kind in (records.Lim2014Run, records.Rusca2018Run, records.Wiesemann2024Run)
)


class Planted(NamedTuple):
    run: records.ActiveRun
    key_events: np.ndarray
    """Detections by photon number."""
    test_events: np.ndarray
    test_errors: np.ndarray


def shared_out(events, posterior, reach, dice):
    """Events by intensity: their means, with some moved from one to another within `reach`."""
    counts = np.diff(np.round(np.cumsum(posterior @ events)), prepend=0).astype(int)
    giver, taker = dice.shuffled(range(len(counts)))[:2]
    room = max(0, min(reach[[giver, taker]]) - 2)
    moved = min(counts[giver], int(room * dice.pick([0, 1, 1, 0.5])))
    counts[[giver, taker]] += (-moved, moved)
    return counts


def reaches(run, means):
    """How far each count may lie from its mean, for the run's concentration bound to hold."""
    logarithm = -math.log(share(run))
    if run.analysis.deviation == "chernoff":
        return np.sqrt(2 * logarithm * means)
    widening = 2 if run.analysis.deviation == "azuma" else 1
    return np.full(len(means), widening * math.sqrt(means.sum() * logarithm / 2))


@rolled(176)
def planted_runs(dice, protocol):
    """Any yields and error rates at all, except that the vacuum errs half the time. Each count
    stays within its reach of its mean, which is the event on which the bounds must hold."""
    run = active_runs.roll(
        dice, protocol=protocol, observed=False, wild=dice.one_in(4), max_rounds=10**15
    )
    eta, kind = float(dice.magnitude(1e-4, 1)), dice.pick(["honest", "splitting", "arbitrary"])
    yields = 1 - (1 - eta * float(dice.magnitude(1e-6, 0.1))) * (1 - eta) ** PHOTONS
    rates = np.full(len(PHOTONS), float(dice.magnitude(1e-3, 0.25)))
    if kind == "splitting":
        yields[1] *= float(dice.between(0, 1))
        yields[2:], rates[2:] = yields[2:] ** float(dice.between(0, 1)), 0
    elif kind == "arbitrary":
        yields[:8] = [dice.pick([1, 1, 0]) * dice.magnitude(1e-2, 1) * eta for _ in range(8)]
        rates[:8] = [dice.pick([1, 1, 0]) * dice.magnitude(1e-3, 1) for _ in range(8)]

    mu, shares = (np.array(x, float) for x in (run.source.intensities, run.source.probabilities))
    joint = shares[:, None] * poisson.pmf(PHOTONS, mu[:, None])
    sifted = (mu > 0) | run.vacuum_has_basis
    tau = joint[sifted].sum(axis=0)
    counts, truth = {}, {}
    for basis, chance in (("key", 1 - run.test_probability), ("test", run.test_probability)):
        posterior = joint / tau / np.where(sifted, 1, float(chance))[:, None]
        events = np.floor(float(run.rounds * chance**2) * tau * yields / 2) * 2
        errors = np.round(events * [0.5, *rates[1:]])
        whole, erring = (reaches(run, posterior @ x) for x in (events, errors))
        wrong = shared_out(errors, posterior, erring, dice)
        right = shared_out(events - errors, posterior, whole - erring, dice)
        counts |= {f"{basis}_counts": (wrong + right).tolist(), f"{basis}_errors": wrong.tolist()}
        if protocol is records.Yin2020Run:
            # Here those were means, and the numbers of events stray from them as well.
            events = np.maximum(0, events - reaches(run, events))
            errors = np.minimum(errors + reaches(run, errors), wrong[sifted].sum())
        truth[basis] = events, errors
    return Planted(
        replace(run, observed=records.ActiveCounts(**counts)), truth["key"][0], *truth["test"]
    )


@on_both_engines(600, 150, planted=st.one_of(*map(planted_runs, ACTIVE_PROTOCOLS)))
def test_planted_photon_number_events_lie_inside_the_bounds(engine, planted):
    result = engine.module.key_length(planted.run)
    assert not result.infeasible
    assert result.key_vacuum_lower <= planted.key_events[0]
    assert result.key_singles_lower <= planted.key_events[1]
    assert result.test_singles_lower <= planted.test_events[1]
    assert result.test_errors_upper >= planted.test_errors[1]
    singles, errors = planted.test_events[1], planted.test_errors[1]
    assert result.phase_error_upper * singles >= min(errors, singles / 2)


@each_engine
@each_case
def test_in_a_large_block_the_bounds_close_in_on_an_honest_channel(engine, run):
    """Bounds of 0 would hold too. With weak decoys these come within 2% of the truth."""
    channel = records.ActiveChannel(
        loss_db=20, detector_efficiency=1, dark_count=0, misalignment=1e-4
    )
    run = replace(run, rounds=10**18, test_probability=0.5, channel=channel, observed=None)
    run = edited(run, "source", intensities=[0.5, 0.005, 0][: run.intensity_count])
    if run.intensity_count == 2:
        # With one decoy, v comes from the signal.
        run = edited(run, "source", intensities=[0.01, 0.005])
    source, result = run.source, engine.module.key_length(run)
    tau = sum(
        p * mu * math.exp(-mu)
        for p, mu in zip(source.probabilities, source.intensities, strict=True)
    )
    singles = run.rounds / 4 * tau / 100
    assert 0.98 * singles < result.key_singles_lower <= singles
    assert singles * 1e-4 <= result.test_errors_upper < 1.02 * singles * 1e-4


@on_both_engines(60, 30, run=active_runs())
def test_the_order_of_the_intensities_does_not_matter(engine, run):
    original = engine.module.key_length(run)
    for order in permutations(range(run.intensity_count)):

        def reordered(record, order=order):
            lists = record.lists() if record is run.observed else vars(record)
            return replace(record, **{name: [x[k] for k in order] for name, x in lists.items()})

        observed = run.observed and reordered(run.observed)
        result = engine.module.key_length(
            replace(run, source=reordered(run.source), observed=observed)
        )
        assert result.stages().keys() == original.stages().keys()
        for name, value in result.stages().items():
            expected = exactly(original.stages()[name])
            expected = expected[list(order)] if isinstance(value, tuple) else expected
            assert np.all(abs(exactly(value) - expected) <= engine.run_error * abs(expected)), name


@rolled(112)
def runs_with_zeros(dice):
    """Observed counts in which entries, or whole lists, are 0."""
    run, counts = active_runs.roll(dice, observed=True), {}
    for name in COUNTS:
        silent = dice.one_in(6)
        counts[name] = [0 if silent or dice.one_in(5) else x for x in getattr(run.observed, name)]
    for basis in ("key", "test"):
        counts[f"{basis}_errors"] = map(min, counts[f"{basis}_errors"], counts[f"{basis}_counts"])
    return edited(run, "observed", **counts)


@support.examples(200)
@given(runs_with_zeros())
def test_zero_counts_give_a_finite_answer_on_which_all_three_computations_agree(run):
    checked, certificate = verify.cross_check(run), verify.certify(run)
    assert checked.agree, checked.first_divergence
    assert (
        certificate.formula_length == checked.reference.key_length <= sum(run.observed.key_counts)
    )
    assert certificate.key_length == (certificate.verdict != "void") * certificate.formula_length
    assert certificate.infeasible == checked.reference.infeasible
    for result in (checked.fast, checked.reference):
        assert all(math.isfinite(x) for x in result.stages().values() if not isinstance(x, tuple))
        if not (any(run.observed.test_counts) and any(run.observed.key_counts)):
            assert result.phase_error_upper == 0.5


@each_engine
@each_case
def test_no_detections_give_no_key(engine, run):
    nothing = edited(run, "observed", **dict.fromkeys(COUNTS, (0,) * run.intensity_count))
    result = engine.module.key_length(nothing)
    assert (result.key_length, result.infeasible, result.phase_error_upper) == (0, False, 0.5)


@each_engine
@each_case
def test_no_test_errors_cost_nothing_for_sampling(engine, run):
    flawless = edited(run, "observed", test_errors=[0] * run.intensity_count)
    assert engine.module.key_length(flawless).phase_error_upper == 0


@each_engine
@each_case
def test_a_decoy_that_clicks_more_than_any_channel_allows_is_infeasible(engine, run):
    signal, _, *weakest = run.observed.key_counts
    result = engine.module.key_length(
        edited(run, "observed", key_counts=[signal, signal, *weakest])
    )
    assert (result.infeasible, result.key_length, result.unrounded_length) == (True, 0, None)


@on_both_engines(200, 100, run=WITH_LIMS_GAMMA, offset=magnitudes(1e-3, 1e3))
def test_gamma_follows_its_formula_and_a_logarithm_that_is_not_positive_gives_one_half(
    engine, run, offset
):
    """ε_sec is moved to where the logarithm's argument is within a factor of 1000 of 1."""

    def rate_and_argument(run):
        result = engine.module.key_length(run)
        c, d, v = map(
            float, (result.test_singles_lower, result.key_singles_lower, result.test_errors_upper)
        )
        if not (d and 0 < 2 * v < c):
            return result, None, None, None
        b, spread = v / c, (c + d) / (c * d)
        return result, b, spread, spread / float(gamma_epsilon(run)) ** 2 / (b - b * b)

    argument = rate_and_argument(run)[3]
    if argument:
        moved = run.security.epsilon_sec * Fraction(math.sqrt(argument / offset))
        run = edited(run, "security", epsilon_sec=min(float(moved), 0.99))
    result, b, spread, argument = rate_and_argument(run)
    if argument is None:
        assert result.phase_error_upper == (0 if b_is_zero(result) else 0.5)
    elif argument < 1 - ROUNDING:
        assert result.phase_error_upper == 0.5
        assert result.key_length <= result.key_vacuum_lower
    elif argument > 1 + ROUNDING:
        gamma = math.sqrt(spread * (1 - b) * b / math.log(2) * math.log2(argument))
        assert float(result.phase_error_upper) == pytest.approx(min(b + gamma, 0.5), rel=ROUNDING)


def b_is_zero(result):
    return result.test_errors_upper == 0 and result.test_singles_lower and result.key_singles_lower
