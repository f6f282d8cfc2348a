"""The λ factors, and the source against a simulation of its optics."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cache

import mpmath
import numpy as np

import support
from qkdcert import records
from support.dice import magnitudes, rolled
from support.engines import exactly, on_both_engines
from support.reference_values import as_mpf
from support.strategies import cap_reach, intervals, passive_sources

SOURCES = passive_sources() | passive_sources(wild=True)
PULSES = 1_000_000
# ln(2/δ) for a false alarm with probability δ = 1e-9 in one comparison.
CONFIDENCE = math.log(2e9)


def regions_of(source, interval):
    return "RLHV" if interval[0] < cap_reach(source.key_cap) else "HV"


def trigonometric(function, angle):
    with mpmath.workdps(60):
        return exactly(function(as_mpf(angle)))


@on_both_engines(100, 10, source=SOURCES, interval=intervals())
def test_lambda_lies_between_the_worst_and_the_best_alignment(engine, source, interval):
    azimuth = trigonometric(mpmath.sinc, source.test_phi)
    for region in regions_of(source, interval):
        angle, best = (source.key_cap, 1) if region in "RL" else (source.test_theta, azimuth)
        found = exactly(engine.module.passive.lambda_factor(source, region, interval))
        worst = best * trigonometric(mpmath.cos, angle)
        assert 0 < worst - engine.block_error <= found <= best + engine.block_error


@on_both_engines(100, 8, source=SOURCES, interval=intervals())
def test_a_single_photon_is_the_ideal_state_depolarised_by_lambda(engine, source, interval):
    vectors = {"R": [1, 0], "L": [0, 1], "H": [1, 1], "V": [1, -1]}
    for region in regions_of(source, interval):
        vector, blocks = exactly(vectors[region]), engine.module.passive
        ideal = np.outer(vector, vector) / (vector @ vector)
        factor = exactly(blocks.lambda_factor(source, region, interval))
        expected = factor * ideal + (1 - factor) * exactly(np.eye(2)) / 2
        state = exactly(blocks.fock_matrix(source, region, interval, 1))
        assert abs(state - expected).max() <= engine.block_error


@on_both_engines(100, 25, source=SOURCES, angle=magnitudes(1e-4, 0.7), reach=magnitudes(1e-6, 0.49))
def test_lambda_tends_to_a_sinc_as_a_region_narrows_or_dims(engine, source, angle, reach):
    """A flat weight in θ gives sinc. The true weight is [1 − 2s + s² sin²θ]^(−1/2), so its spread
    over the band bounds the ratio of 1 − λ to 1 − sinc, and tends to 1 with the angle or with s."""
    source = replace(source, key_cap=angle, test_theta=angle)
    flat = 1 - trigonometric(mpmath.sinc, angle)
    spread = (reach * angle) ** 2 / (1 - 2 * reach)
    for region, azimuth in (("R", 1), ("H", trigonometric(mpmath.sinc, source.test_phi))):
        found = exactly(engine.module.passive.lambda_factor(source, region, (0, reach))) / azimuth
        assert abs(1 - found - flat) <= spread * flat + engine.block_error


@cache
def emitted():
    """The R and L amplitudes over √(νt), from four lasers with independent uniform phases."""
    lasers = np.exp(2j * np.pi * np.random.default_rng(2023).random((4, PULSES)))
    splitter = np.array([[1, 1], [1, -1]]) / math.sqrt(2)
    # One output of each 50:50 splitter goes on to the polarising splitter.
    right, left = (splitter @ lasers[:2])[0], (splitter @ lasers[2:])[0]
    brightness = abs(right) ** 2 + abs(left) ** 2
    return right, left, brightness, 2 * np.arctan2(abs(left), abs(right)), np.angle(left / right)


def post_selected(source, region, interval):
    """The amplitudes that leave for Bob when Alice's measurement falls in the region."""
    right, left, brightness, theta, phi = emitted()
    if region in "RL":
        kept = (theta if region == "R" else np.pi - theta) < float(source.key_cap)
    else:
        kept = abs(theta - np.pi / 2) < float(source.test_theta)
        kept &= (abs(phi) if region == "H" else np.pi - abs(phi)) < float(source.test_phi)
    kept &= (float(4 * interval[0]) <= brightness) & (brightness < float(4 * interval[1]))
    return np.array([right[kept], left[kept]]) * math.sqrt(source.nu_t)


def assert_mean(expected, values):
    """The empirical Bernstein bound (Maurer and Pontil), for values in [−1, 1] and 0 elsewhere."""
    mean, square = values.sum() / PULSES, (abs(values) ** 2).sum() / PULSES
    allowed = math.sqrt(2 * square * CONFIDENCE / PULSES) + 14 * CONFIDENCE / (3 * PULSES)
    assert abs(mean - float(expected)) <= allowed


@rolled(8)
def wide_runs(dice):
    """One setting with regions that many pulses hit, and a channel on which many click."""
    key_cap, lower = dice.between(0.3, 1.1), dice.between(0, 0.48)
    interval = (lower, min(1, lower + dice.between(0.15, 0.9)))
    source = records.PassiveSource(
        nu_t=dice.magnitude(0.1, 1.5),
        key_cap=key_cap,
        test_theta=dice.between(0.3, 1.56 - key_cap),
        test_phi=dice.between(0.5, 1.57),
        key_intervals=[interval],
        test_intervals=[interval],
    )
    channel = records.Channel(
        loss_db=0, detector_efficiency=dice.between(0.3, 1), dark_count=dice.between(0, 0.1)
    )
    run = support.load_case("passive-50km")
    return replace(run, rounds=2, test_probability=Fraction(1, 2), source=source, channel=channel)


@on_both_engines(8, 2, run=wide_runs())
def test_the_source_matches_four_lasers_through_the_beam_splitters(engine, run):
    source, interval, blocks = run.source, run.source.key_intervals[0], engine.module.passive
    for region in "RLHV":
        right, left = post_selected(source, region, interval)
        intensity = abs(right) ** 2 + abs(left) ** 2
        probability = float(blocks.region_probability(source, region, interval))
        assert_mean(probability, np.ones(len(right)))

        statistics = blocks.photon_statistics(source, region, interval, 3)
        vacuum = np.exp(-intensity / 2)
        for n, share in enumerate(statistics):
            amplitudes = [
                vacuum
                * right ** (n - k)
                * left**k
                / math.sqrt(math.factorial(n - k) * math.factorial(k))
                for k in range(n + 1)
            ]
            state = blocks.fock_matrix(source, region, interval, n)
            for j, k in zip(*np.triu_indices(n + 1), strict=True):
                assert_mean(probability * share * state[j][k], amplitudes[j] * amplitudes[k].conj())

        wanted, unwanted = at_detectors(region, right, left)
        factor = blocks.lambda_factor(source, region, interval)
        assert_mean(probability * statistics[1] * factor, vacuum**2 * (wanted - unwanted))


def at_detectors(region, right, left):
    """The intensities in the polarisation that the region stands for, and in the other."""
    modes = (right, left) if region in "RL" else ((right + left) / 2**0.5, (right - left) / 2**0.5)
    return [abs(mode) ** 2 for mode in (modes if region in "RH" else modes[::-1])]


@on_both_engines(8, 2, run=wide_runs())
def test_the_expected_counts_match_two_detectors_behind_the_simulated_source(engine, run):
    """With N = 2 and q_T = 1/2, an expected count is a probability per pulse."""
    eta, dark = float(run.channel.detector_efficiency), float(run.channel.dark_count)

    def outcomes(regions):
        interval = run.source.key_intervals[0]
        light = [at_detectors(each, *post_selected(run.source, each, interval)) for each in regions]
        wanted, unwanted = 1 - (1 - dark) * np.exp(-eta * np.concatenate(light, axis=1))
        return wanted + unwanted - wanted * unwanted, unwanted * (1 - wanted / 2)

    expected, (clicks, key_errors) = engine.module.passive.expected_counts(run), outcomes("RL")
    assert_mean(expected.key_counts[0], clicks)
    assert_mean(expected.key_errors, key_errors)
    assert_mean(expected.test_errors[0], outcomes("HV")[1])
