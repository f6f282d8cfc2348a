"""The rates for N → ∞: agreement, order, and the values of the paper's channel."""

import math
from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given
from scipy.optimize import minimize

import support
from qkdcert import numerics, records, reference
from support.edits import edited, transmittance
from support.engines import FAST, each_engine, exactly, on_both_engines
from support.strategies import HALF, active_runs, passive_runs

MODELLED = {"observed": False, "stated_leakage": False}
PASSIVE = passive_runs(guesses=False, **MODELLED, max_settings=5, max_cutoff=7)
PAPER = support.load_case("passive-50km")
# km: the best perfect-estimation, asymptotic and active rates, from a separate float evaluation.
BEST_RATES = {
    0: (3.0633e-2, 3.0633e-2, 2.391e-1),
    100: (2.6552e-4, 2.6540e-4, 2.370e-3),
    200: (1.1308e-6, 1.1270e-6, 1.325e-5),
}


def largest_term(run):
    """Neither the secret part of a passive rate nor its leakage exceeds f times the detections."""
    detections = sum(numerics.passive.expected_counts(run).key_counts)
    share = Fraction(detections) / (run.rounds * (1 - run.test_probability))
    return run.error_correction.efficiency * share


@support.examples(5)
@given(passive_runs(**MODELLED))
def test_the_engines_agree_on_the_passive_limits(run):
    for name in ("asymptotic_rate", "perfect_estimation_rate"):
        fast, precise = (getattr(engine.passive, name)(run) for engine in (numerics, reference))
        assert abs(fast - exactly(precise)) <= FAST.run_error * largest_term(run), name


@on_both_engines(150, 3, run=PASSIVE)
def test_finite_is_at_most_asymptotic_is_at_most_perfect_estimation(engine, run):
    finite = Fraction(engine.module.key_length(run).key_length, run.rounds)
    asymptotic = exactly(engine.module.asymptotic_rate(run))
    perfect = exactly(engine.module.passive.perfect_estimation_rate(run))
    slack = 2 * engine.run_error * largest_term(run)
    assert finite <= (1 - run.test_probability) * max(asymptotic, 0) + slack
    assert asymptotic <= perfect + slack


def gaps_to_the_limit(engine, run):
    """The asymptotic rate less the finite one, and what remains of that without the factor
    y1_U / y1_L, which the finite phase error keeps at any N and the asymptotic one leaves out."""
    result, limit = engine.module.key_length(run), engine.module.asymptotic_rate(run)
    rate = exactly(result.unrounded_length) / (run.rounds * (1 - run.test_probability))
    lower, upper, errors = map(exactly, (result.y1_lower, result.y1_upper, result.e1_ideal_upper))
    ratios = (errors * upper / lower**2, errors / lower) if lower else (0, 0)
    kept, left_out = (exactly(engine.module.binary_entropy(min(x, HALF))) for x in ratios)
    cost = exactly(result.key_singles_probability) * lower * (kept - left_out)
    return exactly(limit) - rate, exactly(limit) - rate - cost


@on_both_engines(60, 2, run=PASSIVE)
def test_the_finite_rate_tends_to_the_asymptotic_one_less_the_spread_of_y1(engine, run):
    """What remains falls as 1/√N, by 1e4 here; logarithms and changes of vertex may take some."""
    early, late = (gaps_to_the_limit(engine, replace(run, rounds=10**n))[1] for n in (22, 30))
    slack = 2 * engine.run_error * largest_term(run)
    assert -slack <= late <= early / 100 + slack


@each_engine
def test_counterexample_the_finite_rate_stays_below_the_asymptotic_one(engine):
    gap, unexplained = gaps_to_the_limit(engine, replace(PAPER, rounds=10**30))
    assert abs(unexplained) < 1e-10 < 6e-7 < gap < 7e-7


def best(rate, run_at, start):
    """The run whose settings maximise a rate of the fast engine."""
    found = minimize(
        lambda x: -rate(run_at(*x.tolist())),
        start,
        method="Nelder-Mead",
        bounds=[(0.05, 1.2)] * len(start),
        options={"xatol": 1e-4},
    )
    return run_at(*found.x.tolist())


def last_digit(value, digits):
    return 10 ** (math.floor(math.log10(value)) + 1 - digits)


@each_engine
@pytest.mark.parametrize("km", BEST_RATES)
def test_the_best_passive_limits_are_the_known_ones(engine, km):
    keys, tests = records.paper_intervals(Fraction(5, 1000))
    run = edited(PAPER, "source", key_intervals=keys, test_intervals=tests)
    run = edited(edited(run, "source", test_theta=0.1, test_phi=0.1), "channel", distance_km=km)
    for name, known in zip(
        ("perfect_estimation_rate", "asymptotic_rate"), BEST_RATES[km][:2], strict=True
    ):
        tuned = best(
            getattr(numerics.passive, name),
            lambda nu_t, key_cap: edited(run, "source", nu_t=nu_t, key_cap=key_cap),
            [0.3, 0.5],
        )
        assert abs(getattr(engine.module.passive, name)(tuned) - known) <= last_digit(known, 5) / 2


@each_engine
@pytest.mark.parametrize("km", BEST_RATES)
def test_vanishing_decoys_reach_the_known_active_rate(engine, km):
    channel = records.ActiveChannel(**vars(replace(PAPER.channel, distance_km=km)))
    run = replace(support.load_case("lim2014-20db"), channel=channel)
    tuned = best(
        numerics.asymptotic_rate, lambda mu: edited(run, "source", intensities=[mu, 1e-5, 0]), [0.8]
    )
    known = BEST_RATES[km][2]
    assert abs(engine.module.asymptotic_rate(tuned) - known) <= last_digit(known, 4) / 2


@support.examples(150)
@given(active_runs(**MODELLED) | active_runs(**MODELLED, wild=True))
def test_the_active_limit_agrees_and_is_at_most_that_of_the_true_yields(run):
    fast, precise = (engine.asymptotic_rate(run) for engine in (numerics, reference))
    eta, dark = transmittance(run.channel), float(run.channel.dark_count)
    signal, wrong = float(max(run.source.intensities)), float(run.channel.misalignment)
    index = run.source.intensities.index(max(run.source.intensities))
    expected = numerics.active.expected_counts(run)
    sent = run.rounds * (1 - run.test_probability) ** 2 * run.source.probabilities[index]
    gain, error_gain = expected.key_counts[index] / sent, expected.key_errors[index] / sent
    slack = FAST.run_error * run.error_correction.efficiency * gain
    assert abs(fast - precise) <= slack

    y1 = eta + (1 - eta) * dark * (2 - dark)
    e1 = (1 - eta) * dark * (1 - dark / 2) + eta * (wrong * (1 - dark) + dark / 2)
    secret = signal * math.exp(-signal) * y1 * (1 - numerics.binary_entropy(e1 / y1))
    leakage = run.error_correction.efficiency * gain * numerics.binary_entropy(error_gain / gain)
    assert max(fast, precise) <= secret - leakage + slack
