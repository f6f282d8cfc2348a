"""The inequality, and its drift c: whatever Eve and Bob measure, E[e^W] is at most 1 + c."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import arb, arb_mat

from qkdcert.records import Scores, SharpRun

from ..balls import ball, total
from ..passive.experiment import Counts
from ..passive.states import Block, Setting, eigenbasis

_ZERO = Fraction(0)


@dataclass(frozen=True)
class Basis:
    settings: Sequence[Setting | None]
    """None stands for an empty key interval."""
    share: arb
    """q, Bob's probability of this basis."""

    def weighted(self, weights: Sequence[Fraction], shift: Fraction = _ZERO) -> "Weighted":
        """Each setting with e^(weight + shift) − 1, times q."""
        pairs = zip(weights, self.settings, strict=True)
        return [(self.share * ball(w + shift).expm1(), each) for w, each in pairs if each]


@dataclass(frozen=True)
class Bet:
    """One of the two inequalities."""

    name: str
    scores: Scores
    s: Fraction
    r: Fraction
    drift: arb


Weighted = list[tuple[arb, Setting]]


def bets(run: SharpRun, key: Basis, test: Basis) -> list[Bet]:
    """For the single photons, and for the phase errors."""
    singles, phase = run.required_weights().singles, run.required_weights().phase
    both = ("singles", singles, -singles.scale, _ZERO), ("phase", phase, _ZERO, phase.scale)
    cutoff = run.analysis.photon_cutoff
    return [Bet(name, x, s, r, drift(key, test, x, s, r, cutoff)) for name, x, s, r in both]


def drift(key: Basis, test: Basis, scores: Scores, s: Fraction, r: Fraction, cutoff: int) -> arb:
    """A key detection scores s more with one photon, and r more again with a phase error."""
    a, b = key.weighted(scores.key), test.weighted(scores.test)
    right, wrong = (_trace(mixed(key.weighted(scores.key, x), 1)) for x in (s, s + r))
    singles = mixed(b, 1)
    terms = [
        vacuum_drift(_trace(mixed(a, 0)), _trace(mixed(b, 0))),
        single_drift(right, wrong, _trace(singles), 2 * singles[0][1]),
    ]
    for n in range(2, cutoff + 1):
        # σ^R is diagonal, and σ^L is σ^R in reverse order.
        diagonal = [row[k] for k, row in enumerate(mixed(a, n))]
        terms += (_positive((x + y) / 2) for x, y in zip(diagonal, diagonal[::-1], strict=True))
        # The states are positive, so this bounds Tr₊ too. In a box it is often the closer bound.
        without_negatives = total(_positive(x) * 2 * _trace(each.blocks[n]) for x, each in b)
        if not without_negatives.is_zero():
            terms.append(positive_trace(mixed(b, n)).min(without_negatives))
    return total(terms) + total(_positive(x) * each.tail * each.probability for x, each in a + b)


def excess(bet: Bet, counts: Counts, rounds: int, surprise: arb) -> arb:
    """S/t, where `surprise` is ln(1/ε)."""
    pairs = zip(bet.scores.key + bet.scores.test, counts.in_one_row, strict=True)
    score = total(ball(weight) * count for weight, count in pairs)
    return (score - rounds * bet.drift.log1p() - surprise) / ball(bet.scores.scale)


def vacuum_drift(key: arb, test: arb) -> arb:
    """c₀, from Σ a K₀ and Σ b T₀. Half of the vacuum's clicks are errors."""
    return _positive(key + test / 2)


def single_drift(right: arb, wrong: arb, test: arb, contrast: arb) -> arb:
    """c₁, from A(s), A(s + r), Σ b T₁ and Σ b T₁ λ."""
    return _positive((right + (test - contrast) / 2).max(wrong + (test + contrast) / 2))


def positive_trace(matrix: Block) -> arb:
    """Tr₊, the sum of a symmetric matrix's positive eigenvalues.

    For any B it is at least Σ (B_ii)₊. It is at most Σ (B_ii + Σ_{j≠i} |B_ij|)₊, as the diagonal
    matrix of those sums exceeds B. Both are tight for B = VᵀAV.
    """
    basis, stretch = eigenbasis(arb_mat(matrix))
    vectors = basis.transpose().tolist()
    # Sums of the entries themselves remember a box's variables, which Arb's matrices would not.
    images = [[_dot(row, vector) for row in matrix] for vector in vectors]
    rotated = [[_dot(image, vector) for vector in vectors] for image in images]
    bounds = (
        row[i] + arb(0).union(total(map(abs, row[:i] + row[i + 1 :])))
        for i, row in enumerate(rotated)
    )
    return total(map(_positive, bounds)) / stretch


def mixed(weighted: Weighted, n: int) -> Block:
    """Σ a_j K_{j,n} σ_{j,n}^R, or Σ b_i T_{i,n} σ_{i,n}^H. A setting has two regions."""
    places, doubled = range(n + 1), [(2 * x, each.blocks[n]) for x, each in weighted]
    return [[total(x * block[k][m] for x, block in doubled) for m in places] for k in places]


def _trace(matrix: Block) -> arb:
    return total(row[k] for k, row in enumerate(matrix))


def _dot(first: Iterable[arb], second: Iterable[arb]) -> arb:
    return total(x * y for x, y in zip(first, second, strict=True))


def _positive(value: arb) -> arb:
    return value.max(arb(0))
