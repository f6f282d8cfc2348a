"""The bounds found by elimination against the published closed forms."""

import random
from dataclasses import replace
from fractions import Fraction

import mpmath
import pytest
from mpmath import exp, log, sqrt

from qkdcert import records, reference
from support import load_case
from support.reference_values import agree, as_mpf, with_source

LIM, RUSCA = load_case("lim2014-20db"), load_case("rusca2018-example")
CHANNEL = records.ActiveChannel(
    loss_db=20, detector_efficiency="0.5", dark_count="1e-6", misalignment="0.01"
)


def designed(run, **changes):
    design = {"observed": None, "channel": CHANNEL, "rounds": 10**11, "test_probability": "0.1"}
    leakage = records.ErrorCorrection(efficiency="1.16")
    return replace(run, error_correction=leakage, **design | changes)


def published_bounds(run, detections, errors):
    """s_0, s_1 and v, for intensities that are listed from the strongest down."""
    mu, p = ([as_mpf(x) for x in xs] for xs in (run.source.intensities, run.source.probabilities))
    tau = [sum(q * exp(-x) * x**i for x, q in zip(mu, p, strict=True)) for i in (0, 1)]
    ln = log((21 if len(mu) == 3 else 19) / as_mpf(run.security.epsilon_sec))

    def end(counts, k, sign):
        value = exp(mu[k]) / p[k] * (counts[k] + sign * sqrt(sum(counts) * ln / 2))
        return max(value, 0) if run.analysis.clip_counts else value

    n_low, n_high, m_low, m_high = (
        [end(counts, k, sign) for k in range(len(mu))]
        for counts in (detections, errors)
        for sign in (-1, 1)
    )
    s0 = max(0, tau[0] * (mu[-2] * n_low[-1] - mu[-1] * n_high[-2]) / (mu[-2] - mu[-1]))
    v = tau[1] * (m_high[-2] - m_low[-1]) / (mu[-2] - mu[-1])
    if len(mu) == 3:
        squares = mu[1] ** 2 - mu[2] ** 2
        s1 = n_low[1] - n_high[2] - squares / mu[0] ** 2 * (n_high[0] - s0 / tau[0])
        s1 /= mu[0] * (mu[1] - mu[2]) - squares
    else:
        vacuum_errors = min(m_high) if run.analysis.vacuum_upper == "least" else m_high[1]
        s0_upper = 2 * (tau[0] * vacuum_errors + sqrt(sum(detections) * ln / 2))
        ratio = (mu[1] / mu[0]) ** 2
        s1 = n_low[1] - ratio * n_high[0] - (1 - ratio) * s0_upper / tau[0]
        s1 /= mu[1] * (mu[0] - mu[1])
    return s0, max(0, tau[1] * mu[0] * s1), min(v, sum(errors)) if run.analysis.cap_errors else v


@pytest.mark.parametrize("base", [LIM, RUSCA], ids=["lim", "rusca"])
def test_elimination_gives_the_published_bounds_with_every_option(base):
    draw, positive = random.Random(2), 0
    for _ in range(60):
        options = {"clip_counts": draw.random() < 0.5, "cap_errors": draw.random() < 0.5}
        if base is RUSCA:
            options["vacuum_upper"] = draw.choice(["decoy", "least"])
        scale = 10 ** draw.randint(3, 12)
        background = draw.choice([0, 0.05, 1])
        counts = [
            int(scale * p * (mu + background) * draw.uniform(0.9, 1.1))
            for mu, p in zip(base.source.intensities, base.source.probabilities, strict=True)
        ]
        errors = [int(count * draw.uniform(0, 0.05)) for count in counts]
        observed = records.ActiveCounts(
            key_counts=counts, key_errors=errors, test_counts=counts, test_errors=errors
        )
        run = replace(base, observed=observed, analysis=replace(base.analysis, **options))
        result = reference.key_length(run)
        found = result.key_vacuum_lower, result.key_singles_lower, result.test_errors_upper
        with mpmath.workdps(60):
            assert agree(found, published_bounds(run, counts, errors), 30)
        positive += result.key_vacuum_lower > 0 and result.key_singles_lower > 0
    assert positive >= 10


def test_the_other_gamma_constant_gives_its_known_length():
    run = replace(RUSCA, analysis=records.OneDecoyOptions(gamma_constant=21))
    assert reference.key_length(run).key_length == 1464306


def test_the_order_of_the_intensities_does_not_matter():
    run, source = designed(LIM), LIM.source
    mirrored = with_source(
        run, intensities=source.intensities[::-1], probabilities=source.probabilities[::-1]
    )
    first, second = reference.key_length(run), reference.key_length(mirrored)
    assert first.key_length == second.key_length > 0
    assert agree(first.expected_test_errors, second.expected_test_errors[::-1], 30)
    assert agree(reference.asymptotic_rate(run), reference.asymptotic_rate(mirrored), 30)


def test_expected_counts_follow_the_printed_channel():
    found = reference.active.expected_counts(designed(LIM))
    with mpmath.workdps(50):
        light, silent, e = mpmath.mpf("0.0025"), 1 - mpmath.mpf("1e-6"), mpmath.mpf("0.01")
        gain = 1 - silent**2 * exp(-light)
        error_gain = gain / 2 - silent * (exp(-light * e) - exp(-light * (1 - e))) / 2
        assert agree(found.key_counts[0], 81 * 7 * 10**8 * gain, 30)
        assert agree(found.test_errors[0], 7 * 10**8 * error_gain, 30)


def test_a_noiseless_channel_gives_exact_zeros():
    run = designed(LIM, channel=replace(CHANNEL, dark_count=0, misalignment=0))
    result = reference.key_length(with_source(run, intensities=["0.5", "0.15", 0]))
    assert result.expected_key_counts[2] == result.leakage_bits == result.phase_error_upper == 0
    assert result.key_length > 0


def test_no_detections_give_no_key():
    none = dict.fromkeys(["key_counts", "key_errors", "test_counts", "test_errors"], (0, 0, 0))
    result = reference.key_length(replace(LIM, observed=records.ActiveCounts(**none)))
    assert (result.key_length, result.infeasible, result.phase_error_upper) == (0, False, 0.5)


def test_more_single_photons_than_detections_are_infeasible():
    observed = replace(LIM.observed, key_counts=[0, 10**9, 0], key_errors=[0, 0, 0])
    result = reference.key_length(replace(LIM, observed=observed))
    assert (result.key_length, result.infeasible, result.unrounded_length) == (0, True, None)


@pytest.mark.parametrize("base", [LIM, RUSCA], ids=["lim", "rusca"])
def test_a_long_run_that_sends_mostly_signal_approaches_the_asymptotic_rate(base):
    rare = [Fraction(1, 10**4)] * (len(base.source.intensities) - 1)
    run = designed(
        base, rounds=10**30, test_probability="1e-4", channel=replace(CHANNEL, dark_count=0)
    )
    run = with_source(run, probabilities=[1 - sum(rare), *rare])
    rate = reference.key_length(run).key_length / run.rounds
    # Decoys and test rounds each take a few parts in 1e4.
    assert rate == pytest.approx(float(reference.asymptotic_rate(run)), rel=1e-3)
    assert rate > 0
