"""The n-photon states of a region in the basis |n−k, k⟩, and trace distances between them."""

import threading
from collections.abc import Sequence
from itertools import combinations
from math import comb
from typing import Any

import gmpy2
import mpmath

from qkdcert.records import PassiveSource
from qkdcert.records.numbers import refusal

from ..arguments import listed, rational
from ..precision import (
    DEFAULT_DIGITS,
    Mpf,
    Rational,
    Real,
    Unresolved,
    deliver,
    from_mpf,
    real,
    to_mpf,
    working_bits,
)
from .integrals import Averages
from .source import KEY_REGIONS, PHOTON_NUMBER, azimuthal_mean, of_region

Matrix = Sequence[Sequence[Real]]
Distances = tuple[tuple[tuple[Any, ...], ...], ...]

# A matrix that was built in float64 is symmetric only up to its rounding.
_ASYMMETRY = gmpy2.mpq(1, 10**12)
_private = threading.local()


def state(source: PassiveSource, region: str, averages: Averages, n: int) -> Matrix:
    """σ_n of a region."""
    north = [entry / averages.photon_statistics[n] for entry in averages.polarisation[n]]
    south = north[::-1]
    both = [(first + second) / 2 for first, second in zip(north, south, strict=True)]
    polar = {"R": north, "L": south}.get(region, both)
    azimuthal = [_coherence(source, region, harmonic) for harmonic in range(n + 1)]
    roots = [gmpy2.sqrt(real(comb(n, k))) for k in range(n + 1)]
    return tuple(
        tuple(roots[j] * roots[k] * polar[j + k] * azimuthal[abs(j - k)] for k in range(n + 1))
        for j in range(n + 1)
    )


def _coherence(source: PassiveSource, region: str, harmonic: int) -> Real:
    """The mean of e^(i·harmonic·φ) over the region."""
    if region in KEY_REGIONS:
        return real(0 if harmonic else 1)
    sign = {"H": 1, "V": -1, "test": 0}[region] if harmonic % 2 else 1
    return sign * azimuthal_mean(harmonic, source)


def half_trace_norm(matrix: Matrix) -> Real:
    """Half the sum of the absolute eigenvalues of a symmetric matrix."""
    return gmpy2.fsum(map(abs, spectrum(matrix))) / 2


def spectrum(matrix: Matrix) -> list[Real]:
    """The eigenvalues of a symmetric matrix, in no order."""
    return [value for block in _blocks(matrix) for value in _eigenvalues(block)]


def _blocks(matrix: Matrix) -> list[Matrix]:
    """Smaller matrices with the same eigenvalues, where the states' symmetries give them."""
    size = len(matrix)
    if not any(matrix[j][k] for j, k in combinations(range(size), 2)):
        return [[[matrix[k][k]]] for k in range(size)]
    if any(list(matrix[j]) != list(matrix[-1 - j])[::-1] for j in range(size)):
        return [matrix]
    # Swapping R and L leaves the matrix alone, so the even and odd vectors do not mix.
    pairs = range(size // 2)
    even = [[matrix[j][k] + matrix[j][-1 - k] for k in pairs] for j in pairs]
    odd = [[matrix[j][k] - matrix[j][-1 - k] for k in pairs] for j in pairs]
    if size % 2:
        middle = matrix[size // 2]
        border = [gmpy2.sqrt(real(2)) * middle[k] for k in pairs]
        even = [[*even[j], border[j]] for j in pairs] + [[*border, middle[size // 2]]]
    return [even, odd]


def _eigenvalues(matrix: Matrix) -> list[Real]:
    if len(matrix) == 1:
        return [matrix[0][0]]
    # A context for each thread, because the precision of mpmath's own is shared by all.
    if not hasattr(_private, "context"):
        _private.context = mpmath.MPContext()
    context = _private.context
    with context.workprec(working_bits()):
        entries = context.matrix([[context.convert(to_mpf(x)) for x in row] for row in matrix])
        return [real(from_mpf(x)) for x in context.eigsy(entries, eigvals_only=True)]


def pairwise_distances(
    source: PassiveSource, region: str, settings: Sequence[Averages | None], cutoff: int
) -> Distances:
    """D(σ_{j,n}, σ_{k,n}) as [n][j][k], for the region "key" or "H"; None for an empty setting."""
    present = {j: averages for j, averages in enumerate(settings) if averages is not None}
    indices = range(len(settings))
    intervals = source.key_intervals if region == "key" else source.test_intervals
    # The vacuum is the same in every setting, and so is the key basis's one photon, 1/2.
    first_distinct = 2 if region == "key" else 1
    tables = []
    for n in range(cutoff + 1):
        table = {(j, k): real(0) for j in present for k in present}
        if n >= first_distinct:
            states = {j: state(source, region, averages, n) for j, averages in present.items()}
            for j, k in combinations(present, 2):
                if intervals[j] != intervals[k]:
                    table[j, k] = table[k, j] = half_trace_norm(_difference(states[j], states[k]))
                    if not table[j, k]:
                        raise Unresolved
        tables.append(tuple(tuple(table.get((j, k)) for k in indices) for j in indices))
    return tuple(tables)


def _difference(first: Matrix, second: Matrix) -> Matrix:
    return [[x - y for x, y in zip(*rows, strict=True)] for rows in zip(first, second, strict=True)]


def fock_matrix(
    source: PassiveSource,
    region: str,
    interval: object,
    photons: int,
    *,
    digits: int = DEFAULT_DIGITS,
) -> tuple[tuple[Mpf, ...], ...]:
    """The rows of σ_n, the region's state with n photons, in the basis |n−k, k⟩."""
    n = PHOTON_NUMBER(photons, "photons")
    return tuple(
        of_region(source, region, interval, n, lambda mean: state(source, region, mean, n), digits)
    )


def _symmetric(value: object, key: str, size: int | None = None) -> list[list[Rational]]:
    rows = listed(value, key, size)
    matrix = [[rational(x, key) for x in listed(row, f"{key}'s rows", len(rows))] for row in rows]
    if not matrix:
        raise refusal(key, value, "a matrix with at least one row")
    allowance = _ASYMMETRY * max(abs(entry) for row in matrix for entry in row)
    for j, k in combinations(range(len(matrix)), 2):
        if abs(matrix[j][k] - matrix[k][j]) > allowance:
            raise refusal(key, rows, "a real symmetric matrix")
        matrix[j][k] = matrix[k][j] = (matrix[j][k] + matrix[k][j]) / 2
    return matrix


def trace_distance(first: object, second: object, *, digits: int = DEFAULT_DIGITS) -> Mpf:
    """D between two real symmetric matrices, whose entries are taken as exact.

    >>> print(trace_distance([[1, 0], [0, 0]], [[0.5, 0.5], [0.5, 0.5]]))
    0.707106781186548
    """
    minuend = _symmetric(first, "first")
    difference = _difference(minuend, _symmetric(second, "second", len(minuend)))
    return deliver(lambda: half_trace_norm([list(map(real, row)) for row in difference]), digits)
