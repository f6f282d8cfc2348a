"""Quadrature nodes for many regions at once.

Along a ray, cos u and cos v move on a hyperbola: √t cos u = √(cos θ) sinh τ and
√(1 − t) cos v = √(cos θ) cosh τ. The phases' uniform measure 4 du dv / π² becomes
2 dt dτ / (π² t (1 − t)), which is flat in τ, and z is entire in τ. So a plain Gauss rule serves
every ray, however near it comes to the side or the corner of the square.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..floats import LARGEST_BATCH, Floats, Indices
from .geometry import Band, Edges, edge_sizes
from .rules import panels, unit_rule


class Rays(NamedTuple):
    """The rays of the regions that are not empty, region after region."""

    regions: list[int]
    """Which of the requested regions these are."""
    starts: Indices
    """Each region's first ray."""
    peaks: Floats
    """Each region's upper edge, as an intensity."""
    share: Floats
    """t = sin²(θ/2), by ray."""
    cosine: Floats
    """cos θ, by ray."""
    weight: Floats
    """The probability that a ray stands for, over all φ and on one side of the equator."""
    node_weights: Floats
    """How a ray's weight is split over its nodes."""
    intensity: Floats
    """I, indexed [node, ray]."""
    relative: Floats
    """I over the region's peak, whose powers do not underflow."""


def trace_rays(regions: Sequence[tuple[Band, Edges]], nu_t: float, degree: int) -> Rays:
    """Nodes that integrate e^−I times polynomials of this degree in sin²u and sin²v."""
    steepness = degree + 8 * nu_t
    extra = int(math.sqrt(steepness) * 2.5 - 6) if steepness > 8 else 0
    filled, starts, peaks, counts, rules = [], [], [], [], []
    table: list[float] = []
    total, nearest = 0, 1.0
    for index, (band, edges) in enumerate(regions):
        lower, upper, width = edge_sizes(edges)
        fans = band.fans(edges, lower, upper, width)
        if fans:
            filled.append(index)
            starts.append(total)
            peaks.append(2 * nu_t * upper)
            nearest = min(nearest, band.length + band.last_cosine + (2 - upper))
        for fan in fans:
            for before, length, after, rule in panels(fan, lower, extra):
                table += (
                    *(fan.start + before, fan.lower_gap + lower * before),
                    *(fan.upper_gap + fan.upper * before, length, lower * length),
                    *(fan.upper * length, fan.last_cosine + 2 * after, lower, upper, width),
                )
                rules.append(rule)
                counts.append(rule.shape[1])
                total += rule.shape[1]

    columns = np.array(table).reshape(-1, 10).T.repeat(counts, axis=1)
    across, rest, across_weights = np.concatenate(rules or [np.empty((3, 0))], axis=1)
    # t and the two gaps rise linearly across a panel.
    linear = columns[:3] + columns[3:6] * across
    t, gaps = linear[0], linear[1:]
    cosine = columns[6] + 2 * columns[3] * rest
    lowers, uppers, widths = columns[7:]
    c = 1 - t
    product = c * t

    cos_u, cos_v = np.sqrt(gaps), np.sqrt((cosine + t * gaps) / c)
    crossed = np.minimum(widths, gaps[0] / c)
    sweep = np.arcsinh(np.sqrt(product) * crossed / (cos_u[0] * cos_v[1] + cos_u[1] * cos_v[0]))
    first = np.arcsinh(np.sqrt(t / cosine) * cos_u[0])

    along, _, node_weights = unit_rule("plain", _ray_nodes(nu_t, degree, nearest))
    step = along[:, None] * sweep
    z = np.sinh(step)
    z *= np.sinh(2 * first - step)
    z *= cosine / product
    z += lowers
    weight = (2 / math.pi**2) * columns[3] * across_weights * (sweep / product)
    return Rays(
        filled,
        np.array(starts, dtype=np.intp),
        np.array(peaks),
        t,
        cosine,
        weight,
        node_weights,
        2 * nu_t * z,
        z / uppers,
    )


def _ray_nodes(nu_t: float, degree: int, nearest: float) -> int:
    """Enough nodes along a ray for 14 digits, as fitted to rules of twice the size.

    A region that keeps within `nearest` of the square's corner has rays that are long in τ.
    """
    stretch = math.sqrt(max(1.0, (5 - math.log(nearest)) / 9))
    return int((14 + math.sqrt(225 * nu_t + 18 * degree) + 2.5 * nu_t) * stretch)


def power_sums(rays: Rays, factor: Floats, base: Floats, count: int) -> Floats:
    """The integrals of factor · base^n along each ray, indexed [n, ray], for n below `count`."""
    if count * base.size > LARGEST_BATCH:
        batch = max(1, LARGEST_BATCH // base.size)
        parts = []
        for done in range(0, count, batch):
            parts.append(_batch_sums(rays, factor * base**done, base, min(batch, count - done)))
        return np.concatenate(parts)
    return _batch_sums(rays, factor, base, count)


def _batch_sums(rays: Rays, factor: Floats, base: Floats, count: int) -> Floats:
    powers = np.empty((count, *base.shape))
    powers[0] = factor
    done = 1
    while done < count:
        if done > 1:
            base = base * base
        np.multiply(powers[: min(done, count - done)], base, out=powers[done : 2 * done])
        done *= 2
    sums: Floats = rays.node_weights @ powers
    sums *= rays.weight
    return sums
