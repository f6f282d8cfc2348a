"""What the source sends into each key interval and test shell, by photon number."""

from bisect import bisect_left
from collections.abc import Sequence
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
    """The intervals of one basis whose regions are not empty."""

    settings: list[int]
    """Their places in the run's list."""
    probability: list[float]
    """⟨1⟩ over Ω_j."""
    photon_statistics: Floats
    """p_{n|j}, indexed [j, n]."""
    masses: Floats
    """K_{j,n} or T_{i,n}, indexed [j, n]."""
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

    def placed(self, key: Sequence[float], test: Sequence[float]) -> Floats:
        """A value for each interval of the run as one vector, without the empty intervals."""
        return np.array([*[key[j] for j in self.key.settings], *test], dtype=float)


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

    def basis(settings: list[int], masses: Floats, covered: float, chosen: float) -> Basis:
        totals, sent = masses.sum(axis=1), masses * (covered * chosen)
        return Basis(
            settings,
            (covered * totals).tolist(),
            masses[:, : cutoff + 1] / totals[:, None],
            sent[:, : cutoff + 1],
            sent[:, cutoff + 1 :].sum(axis=1),
        )

    keys = bisect_left(rays.regions, len(source.key_intervals))
    split, shells = rays.starts[keys], list(range(len(source.test_intervals)))
    departures = stripe_departures(
        rays.share[split:], rays.cosine[split:], photons[:, split:], rays.starts[keys:] - split
    )
    return Emission(
        basis(rays.regions[:keys], masses[:keys], 2, complement(run.test_probability)),
        basis(shells, masses[keys:], stripe_share(azimuth), rounded(run.test_probability)),
        key_spectra(cap_diagonals(rays.share[:split], photons[:, :split], rays.starts[:keys])),
        1 + departures,
        stripe_noise(departures, azimuth),
        rays,
        azimuth,
    )
