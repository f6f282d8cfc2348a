"""Afterpulses, dead time, unequal bases and passive misalignment, against what they describe."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.special import entr

from qkdcert import numerics
from qkdcert.numerics import active, passive
from qkdcert.numerics.accuracy import PROMISED_ACCURACY
from qkdcert.numerics.pairs.channel import sizes_of

from .edited_cases import edited, result_of

LIM, YIN, PAIRS = "lim2014-20db", "outside/yin-0", "outside/tomamichel-0"
PULSES, ALICE, BOB = 400_000, 0.3, 0.6
ETA, DARK, WRONG, AFTERPULSE, BLIND_PULSES = 0.5, 0.01, 0.05, 0.2, 3
LOSSLESS = {"loss_db": 0, "distance_km": None, "attenuation_db_per_km": None}
BRIGHT = LOSSLESS | {"detector_efficiency": ETA, "dark_count": DARK, "misalignment": WRONG}
MEMORY = {"afterpulse": AFTERPULSE, "dead_time_s": Fraction(BLIND_PULSES, 10**9)}
MODELLED = {"leakage_bits": None, "efficiency": 1.1}


def close(expected):
    return pytest.approx(expected, rel=PROMISED_ACCURACY, abs=0)


def sampled(expected):
    """Five standard deviations of a Poisson count whose events may come in pairs."""
    return pytest.approx(expected, abs=5 * math.sqrt(2 * expected))


def design(name, channel, **changes):
    settings = {"observed": None, "rounds": PULSES, "test_probability": ALICE}
    settings |= {"clock_rate_hz": 10**9, "error_correction": MODELLED}
    return edited(name, channel=channel, **settings | changes)


def detect(photons, dice):
    """The clicks and the errors that each pulse leaves. Every click blinds Bob for a while."""
    arrived = dice.binomial(photons, ETA)
    strayed = dice.binomial(arrived, WRONG)
    wrong, right = ((n > 0) | (dice.random(PULSES) < DARK) for n in (strayed, arrived - strayed))
    first = wrong | right
    second = first & (dice.random(PULSES) < AFTERPULSE)
    tosses = dice.random((2, PULSES)) < 0.5
    clicks = first.astype(int) + second
    errors = (wrong & (~right | tosses[0])).astype(int) + (second & tosses[1])
    live, awake = np.zeros(PULSES, bool), 0
    for pulse in np.flatnonzero(first).tolist():
        if pulse >= awake:
            live[pulse], awake = True, pulse + 1 + BLIND_PULSES * clicks[pulse]
    return clicks * live, errors * live


@pytest.mark.parametrize("name", [LIM, YIN])
def test_expected_decoy_counts_are_those_of_a_simulated_link(name):
    source = {"intensities": [0.2, 0.9, 0], "probabilities": [0.3, 0.5, 0.2]}
    run = design(name, BRIGHT | MEMORY, source=source, bob_test_probability=BOB)
    dice = np.random.default_rng(1)
    kinds = dice.choice(3, PULSES, p=source["probabilities"])
    clicks, errors = detect(dice.poisson(np.array(source["intensities"])[kinds]), dice)
    alice, bob = dice.random(PULSES) < ALICE, dice.random(PULSES) < BOB
    kept = (alice == bob) | ((kinds == 2) & (name == YIN))
    expected = active.expected_counts(run)
    for basis, chosen in (("key", ~bob), ("test", bob)):
        for kind, events in (("counts", clicks), ("errors", errors)):
            seen = np.bincount(kinds, events * (kept & chosen)).tolist()
            assert seen == [sampled(mean) for mean in getattr(expected, f"{basis}_{kind}")]


def test_the_pair_block_is_that_of_a_simulated_link():
    key_bits, test_bits, error_rate = sizes_of(design(PAIRS, BRIGHT | MEMORY, block=None))
    clicks, errors = detect(np.ones(PULSES, int), np.random.default_rng(2))
    unsifted = 2 * (key_bits + test_bits)
    assert clicks.sum() == sampled(unsifted)
    assert errors.sum() == sampled(unsifted * error_rate)


@pytest.mark.parametrize(("name", "changes"), [(LIM, {}), (PAIRS, {"block": None})])
def test_dead_time_slows_the_asymptotic_rate_as_it_slows_the_counts(name, changes):
    runs = [design(name, BRIGHT | MEMORY | t, **changes) for t in ({}, {"dead_time_s": 0})]
    slow, fast = (
        sizes_of(run).key_bits if name == PAIRS else active.expected_counts(run).key_counts[0]
        for run in runs
    )
    assert slow < 0.9 * fast
    assert numerics.asymptotic_rate(runs[0]) / numerics.asymptotic_rate(runs[1]) == close(
        slow / fast
    )


def test_yins_vacuum_bound_closes_in_on_the_sifted_vacuum_events():
    run = design(YIN, BRIGHT, rounds=10**28, bob_test_probability=BOB)
    settings = zip(run.source.intensities, run.source.probabilities, strict=True)
    empty = sum(p * math.exp(-mu) for mu, p in settings if mu)
    events = run.rounds * (1 - ALICE) * (1 - BOB) * empty * (1 - (1 - DARK) ** 2)
    assert numerics.key_length(run).key_vacuum_lower == close(events)


@pytest.mark.parametrize(("bob", "basis"), [(1e-4, "test"), (1 - 1e-4, "key")])
def test_a_basis_that_bob_rarely_picks_cannot_hold_many_counts(bob, basis):
    settings = {"rounds": 10**12, "test_probability": 0.5}
    expected = vars(active.expected_counts(design(LIM, BRIGHT, **settings)))
    settings["observed"] = {key: list(map(round, counts)) for key, counts in expected.items()}
    assert not result_of(LIM, **settings).infeasible
    reason = result_of(LIM, **settings, bob_test_probability=bob).reason
    assert reason.startswith(f"the source cannot have given the counts: in the {basis} basis")


def gauss(low, high):
    nodes, weights = np.polynomial.legendre.leggauss(40)
    return low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2


def error_gain(intensity, alignment, misalignment):
    """Two threshold detectors that swap a share of their light; double clicks are tossed for."""
    meant = ETA * intensity * (1 + alignment) / 2, ETA * intensity * (1 - alignment) / 2
    right, wrong = (
        1 - (1 - DARK) * np.exp(-(1 - misalignment) * own - misalignment * other)
        for own, other in (meant, meant[::-1])
    )
    return wrong * (1 - right / 2)


def passive_run(misalignment):
    """Its regions stay below half the greatest intensity, where the density is smooth."""
    intervals = [[0, 0.1], [0.1, 0.2], [0.2, 0.3], [0.3, 0.4]]
    source = {"nu_t": 2, "key_intervals": intervals, "test_intervals": intervals}
    return edited(source=source, channel=BRIGHT | {"misalignment": misalignment})


def over_region(source, interval, polar, integrand):
    """The integral over I and θ. Each arm's intensity is 2νt sin² of a uniform phase."""
    z, z_weights = gauss(*(2 * float(edge) for edge in interval))
    theta, theta_weights = gauss(*polar)
    z, theta = z[:, None], theta[None, :]
    density = 1 / (math.pi**2 * np.sqrt(1 - z + (z * np.sin(theta)) ** 2 / 4))
    return z_weights @ (density * integrand(2 * float(source.nu_t) * z, theta)) @ theta_weights


@pytest.mark.parametrize("misalignment", [0, 0.03, 0.4999, 0.5])
def test_passive_errors_are_a_direct_quadrature_over_the_regions(misalignment):
    run = passive_run(misalignment)
    source, tested = run.source, float(run.test_probability)
    cap, width = (0, float(source.key_cap)), float(source.test_theta)
    stripe = math.pi / 2 - width, math.pi / 2 + width

    def in_cap(intensity, theta):
        return 2 * error_gain(intensity, np.cos(theta), misalignment)

    def in_stripe(intensity, theta):
        return sum(
            2 * weight / math.pi * error_gain(intensity, np.sin(theta) * np.cos(phi), misalignment)
            for phi, weight in zip(*gauss(0, float(source.test_phi)), strict=True)
        )

    key = sum(over_region(source, each, cap, in_cap) for each in source.key_intervals)
    test = [over_region(source, each, stripe, in_stripe) for each in source.test_intervals]
    found = passive.expected_counts(run)
    assert found.key_errors == close(run.rounds * (1 - tested) * key)
    assert found.test_errors == close([run.rounds * tested * gain for gain in test])
    assert found.key_counts == passive.expected_counts(passive_run(0)).key_counts


def test_a_tiny_passive_misalignment_keeps_its_digits():
    channel = {"dark_count": 0, "misalignment": 1e-20, "detector_efficiency": 1e-15}
    found = passive.expected_counts(edited(source={"key_cap": 1e-17}, channel=channel))
    assert found.key_errors / sum(found.key_counts) == close(1e-20)


def test_the_perfect_estimation_rate_pays_for_misaligned_single_photons():
    def entropy(rate):
        return (entr(rate) + entr(1 - rate)) / math.log(2)

    def before_leakage(misalignment):
        run = edited(channel={"dark_count": 0, "misalignment": misalignment})
        found = passive.expected_counts(run)
        sifted = sum(found.key_counts)
        leakage = run.error_correction.efficiency * sifted * entropy(found.key_errors / sifted)
        key_rounds = run.rounds * (1 - run.test_probability)
        return passive.perfect_estimation_rate(run) + leakage / key_rounds

    assert before_leakage(0.02) / before_leakage(0) == close(1 - entropy(0.02))
