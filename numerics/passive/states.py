"""The n-photon states of the regions, and their trace distances.

The states of one basis differ by little, so each is held as its departure from the pure state at
the region's centre. The small differences then keep their relative accuracy.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qkdcert.records.numbers import refusal

from ..floats import LARGEST_BATCH, Floats, Indices, finite_array, guarded

# Up to this many photons, all matrices are padded to one size and go to LAPACK in one call.
_PADDED_CUTOFF = 6
_SYMMETRY_TOLERANCE = 1e-12


class _Tables(NamedTuple):
    numbers: Floats
    binomials: Floats
    """C(n, k), indexed [n, k]."""
    others: Indices
    """n − k, or 0 where k > n."""
    amplitudes: Floats
    """√(C(n, k) C(n, l)) / 2^n, indexed [n, k, l]: the matrix of |H⟩^n."""
    imbalance: Indices
    """Where the moment of |n − k − l| lies in a flattened [n, k] table."""
    lag: Indices
    """|k − l|."""


@lru_cache(maxsize=8)
def _tables(cutoff: int) -> _Tables:
    numbers = np.arange(cutoff + 1)
    binomials = np.array([[float(math.comb(n, k)) for k in numbers] for n in numbers])
    n, row, column = np.ix_(numbers, numbers, numbers)
    return _Tables(
        numbers.astype(float),
        binomials,
        np.maximum(numbers[:, None] - numbers, 0),
        np.sqrt(binomials[:, :, None] * binomials[:, None, :]) * 0.5**n,
        n * (cutoff + 1) + np.minimum(abs(n - row - column), n),
        abs(numbers[:, None] - numbers),
    )


@lru_cache(maxsize=16)
def setting_pairs(count: int) -> tuple[Indices, Indices]:
    first, second = np.triu_indices(count, 1)
    return first, second


def _region_sums(terms: Callable[[slice], Floats], photons: Floats, starts: Indices) -> Floats:
    """Sums over each region's rays of terms [n, k, ray], weighted by photons [n, ray]."""
    if len(photons) * photons.size <= LARGEST_BATCH:
        return np.add.reduceat(terms(slice(None)) * photons[:, None], starts, axis=2)
    regions = [slice(*ends) for ends in pairwise([*starts, None])]
    return np.concatenate([terms(rays) @ photons[:, rays, None] for rays in regions], axis=2)


def cap_diagonals(share: Floats, photons: Floats, starts: Indices) -> Floats:
    """The diagonal of σ^R, indexed [n, k, region], from each ray's n-photon weight [n, ray]."""
    tables = _tables(len(photons) - 1)
    exponents = tables.numbers[:, None]
    right, left = (1 - share) ** exponents, share**exponents
    sums = _region_sums(
        lambda rays: right[:, rays].take(tables.others, axis=0) * left[:, rays], photons, starts
    )
    sums *= tables.binomials[:, :, None]
    diagonals: Floats = sums / sums.sum(axis=1, keepdims=True)
    return diagonals


def key_spectra(diagonals: Floats) -> Floats:
    """The diagonal of σ^key, the even mixture of σ^R and σ^L, indexed [n, k, region]."""
    tables = _tables(len(diagonals) - 1)
    mirrored = diagonals[np.arange(len(diagonals))[:, None], tables.others]
    spectra: Floats = (diagonals + mirrored) * (0.5 * (tables.binomials > 0))[:, :, None]
    return spectra


def key_distances(diagonals: Floats) -> Floats:
    """D(σ_j^key, σ_k^key), indexed [n, j, k]."""
    cutoff = len(diagonals) - 1
    departures = diagonals.copy()
    departures[:, 0] = -diagonals[:, 1:].sum(axis=1)
    # σ^L is σ^R read backward.
    tables = _tables(cutoff)
    mirrored = departures[np.arange(cutoff + 1)[:, None], tables.others]
    both = (departures + mirrored) * (tables.binomials > 0)[:, :, None]
    batch = max(1, LARGEST_BATCH // max(1, both[0].size * both.shape[2]))
    parts = [both[n : n + batch] for n in range(0, cutoff + 1, batch)]
    norms: Floats = np.concatenate([abs(p[..., None] - p[:, :, None]).sum(axis=1) for p in parts])
    return norms / 4


def log_sine(share: Floats, cosine: Floats) -> Floats:
    """ln sin θ, accurate both at the equator and at the pole."""
    logarithm: Floats = -0.5 * np.log1p(cosine * cosine / (4 * share * (1 - share)))
    return logarithm


def stripe_departures(share: Floats, cosine: Floats, photons: Floats, starts: Indices) -> Floats:
    """The mean of 2^n cos^(n+k)(θ/2) sin^(n−k)(θ/2), less 1, indexed [region, n, k].

    Over a ray and its mirror image that is sin^n θ − 1, plus sin^(n−k) θ times half the square of
    (1 + cos θ)^(k/2) − (1 − cos θ)^(k/2).
    """
    tables = _tables(len(photons) - 1)
    exponents = tables.numbers[:, None]
    logarithms = exponents * log_sine(share, cosine)
    contrast = np.expm1(exponents * (-0.5 * np.log1p(cosine / share)))
    spread = 0.5 * (1 + cosine) ** exponents * contrast * contrast
    sines, deficits = np.exp(logarithms), np.expm1(logarithms)[:, None]

    def terms(rays: slice) -> Floats:
        return sines[:, rays].take(tables.others, axis=0) * spread[:, rays] + deficits[:, :, rays]

    sums = _region_sums(terms, photons, starts)
    means: Floats = sums / np.add.reduceat(photons, starts, axis=1)[:, None]
    return means.transpose(2, 0, 1)


def _azimuth_means(tables: _Tables, half_width: float) -> Floats:
    """The mean of cos((k − l)φ), indexed [k, l]."""
    angles = [lag * half_width for lag in range(len(tables.lag))]
    return np.array([math.sin(angle) / angle if angle else 1.0 for angle in angles])[tables.lag]


def stripe_matrix(departures: Floats, half_width: float) -> Floats:
    """σ^H of one region, for the largest photon number in its departures [n, k]."""
    tables = _tables(len(departures) - 1)
    polar = 1 + departures.ravel()[tables.imbalance[-1]]
    matrix: Floats = tables.amplitudes[-1] * _azimuth_means(tables, half_width) * polar
    return matrix


def stripe_mixtures(moments: Floats, half_width: float) -> Floats:
    """Sums of σ^H, padded with zeros to [..., n, k, l], from sums of 1 + departures [..., n, k]."""
    tables = _tables(moments.shape[-1] - 1)
    polar = moments.reshape(*moments.shape[:-2], -1).take(tables.imbalance, axis=-1)
    matrices: Floats = tables.amplitudes * _azimuth_means(tables, half_width) * polar
    return matrices


def stripe_distances(departures: Floats, half_width: float) -> Floats:
    """D(σ_j^H, σ_k^H), indexed [n, j, k]."""
    count, size, _ = departures.shape
    tables = _tables(size - 1)
    first, second = setting_pairs(count)
    flat = departures.reshape(count, -1)
    factors = tables.amplitudes * _azimuth_means(tables, half_width)
    norms = np.zeros((size, len(first)))
    # One photon's states differ only off the diagonal, by half the difference of their λ.
    norms[1] = abs(flat[:, size][first] - flat[:, size][second]) * (2 * factors[1, 0, 1])
    if size <= _PADDED_CUTOFF + 1:
        differences = (flat[first] - flat[second]).take(tables.imbalance[2:], axis=1) * factors[2:]
        norms[2:] = abs(np.linalg.eigvalsh(differences)).sum(axis=2).T
    else:
        for n in range(2, size):
            matrices = flat[:, tables.imbalance[n, : n + 1, : n + 1]] * factors[n, : n + 1, : n + 1]
            for block in _mirror_blocks(matrices):
                norms[n] += abs(np.linalg.eigvalsh(block[first] - block[second])).sum(axis=1)
    distances = np.zeros((size, count, count))
    distances[:, first, second] = distances[:, second, first] = norms / 2
    return distances


def _mirror_blocks(matrices: Floats) -> tuple[Floats, Floats]:
    """The even and odd blocks of matrices that the exchange of R and L leaves alone."""
    size = matrices.shape[-1]
    half, most = size // 2, (size + 1) // 2
    mirrored = matrices[:, :, ::-1]
    even = matrices[:, :most, :most] + mirrored[:, :most, :most]
    # A middle basis state is its own mirror image.
    even[:, half:] *= math.sqrt(0.5)
    even[:, :, half:] *= math.sqrt(0.5)
    return even, matrices[:, :half, :half] - mirrored[:, :half, :half]


@guarded
def trace_distance(first: ArrayLike, second: ArrayLike) -> float:
    """D: half the sum of |eigenvalues| of the difference of two real symmetric matrices.

    >>> trace_distance([[1, 0], [0, 0]], [[0.5, 0], [0, 0.5]])
    0.5
    """
    matrices = finite_array(first, "first", 2), finite_array(second, "second", 2)
    size = len(matrices[0])
    for key, matrix in zip(("first", "second"), matrices, strict=True):
        if matrix.shape != (size, size) or not size:
            raise refusal(key, f"shape {matrix.shape}", "two square matrices of one size")
        if abs(matrix - matrix.T).max() > _SYMMETRY_TOLERANCE * abs(matrix).max():
            raise refusal(key, matrix.tolist(), "a symmetric matrix")
    return float(abs(np.linalg.eigvalsh(matrices[0] - matrices[1])).sum() / 2)
