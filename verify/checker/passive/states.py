"""The n-photon states of one setting, and the trace distances between settings."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import combinations

from flint import acb, acb_mat, arb, arb_mat, ctx

from ..balls import Undecided, total
from .source import Region

_SPARE_BITS = 32
Block = list[list[arb]]


@dataclass(frozen=True)
class Setting:
    """One intensity interval of one basis."""

    region: Region
    probability: arb
    photon_statistics: list[arb]
    tail: arb
    """1 − Σ p_n."""
    states: list[arb_mat]
    """σ_{j,n}^key, or σ_{j,n}^H."""
    lambda_factor: arb
    blocks: Sequence[Block] = ()
    """⟨e^−I Iⁿ/n! |n⟩⟨n|⟩ over Ω^R or Ω^H. Unlike `states`, they remember a box's variables."""

    @property
    def singles_probability(self) -> arb:
        return self.probability * self.photon_statistics[1]


def setting(region: Region, cutoff: int) -> Setting:
    beyond, *entries = region.integrals(partial(_integrals, cutoff=cutoff))
    traces, states, blocks = [], [], []
    for size in range(1, cutoff + 2):
        block, entries = entries[: size * size], entries[size * size :]
        traces.append(total(block[:: size + 1]))
        blocks.append([block[k * size : (k + 1) * size] for k in range(size)])
        inverse = 1 / traces[-1]
        states.append(arb_mat(size, size, [entry * inverse for entry in block]))
    whole = beyond + total(traces)
    shares = 2 * whole, [trace / whole for trace in traces], beyond / whole
    if region.azimuth is not None:
        return Setting(region, *shares, states, 2 * states[1][0, 1], blocks)
    return Setting(region, *shares, list(map(_both_caps, states)), 2 * states[1][0, 0] - 1, blocks)


def _integrals(region: Region, cutoff: int) -> list[arb]:
    """The probability beyond the cut-off, and the entries of the Fock blocks."""
    blocks = region.fock_blocks(cutoff)
    within = total(row[k] for block in blocks for k, row in enumerate(block))
    entries = (entry for block in blocks for row in block for entry in row)
    return [region.probability - within, *entries]


def _both_caps(state: arb_mat) -> arb_mat:
    """(σ^R + σ^L)/2, where σ^L has the entries of σ^R in reverse order."""
    mirrored = arb_mat(state.nrows(), state.ncols(), state.entries()[::-1])
    return (state + mirrored) / 2


def trace_distances(
    settings: Sequence[Setting | None], cutoff: int, first_distinct: int
) -> list[list[list[arb | None]]]:
    """D indexed [n][j][k]. Below `first_distinct` photons all settings have the same state."""
    zero = arb(0)
    tables: list[list[list[arb | None]]] = [
        [[zero if first and second else None for second in settings] for first in settings]
        for _ in range(cutoff + 1)
    ]
    for (j, first), (k, second) in combinations(enumerate(settings), 2):
        if first and second and first is not second:
            for n in range(first_distinct, cutoff + 1):
                distance = trace_distance(first.states[n], second.states[n])
                tables[n][j][k] = tables[n][k][j] = distance
    return tables


def trace_distance(first: arb_mat, second: arb_mat) -> arb:
    """Half the trace norm of the difference A.

    Any B has Σ|B_ii| ≤ ‖B‖₁ ≤ Σ|B_ij|, which is tight for B = VᵀAV.
    """
    difference = first - second
    basis, stretch = eigenbasis(difference)
    rotated = basis.transpose() * difference * basis
    diagonal = total(abs(rotated[i, i]) for i in range(rotated.nrows()))
    return diagonal.union(total(map(abs, rotated.entries()))) / stretch / 2


def eigenbasis(matrix: arb_mat) -> tuple[arb_mat, arb]:
    """V, and a ball that holds the ratio of each eigenvalue of VᵀAV to its own in any A = Aᵀ.

    By Ostrowski's theorem that is 1 ± δ, if ‖VᵀV − 1‖ ≤ δ < 1. V has approximate eigenvectors of
    the matrix, which are not trusted.
    """
    basis = _eigenvector_hint(matrix)
    defect = total(map(abs, (basis.transpose() * basis - _identity(matrix.nrows())).entries()))
    if not defect < 1:
        raise Undecided("the eigenvectors of a Fock matrix are too inexact")
    return basis, 1 + arb(0, 1) * defect


@cache
def _identity(size: int) -> arb_mat:
    return arb_mat([[int(i == j) for j in range(size)] for i in range(size)])


def _eigenvector_hint(matrix: arb_mat) -> arb_mat:
    size, entries = matrix.nrows(), matrix.mid().entries()
    if not all(entry.is_finite() for entry in entries):
        raise Undecided("a Fock matrix is unbounded")
    if all(entry.is_zero() for i, entry in enumerate(entries) if i % (size + 1)):
        return _identity(size)
    # A state's even and odd vectors do not mix, and two halves take a quarter of the time.
    parts = [_identity(size)]
    if matrix.overlaps(arb_mat(size, size, matrix.entries()[::-1])):
        parts = [_mirror_basis(size, sign) for sign in (1, -1)]
    blocks = [part * _eigenvectors(part.transpose() * matrix * part) for part in parts]
    return arb_mat([row for each in blocks for row in each.transpose().tolist()]).transpose().mid()


def _mirror_basis(size: int, sign: int) -> arb_mat:
    basis = arb_mat(size, (size + (sign > 0)) // 2)
    for k in range(basis.ncols()):
        basis[k, k] = arb(1 + (2 * k + 1 < size)).rsqrt()
        basis[size - 1 - k, k] = sign * basis[k, k]
    return basis


def _eigenvectors(matrix: arb_mat) -> arb_mat:
    # More bits than the matrix has would be wasted.
    accuracy = max(matrix.entries(), key=arb.abs_upper).rel_accuracy_bits()
    with ctx.workprec(min(ctx.prec, max(accuracy, 0) + _SPARE_BITS)):
        _, vectors = acb_mat((matrix + matrix.transpose()).mid()).eig(
            right=True, algorithm="approx"
        )
    columns: list[arb_mat] = []
    for column in vectors.transpose().tolist():
        # Remove the arbitrary phase. Rounding can make a cluster's columns complex conjugates,
        # which Re + Im keeps apart. Then make them orthogonal.
        turn = acb(1, -1) / max(column, key=acb.abs_upper)
        vector = arb_mat([[(entry * turn).real] for entry in column]).mid()
        for other in columns:
            vector = (vector - other * (other.transpose() * vector)).mid()
        columns.append((vector * (vector.transpose() * vector)[0, 0].rsqrt()).mid())
    return arb_mat([column.entries() for column in columns]).transpose()
