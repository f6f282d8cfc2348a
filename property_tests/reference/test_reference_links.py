"""Detector memory, unequal basis choices and passive misalignment, against their physics."""

import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from math import cos, exp, log2, pi, sin, sqrt

import numpy as np
import pytest

from qkdcert import records, reference
from qkdcert.reference.passive.density import density
from support import load_case
from support.reference_values import agree, as_fraction

DIGITS = 12
BLIND_PULSES = 3
PLAIN = records.ActiveChannel(
    loss_db=0, detector_efficiency="0.4", dark_count="0.01", misalignment="0.05"
)
REMEMBERING = replace(PLAIN, afterpulse="0.25", dead_time_s=Fraction(BLIND_PULSES, 10**9))
DESIGN = {
    "rounds": 200_000,
    "clock_rate_hz": 10**9,
    "test_probability": "0.3",
    "security": records.ActiveSecurity(epsilon_sec="1e-9", epsilon_cor="1e-15"),
    "error_correction": records.ErrorCorrection(efficiency=1),
    "channel": REMEMBERING,
}
SOURCE = records.ActiveSource(intensities=("0.8", "0.2", 0), probabilities=("0.5", "0.3", "0.2"))
PASSIVE = load_case("passive-50km")


def entropy(x):
    return -x * log2(x) - (1 - x) * log2(1 - x)


def clicks(run, photons_of, draw):
    """Yields (setting, is an error) for each click, of detectors that sleep after every one."""
    channel, pulse = run.channel, 0
    while pulse < run.rounds:
        pulse += 1
        setting, photons = photons_of()
        fired = {wrong for wrong in (False, True) if draw.random() < float(channel.dark_count)}
        for _ in range(photons):
            if draw.random() < float(channel.detector_efficiency):
                fired.add(draw.random() < float(channel.misalignment))
        if fired:
            outcomes = [draw.choice(sorted(fired))]
            if draw.random() < channel.afterpulse:
                outcomes.append(draw.random() < 0.5)
            pulse += BLIND_PULSES * len(outcomes)
            yield from ((setting, wrong) for wrong in outcomes)


def is_near(count, mean):
    return abs(count - float(mean)) < 4 * sqrt(mean)


@pytest.mark.parametrize("kind", [records.Lim2014Run, records.Yin2020Run])
def test_expected_counts_are_those_of_a_simulated_link(kind):
    run, draw = kind(source=SOURCE, bob_test_probability="0.6", **DESIGN), random.Random(1)
    poisson, means = np.random.default_rng(1).poisson, list(map(float, SOURCE.intensities))

    def photons_of():
        (k,) = draw.choices(range(3), [5, 3, 2])
        return k, poisson(means[k])

    tally = Counter()
    for k, wrong in clicks(run, photons_of, draw):
        alice, bob = ("test" if draw.random() < q else "key" for q in (0.3, 0.6))
        if alice == bob or (kind is records.Yin2020Run and means[k] == 0):
            tally[f"{bob}_counts", k] += 1
            tally[f"{bob}_errors", k] += wrong
    for name, expected in vars(reference.active.expected_counts(run)).items():
        for k, mean in enumerate(expected):
            assert is_near(tally[name, k], mean), (name, k)


def test_the_pair_block_and_rate_are_those_of_a_simulated_link():
    run = records.Tomamichel2017Run(**DESIGN)
    outcomes = [wrong for _, wrong in clicks(run, lambda: (0, 1), random.Random(2))]
    block = reference.key_length(run, digits=DIGITS)
    sifted, error_rate = float(block.key_bits + block.test_bits), float(block.error_threshold)
    assert is_near(len(outcomes), 2 * sifted)
    assert is_near(sum(outcomes), 2 * sifted * error_rate)
    rate = sifted / run.rounds * (1 - 2 * entropy(error_rate))
    assert agree(reference.asymptotic_rate(run), rate, 10)


def test_dead_time_scales_the_decoy_rate_as_it_does_the_counts():
    channel = replace(REMEMBERING, afterpulse="0.01", misalignment="0.01", dark_count="1e-6")
    runs = [
        records.Lim2014Run(source=SOURCE, **DESIGN | {"channel": own})
        for own in (channel, replace(channel, dead_time_s=0))
    ]
    slow, fast = (as_fraction(reference.asymptotic_rate(run)) for run in runs)
    few, many = (as_fraction(reference.active.expected_counts(run).key_counts[0]) for run in runs)
    assert 0 < slow < fast
    assert agree(slow / fast, few / many, 28)


def test_yins_vacuum_bound_tends_to_the_vacuum_events_that_both_parties_keep():
    design = DESIGN | {"channel": PLAIN, "rounds": 10**24}
    run = records.Yin2020Run(source=SOURCE, bob_test_probability="0.6", **design)
    empty = 0.5 * exp(-0.8) + 0.3 * exp(-0.2)
    kept = run.rounds * 0.7 * 0.4 * empty * (1 - 0.99**2)
    assert agree(reference.key_length(run).key_vacuum_lower, kept, 8)


@pytest.mark.parametrize(("bob", "basis"), [("0.3", None), ("0.01", "test"), ("0.99", "key")])
def test_counts_must_fit_the_pulses_that_both_parties_put_in_a_basis(bob, basis):
    run = records.Lim2014Run(source=SOURCE, **DESIGN | {"channel": PLAIN, "rounds": 10**10})
    expected = vars(reference.active.expected_counts(run))
    counts = records.ActiveCounts(**{name: tuple(map(int, xs)) for name, xs in expected.items()})
    result = reference.key_length(replace(run, observed=counts, bob_test_probability=bob))
    assert result.infeasible == (basis is not None)
    if basis:
        assert f"the counts of the {basis} basis imply" in result.reason
        assert "the source sent at most" in result.reason


def misaligned(share):
    return replace(PASSIVE, channel=replace(PASSIVE.channel, misalignment=share))


def passive_link(run):
    channel = run.channel
    loss = float(channel.distance_km * channel.attenuation_db_per_km)
    eta = float(channel.detector_efficiency) * 10 ** (-loss / 10)
    return eta, float(channel.dark_count), float(channel.misalignment)


def gauss(start, end):
    nodes, weights = np.polynomial.legendre.leggauss(12)
    half = float(end - start) / 2
    return list(zip(float(start) + half * (nodes + 1), half * weights, strict=True))


def errors_by_quadrature(run, interval, thetas, phis, meant_for_wrong):
    """The chance of a pulse in one region that gives an error."""
    (eta, dark, stray), nu_t, total = passive_link(run), float(run.source.nu_t), 0
    for theta, along_theta in gauss(*thetas):
        for intensity, along_intensity in gauss(*(4 * nu_t * edge for edge in interval)):
            weight = along_theta * along_intensity * density(theta, intensity, nu_t, np, pi)
            for phi, along_phi in gauss(*phis):
                meant = meant_for_wrong(theta, phi)
                share = (1 - stray) * meant + stray * (1 - meant)
                wrong, right = (
                    1 - (1 - dark) * exp(-intensity * eta * own) for own in (share, 1 - share)
                )
                total += weight * along_phi / (2 * pi) * wrong * (1 - right / 2)
    return total


@pytest.mark.parametrize("share", ["0.03", "0.5"])
def test_passive_misalignment_gives_the_errors_of_a_direct_quadrature(share):
    # Intervals that keep clear of the density's singularity, for a plain Gauss rule.
    intervals = tuple((Fraction(k, 20), Fraction(k + 1, 20)) for k in range(4))
    source = replace(PASSIVE.source, key_intervals=intervals, test_intervals=intervals)
    run = replace(misaligned(share), source=source)
    found, aligned = (
        reference.passive.expected_counts(own, digits=DIGITS)
        for own in (run, replace(run, channel=PASSIVE.channel))
    )
    assert agree(found.key_counts, aligned.key_counts, DIGITS)

    cap = (0, source.key_cap), (-pi, pi), lambda theta, _: sin(theta / 2) ** 2
    key = errors_by_quadrature(run, (0, 0.2), *cap)
    assert agree(found.key_errors, 2 * run.rounds * (1 - run.test_probability) * key, 9)
    thetas = pi / 2 - source.test_theta, pi / 2 + source.test_theta
    phis = -source.test_phi, source.test_phi
    for interval, errors in zip(intervals, found.test_errors, strict=True):
        test = errors_by_quadrature(
            run, interval, thetas, phis, lambda theta, phi: (1 - sin(theta) * cos(phi)) / 2
        )
        assert agree(errors, 2 * run.rounds * run.test_probability * test, 9)


def test_the_perfect_estimation_rate_pays_for_misalignment_in_both_entropies():
    def singles_probability(run):
        """The chance of one photon in a key region, as the rate implies it."""
        eta, dark, stray = passive_link(run)
        y1 = 1 - (1 - eta) * (1 - dark) ** 2
        e1 = eta * (stray * (1 - dark) + dark / 2) + (1 - eta) * dark * (1 - dark / 2)
        counts = reference.passive.expected_counts(run, digits=DIGITS)
        bits = float(sum(counts.key_counts))
        leakage = run.error_correction.efficiency * bits * entropy(float(counts.key_errors) / bits)
        rate = float(reference.passive.perfect_estimation_rate(run, digits=DIGITS))
        secret = rate + leakage / (run.rounds * (1 - run.test_probability))
        return secret / (y1 * (1 - entropy(e1 / y1)))

    assert agree(singles_probability(misaligned("0.02")), singles_probability(PASSIVE), 9)


def test_decoy_estimation_of_a_misaligned_link_stays_below_perfect_estimation():
    run = misaligned("0.01")
    estimated = reference.asymptotic_rate(run, digits=DIGITS)
    assert 0 < estimated < reference.passive.perfect_estimation_rate(run, digits=DIGITS)
