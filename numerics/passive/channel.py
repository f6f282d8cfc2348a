"""The paper's channel model, averaged over the regions."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qkdcert.records import Channel, PassiveExperiment, PassiveOptions, PassiveRun
from qkdcert.records.numbers import refusal

from ..elementwise import Number, fsum
from ..floats import (
    ROUNDOFF,
    SMALLEST,
    Floats,
    beyond_float64,
    complement,
    guarded,
    rounded,
    varies,
)
from ..forms import click_probability, error_probability
from ..lanes import current, met
from ..leakage import Leakage, leakage_of
from ..link import transmittance
from .rays import power_sums
from .source import Regions, Statistics, azimuth_deficits, characterise, series_length, series_terms
from .states import log_sine


class Gains(NamedTuple):
    """Click and error probabilities given a region, for the regions that are not empty."""

    key: list[Number]
    key_errors: list[Number]
    test_errors: list[Number]


@dataclass(frozen=True)
class ExpectedCounts:
    """E[M_j^key] and E[m_j^test] in the order of the intervals, and E[m_key]."""

    key_counts: tuple[float, ...]
    test_errors: tuple[float, ...]
    key_errors: float


def channel_gains(statistics: Regions, channel: Channel) -> Gains:
    """The gains that the channel gives on average.

    With alignment m = cos θ in a cap and sin θ cos φ in a stripe, and μ = Iη, the light alone errs
    with probability e^(−μ/2) [sinh(μ/2) − sinh(mμ/2)]. Its series in μ has only positive terms, and
    each term's average over φ separates. A misalignment e multiplies m by 1 − 2e.
    """
    eta, dark = transmittance(channel), rounded(channel.dark_count)
    lost, keys = 2 * rounded(channel.misalignment), len(statistics.key.settings)
    means = (_batch_means if varies(eta, lost) else _means)(statistics, eta, lost)
    means = means[: keys + len(statistics.test.settings)]
    errors = [error_probability(dark, arrival, stray) for arrival, stray in means]
    clicks = [click_probability(dark, arrival) for arrival, _ in means[:keys]]
    return Gains(clicks, errors[:keys], errors[keys:])


def _means(statistics: Regions, eta: float, lost: float) -> list[tuple[Number, Number]]:
    """Each region's `arrival` and `stray`, where the alignment loses the share `lost`."""
    rays = statistics.rays
    odd, inverse_factorials, deficits = _series(statistics, eta)
    half = rays.intensity * (eta / 2)
    terms = power_sums(rays, np.exp(-half) * half, half * half, len(odd))
    if lost:
        kept = -math.inf if lost == 1 else math.log1p(-lost)
        deficits += (1 - deficits) * -np.expm1(odd * kept)[:, None]
    # 1 − e^−μ = 2 e^(−μ/2) sinh(μ/2) comes from the same terms.
    by_ray = (inverse_factorials @ terms, inverse_factorials @ (terms * deficits))
    sums = np.add.reduceat((rays.weight, *by_ray), rays.starts, axis=1).T.tolist()
    return [(2 * light / weight, stray / weight) for weight, light, stray in sums]


def _batch_means(statistics: Regions, eta: Number, lost: Number) -> list[tuple[Number, Number]]:
    """The same for many channels, from moments that are integrated once.

    With r = I over the region's peak and x = peak · η/2, e^(−μ/2) is e^−x times the series of
    e^(x(1 − r)), whose terms are positive too.
    """
    rays, together = statistics.rays, current().together
    eta = np.broadcast_to(eta, together.shape)
    brightest = float(eta[together].max())
    odd, inverse_factorials, deficits = _series(statistics, brightest)
    orders, weights = series_terms(series_length(brightest * rays.peaks.max() / 2, 0, 1))
    misaligned = -np.expm1(odd[:, None] * np.log1p(-lost))

    means = []
    for peak, ends in zip(rays.peaks, pairwise([*rays.starts, None]), strict=True):
        own = slice(*ends)
        r, mass = rays.relative[:, own], rays.node_weights[:, None] * rays.weight[own]
        rising = _powers(r * r, len(odd)) * (r * mass) * inverse_factorials[:, None, None]
        rising = np.array([rising, rising * deficits[:, None, own]]).reshape(2, len(odd), -1)
        # Indexed [light or stray, k, order].
        moments = rising @ _powers(1 - r.ravel(), len(orders)).T * weights

        x = peak / 2 * eta
        light, stray = moments @ _powers(x, len(orders)) * _powers(x * x, len(odd))
        stray += (light - stray) * misaligned
        factor = np.exp(-x) * x / rays.weight[own].sum()
        means.append((2 * factor * light.sum(axis=0), factor * stray.sum(axis=0)))
    return means


def _powers(base: Floats, count: int) -> Floats:
    """base^n along a new first axis, for n below `count`."""
    powers = np.empty((count, *base.shape))
    powers[0], powers[1:] = 1, base
    return powers.cumprod(axis=0, out=powers)


def _series(statistics: Regions, eta: float) -> tuple[Floats, Floats, Floats]:
    """The odd powers k that matter up to this η, 1/k!, and 1 − m^k indexed [k, ray]."""
    rays = statistics.rays
    split = rays.starts[len(statistics.key.settings)]
    count = series_length(eta * max(rays.peaks.tolist()) / 2, 1, 2)
    numbers, inverse_factorials = series_terms(count)
    odd = numbers[1::2]
    log_alignment = log_sine(rays.share, rays.cosine)
    log_alignment[:split] = -np.log1p(2 * rays.share[:split] / rays.cosine[:split])
    deficits = -np.expm1(odd[:, None] * log_alignment)
    stripes = deficits[:, split:]
    stripes += (1 - stripes) * azimuth_deficits(statistics.azimuth, odd)[:, None]
    return odd, inverse_factorials[1::2], deficits


def counts_of(run: PassiveExperiment, statistics: Regions, gains: Gains) -> ExpectedCounts:
    key_rounds = rounded(run.rounds) * complement(run.test_probability)
    test_rounds = rounded(run.rounds) * rounded(run.test_probability)
    key_counts = [0.0] * len(run.source.key_intervals)
    key = statistics.key
    for j, probability, gain in zip(key.settings, key.probability, gains.key, strict=True):
        key_counts[j] = key_rounds * probability * gain
    tested = zip(statistics.test.probability, gains.test_errors, strict=True)
    return ExpectedCounts(
        tuple(key_counts),
        tuple([test_rounds * probability * gain for probability, gain in tested]),
        key_rounds * over_key_regions(statistics, gains.key_errors),
    )


def over_key_regions(statistics: Regions, gains: list[Number]) -> Number:
    """A gain's integral over Ω^key."""
    return fsum([p * gain for p, gain in zip(statistics.key.probability, gains, strict=True)])


def passive_leakage(
    run: PassiveExperiment, statistics: Regions, expected: ExpectedCounts | None
) -> Leakage:
    """A model has n and E as observed where they are, and else from the design channel."""
    correction, seen = run.error_correction, run.observed
    if correction.efficiency is None:
        return Leakage(rounded(correction.leakage_bits))
    if seen is not None and seen.key_errors is not None:
        return leakage_of(run, sum(seen.key_counts), seen.key_errors)
    assert expected is not None
    designed = fsum(expected.key_counts)
    if seen is None:
        return leakage_of(run, designed, expected.key_errors)
    sifted = sum(seen.key_counts)
    if not sifted or not statistics.key.settings:
        return Leakage(0.0)
    if not met(expected.key_errors >= rounded(run.rounds) * SMALLEST / ROUNDOFF):
        raise beyond_float64("the design channel's gains are too small to give an error rate")
    return leakage_of(run, sifted, rounded(sifted) * (expected.key_errors / designed))


def require_passive(run: PassiveRun) -> None:
    if not isinstance(run, PassiveRun):
        raise refusal("run", type(run).__name__, "a run of the passive analysis")


def design_channel(run: PassiveExperiment) -> Channel:
    if not isinstance(run, PassiveExperiment):
        raise refusal("run", type(run).__name__, "a run of the passive analysis")
    if run.channel is None:
        raise refusal("channel", None, "a [channel] section, which gives the gains")
    return run.channel


def statistics_of(run: PassiveExperiment) -> Statistics:
    """The paper's statistics, with its default options for a run of another analysis."""
    options = run.analysis if isinstance(run, PassiveRun) else PassiveOptions()
    return characterise(run.source, options)


@guarded
def expected_counts(run: PassiveExperiment) -> ExpectedCounts:
    """The unrounded counts that the run's channel gives on average."""
    channel = design_channel(run)
    statistics = statistics_of(run)
    return counts_of(run, statistics, channel_gains(statistics, channel))
