"""What the source sends into each key interval and test shell, by photon number."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from qkdcert.records import SharpRun
from qkdcert.records.numbers import refusal

from ..floats import Floats, complement, rounded
from ..passive.geometry import Band, edges_of
from ..passive.rays import Rays, trace_rays
from ..passive.source import photon_masses, stripe_noise, stripe_share
from ..passive.states import cap_diagonals, key_spectra, stripe_departures


class Basis(NamedTuple):
    settings: list[int]
    """The places of the intervals whose regions are not empty."""
    probability: list[float]
    """⟨1⟩ over Ω_j, for those."""
    photon_statistics: Floats
    """p_{n|j} for those, indexed [j, n]."""
    masses: Floats
    """K_{j,n} or T_{i,n} for all intervals, indexed [j, n]."""
    tails: Floats
    """K_{j,>} or T_{i,>}, summed term by term."""


class Emission(NamedTuple):
    key: Basis
    test: Basis
    key_spectra: Floats
    """The eigenvalues of σ_{j,n}^key, which all commute, indexed [n, k, j]."""
    test_moments: Floats
    """The moments that σ_{i,n}^H is linear in, indexed [i, n, k]."""
    test_noise: Floats
    """1 − λ_i^test."""
    rays: Rays
    azimuth: float
    """Δφ."""

    @property
    def shares(self) -> Floats:
        """q ⟨1⟩ of the key intervals, then of the shells."""
        bases = self.key, self.test
        return np.concatenate([basis.masses.sum(axis=1) + basis.tails for basis in bases])


def require_sharp(run: SharpRun) -> None:
    if not isinstance(run, SharpRun):
        raise refusal("run", type(run).__name__, "a run of the sharp passive analysis")


def emission_of(run: SharpRun, cutoff: int) -> Emission:
    source, azimuth = run.source, rounded(run.source.test_phi)
    cap, stripe = Band.of(True, source.key_cap), Band.of(False, source.test_theta)
    regions = [(cap, edges_of(interval)) for interval in source.key_intervals]
    regions += [(stripe, edges_of(shell)) for shell in run.test_shells]
    rays = trace_rays(regions, rounded(source.nu_t), cutoff + 1)
    photons, masses = photon_masses(rays, cutoff)

    def basis(count: int, settings: list[int], masses: Floats, covered: float, q: float) -> Basis:
        totals, sent = masses.sum(axis=1), np.zeros((count, masses.shape[1]))
        sent[settings] = masses * (covered * q)
        return Basis(
            settings,
            (covered * totals).tolist(),
            masses[:, : cutoff + 1] / totals[:, None],
            sent[:, : cutoff + 1],
            sent[:, cutoff + 1 :].sum(axis=1),
        )

    intervals, shells = len(source.key_intervals), len(source.test_intervals)
    keys = bisect_left(rays.regions, intervals)
    split, filled = rays.starts[keys], rays.regions[:keys]
    diagonals = np.zeros((cutoff + 1, cutoff + 1, intervals))
    diagonals[:, :, filled] = cap_diagonals(
        rays.share[:split], photons[:, :split], rays.starts[:keys]
    )
    departures = stripe_departures(
        rays.share[split:], rays.cosine[split:], photons[:, split:], rays.starts[keys:] - split
    )
    return Emission(
        basis(intervals, filled, masses[:keys], 2, complement(run.test_probability)),
        basis(
            shells,
            list(range(shells)),
            masses[keys:],
            stripe_share(azimuth),
            rounded(run.test_probability),
        ),
        key_spectra(diagonals),
        1 + departures,
        stripe_noise(departures, azimuth),
        rays,
        azimuth,
    )
