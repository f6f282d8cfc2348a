"""The source's statistics over one region at a time, for callers who want a single stage."""

from collections.abc import Sequence

import numpy as np

from qkdcert.records import PassiveSource, exact
from qkdcert.records.limits import MAX_PHOTON_CUTOFF
from qkdcert.records.numbers import refusal
from qkdcert.records.rules import integer

from ..floats import Floats, Real, guarded, rounded
from .geometry import Band, edges_of
from .rays import Rays, trace_rays
from .source import photon_masses, stripe_noise, stripe_share
from .states import cap_diagonals, stripe_departures, stripe_matrix

_CAPS = ("R", "L", "key")
_STRIPES = ("H", "V", "test")
_PHOTONS = integer(0, MAX_PHOTON_CUTOFF)


def _rays(source: PassiveSource, region: str, interval: Sequence[Real], degree: int) -> Rays:
    if not isinstance(source, PassiveSource):
        raise refusal("source", type(source).__name__, "the source of a passive run")
    if not isinstance(region, str) or region not in _CAPS + _STRIPES:
        raise refusal("region", region, ", ".join(_CAPS + _STRIPES))
    allowed = "(lower, upper) with 0 <= lower < upper <= 1"
    if not isinstance(interval, tuple | list | np.ndarray) or len(interval) != 2:
        raise refusal("interval", interval, allowed)
    lower, upper = (exact(edge, "interval") for edge in interval)
    if not 0 <= lower < upper <= 1:
        raise refusal("interval", interval, allowed)
    polar = region in _CAPS
    band = Band.of(polar, source.key_cap if polar else source.test_theta)
    return trace_rays([(band, edges_of((lower, upper)))], rounded(source.nu_t), degree)


def _conditional(
    source: PassiveSource, region: str, interval: Sequence[Real], cutoff: int
) -> tuple[Rays, Floats, Floats]:
    rays = _rays(source, region, interval, cutoff)
    if not rays.regions:
        raise refusal("interval", interval, "an interval that the polar cap reaches")
    return rays, *photon_masses(rays, cutoff)


@guarded
def region_probability(source: PassiveSource, region: str, interval: Sequence[Real]) -> float:
    """⟨1⟩ over "R", "L", "H", "V", "key" (R ∪ L) or "test" (H ∪ V), for an interval of I/4νt."""
    weight = float(_rays(source, region, interval, 0).weight.sum())
    single = weight if region in _CAPS else weight * stripe_share(rounded(source.test_phi)) / 2
    return 2 * single if region in ("key", "test") else single


@guarded
def photon_statistics(
    source: PassiveSource, region: str, interval: Sequence[Real], cutoff: int
) -> tuple[float, ...]:
    """p_0 ... p_cutoff, given that the region was post-selected."""
    cutoff = _PHOTONS(cutoff, "cutoff")
    masses = _conditional(source, region, interval, cutoff)[2][0]
    return tuple((masses[: cutoff + 1] / masses.sum()).tolist())


@guarded
def lambda_factor(source: PassiveSource, region: str, interval: Sequence[Real]) -> float:
    """λ^key of a polar cap, or λ^test of an equatorial region."""
    rays, photons, _ = _conditional(source, region, interval, 1)
    if region in _CAPS:
        return float(photons[1] @ rays.cosine / photons[1].sum())
    departures = stripe_departures(rays.share, rays.cosine, photons, rays.starts)
    return float(1 - stripe_noise(departures, rounded(source.test_phi))[0])


@guarded
def fock_matrix(
    source: PassiveSource, region: str, interval: Sequence[Real], photons: int
) -> Floats:
    """The region's n-photon state, real and symmetric in the basis |n − k, k⟩."""
    photons = _PHOTONS(photons, "photons")
    rays, weights, _ = _conditional(source, region, interval, photons)
    if region in _CAPS:
        state = np.diag(cap_diagonals(rays.share, weights, rays.starts)[-1, :, 0])
        opposite = state[::-1, ::-1].copy()
    else:
        departures = stripe_departures(rays.share, rays.cosine, weights, rays.starts)
        state = stripe_matrix(departures[0], rounded(source.test_phi))
        signs = (-1.0) ** np.arange(photons + 1)
        opposite = state * np.outer(signs, signs)
    if region in ("key", "test"):
        return (state + opposite) / 2
    return state if region in ("R", "H") else opposite
