"""The statistics of the passive source over a run's regions, integrated in one batch."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np

from qkdcert.records import PassiveOptions, PassiveSource
from qkdcert.records.passive import Interval

from ..floats import ROUNDOFF, Floats, rounded
from .geometry import Band, Edges, edges_of
from .rays import Rays, power_sums, trace_rays
from .rules import unit_rule
from .states import cap_diagonals, key_distances, stripe_departures, stripe_distances

# A distance's rounding per photon, as a share of how far a region's states are from pure.
_DISTANCE_ERROR = 1.5 * ROUNDOFF


class Basis(NamedTuple):
    """The settings of one basis whose regions are not empty."""

    settings: list[int]
    """Their places in the run's list of intervals."""
    probability: list[float]
    """⟨1⟩ over Ω_j."""
    photon_statistics: Floats
    """p_{n|j}, indexed [j, n]."""
    tails: Floats
    """1 − Σ p_{n|j}, summed term by term."""
    noise: Floats
    """1 − λ_j."""
    distances: Floats
    """Trace distances, indexed [n, j, k]."""
    distance_error: float
    """An estimate of their absolute error, per photon."""
    singles_probability: float
    """What multiplies N q y1 in the reverse Kato bounds."""


class Statistics(NamedTuple):
    key: Basis
    test: Basis
    widest: int | None
    """The test setting whose error is bounded when there is no noise suppression."""
    rays: Rays
    """The key regions, the test regions, then any further parts of the test regions' union."""
    azimuth: float
    """Δφ."""


class Settings(Protocol):
    @property
    def settings(self) -> list[int]: ...
    @property
    def probability(self) -> list[float]: ...


class Regions(Protocol):
    """The part of Statistics that the channel model reads."""

    @property
    def key(self) -> Settings: ...
    @property
    def test(self) -> Settings: ...
    @property
    def rays(self) -> Rays: ...
    @property
    def azimuth(self) -> float: ...


def characterise(source: PassiveSource, options: PassiveOptions) -> Statistics:
    """Everything that the analysis needs of the source."""
    cutoff, azimuth = options.photon_cutoff, rounded(source.test_phi)
    cap, stripe = Band.of(True, source.key_cap), Band.of(False, source.test_theta)
    tested = [edges_of(interval) for interval in source.test_intervals]
    union = _union(tested)
    stripes = tested + [part for part in union if part not in tested]
    regions = [(cap, edges_of(interval)) for interval in source.key_intervals]
    regions += [(stripe, edges) for edges in stripes]
    rays = trace_rays(regions, rounded(source.nu_t), cutoff + 1)

    photons, masses = photon_masses(rays, cutoff)
    totals = masses.sum(axis=1)
    statistics = masses[:, : cutoff + 1] / totals[:, None]
    tails = masses[:, cutoff + 1 :].sum(axis=1) / totals
    probability, singles = totals.tolist(), masses[:, 1].tolist()

    keys = bisect_left(rays.regions, len(source.key_intervals))
    split = rays.starts[keys]
    diagonals = cap_diagonals(rays.share[:split], photons[:, :split], rays.starts[:keys])
    key = Basis(
        rays.regions[:keys],
        [2 * value for value in probability[:keys]],
        statistics[:keys],
        tails[:keys],
        2 * diagonals[1, 1],
        key_distances(diagonals),
        _DISTANCE_ERROR * cap.length,
        2 * math.fsum(singles[:keys]),
    )

    departures = stripe_departures(
        rays.share[split:], rays.cosine[split:], photons[:, split:], rays.starts[keys:] - split
    )
    noise = stripe_noise(departures, azimuth)
    covered, tests = stripe_share(azimuth), slice(keys, keys + len(tested))
    if options.noise_suppression:
        widest, parts = None, [stripes.index(part) for part in union]
        sampled = math.fsum(singles[keys + j] * (1 - noise.item(j)) for j in parts)
    else:
        widest = _widest(source.test_intervals)
        sampled = singles[keys + widest]
    test = Basis(
        list(range(len(tested))),
        [covered * value for value in probability[tests]],
        statistics[tests],
        tails[tests],
        noise[: len(tested)],
        stripe_distances(departures[: len(tested)], azimuth),
        _DISTANCE_ERROR * stripe.length**2,
        covered * sampled,
    )
    return Statistics(key, test, widest, rays, azimuth)


def stripe_share(azimuth: float) -> float:
    """⟨1⟩ over H and V, per weight of rays: both sides of the equator, and 4Δφ of 2π."""
    return 4 * azimuth / math.pi


def photon_masses(rays: Rays, cutoff: int) -> tuple[Floats, Floats]:
    """Each ray's unnormalised n-photon weight [n, ray], and ⟨e^−I I^n / n!⟩ as [region, n].

    The second runs on past the cut-off until the Poisson tail has converged.
    """
    count = series_length(max(rays.peaks.tolist()), cutoff + 1, 1)
    sums = power_sums(rays, np.exp(-rays.intensity), rays.relative, count)
    numbers, inverse_factorials = series_terms(count)
    scales = rays.peaks[:, None] ** numbers * inverse_factorials
    return sums[: cutoff + 1], np.add.reduceat(sums, rays.starts, axis=1).T * scales


def series_length(mean: float, first: int, stride: int) -> int:
    """The n from which mean^n / n! is negligible beside the term at n = `first`."""
    n, term = first, 1.0
    while term > ROUNDOFF / 4:
        n += 1
        term *= mean / n
    return n + (first - n) % stride


@cache
def series_terms(count: int) -> tuple[Floats, Floats]:
    """n and 1/n!, for n below `count`."""
    return np.arange(float(count)), np.array([1 / math.factorial(n) for n in range(count)])


def azimuth_deficits(azimuth: float, powers: Floats) -> Floats:
    """The mean of 1 − cos^k φ over a test region, for each of the rising powers k."""
    nodes, _, weights = unit_rule("plain", 10 + int(3 * azimuth * math.sqrt(powers[-1])))
    log_cosine = np.log1p(-2 * np.sin(nodes * (azimuth / 2)) ** 2)
    deficits: Floats = -(np.expm1(powers[:, None] * log_cosine) @ weights)
    return deficits


def stripe_noise(departures: Floats, azimuth: float) -> Floats:
    """1 − λ^test = 1 − ⟨sin θ⟩⟨cos φ⟩, by region."""
    # 1 − sin(Δφ)/Δφ by its series, which has converged by then for Δφ ≤ π/2.
    deficit = 0.0
    for order in range(22, 0, -2):
        deficit = azimuth * azimuth / (order * (order + 1)) * (1 - deficit)
    noise: Floats = deficit - (1 - deficit) * departures[:, 1, 0]
    return noise


def _union(intervals: list[Edges]) -> list[Edges]:
    """Disjoint intervals that cover the same intensities."""
    unit = math.lcm(*[edge[1] for edges in intervals for edge in edges])
    ordered = sorted(
        (lower[0] * unit // lower[1], upper[0] * unit // upper[1], lower, upper)
        for lower, upper in intervals
    )
    parts: list[Edges] = []
    reached = -1
    for start, end, lower, upper in ordered:
        if start > reached:
            parts.append((lower, upper))
        elif end > reached:
            parts[-1] = (parts[-1][0], upper)
        reached = max(reached, end)
    return parts


def _widest(intervals: Sequence[Interval]) -> int:
    sizes = [(upper - lower, upper) for lower, upper in intervals]
    return sizes.index(max(sizes))
