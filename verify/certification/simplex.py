"""A dual simplex in multiprecision floating point. Its answers are hints, never facts.

HiGHS stops at float64, and a key of 1e18 bits needs witnesses several times as long.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import arb, arb_mat

from ..checker.balls import total

SparseRow = tuple[list[tuple[int, arb]], arb]
"""The terms (variable, coefficient) and the limit of a·x ≤ b."""


@dataclass(frozen=True)
class Solution:
    multipliers: dict[int, arb]
    point: list[arb] | None
    """None if the rows are infeasible; the multipliers are then a Farkas vector."""


def minimise(
    costs: Sequence[arb], rows: Sequence[SparseRow], margin: arb, start: list[int] | None = None
) -> Solution | None:
    """Minimise costs·x over 0 ≤ x ≤ 1 and the rows. None if it does not converge.

    A vertex is a set of tight constraints, one per variable. It begins at `start`, or else at the
    box's best corner. Each step brings in a broken constraint and keeps optimality. Ties are broken
    by further costs of about `margin`, which rules out cycling in practice.
    """
    size, tolerance = len(costs), margin * margin
    box: list[SparseRow] = [([(i, arb(-1))], arb(0)) for i in range(size)]
    box += [([(i, arb(1))], arb(1)) for i in range(size)]
    constraints = [*rows, *box]
    corner = [len(rows) + i + size * bool(cost < 0) for i, cost in enumerate(costs)]
    tight, inverse = list(start or corner), _inverse([constraints[k] for k in start or corner])
    if not inverse[0, 0].is_finite():
        return minimise(costs, rows, margin)
    weights = (-arb_mat([list(costs)]) * inverse).mid().entries()
    for i in range(size):
        weights[i] += (margin * arb(i + 2).sqrt().log()).mid()
        if weights[i] < 0:
            # The opposite side is optimal. It lies beyond the box, so it will leave again.
            terms, _ = constraints[tight[i]]
            tight[i], weights[i] = len(constraints), -weights[i]
            constraints.append(([(j, -a) for j, a in terms], total(abs(a) for _, a in terms) + 1))
            for j in range(size):
                inverse[j, i] = -inverse[j, i]
    # Most pairwise rows never matter, so only those that were once broken are watched.
    watched = set(range(len(rows), len(rows) + len(box))).union(tight)

    for _ in range(200 * size + 1000):
        point = (inverse * arb_mat([[constraints[k][1]] for k in tight])).mid().entries()
        broken = _excesses(constraints, watched.difference(tight), point, tolerance)
        if not broken:
            unseen = set(range(len(rows))) - watched
            broken = _excesses(constraints, unseen, point, tolerance)
            watched.update(sorted(broken, key=broken.__getitem__, reverse=True)[: 2 * size])
        if not broken:
            return Solution(_on_rows(tight, weights, len(rows)), point)
        entering = max(broken, key=broken.__getitem__)
        dense = arb_mat(1, size)
        for variable, coefficient in constraints[entering][0]:
            dense[0, variable] = coefficient
        shares = (dense * inverse).mid().entries()
        ratios = {i: (weights[i] / s).mid() for i, s in enumerate(shares) if s > tolerance}
        if not ratios:
            ray = [*(-share for share in shares), arb(1)]
            return Solution(_on_rows([*tight, entering], ray, len(rows)), None)
        leaving = min(ratios, key=ratios.__getitem__)
        step, pivot = ratios[leaving], shares[leaving]
        weights = [(w - step * s).mid() for w, s in zip(weights, shares, strict=True)]
        weights[leaving], tight[leaving] = step, entering
        shares[leaving] = pivot - 1
        column = arb_mat([[inverse[i, leaving] / pivot] for i in range(size)])
        inverse = (inverse - column * arb_mat([shares])).mid()
    return None


def _inverse(tight: Sequence[SparseRow]) -> arb_mat:
    """Not finite if the constraints are dependent."""
    matrix, identity = arb_mat(len(tight), len(tight)), arb_mat(len(tight), len(tight))
    for i, (terms, _) in enumerate(tight):
        identity[i, i] = 1
        for variable, coefficient in terms:
            matrix[i, variable] = coefficient
    return matrix.solve(identity, nonstop=True, algorithm="approx")


def _excesses(
    constraints: Sequence[SparseRow], chosen: set[int], point: list[arb], tolerance: arb
) -> dict[int, arb]:
    excesses = {}
    for k in sorted(chosen):
        terms, limit = constraints[k]
        excess = -limit
        for variable, coefficient in terms:
            excess += coefficient * point[variable]
        if excess > tolerance:
            excesses[k] = excess.mid()
    return excesses


def _on_rows(indices: list[int], weights: list[arb], count: int) -> dict[int, arb]:
    return {k: w for k, w in sorted(zip(indices, weights, strict=True)) if k < count and w > 0}
