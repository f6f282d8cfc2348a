"""HiGHS's optimal vertex, as a start that spares a large program most of its steps."""

from collections.abc import Sequence
from itertools import accumulate

import highspy
import numpy as np
from flint import arb

from qkdcert.numerics.highs import final_basis

from .simplex import SparseRow

_SAME_LENGTH = 1 + 1e-13

_FloatRow = tuple[list[tuple[int, float]], float]


def tight_constraints(costs: Sequence[arb], rows: Sequence[SparseRow]) -> list[int] | None:
    """Numbered as `minimise` does: the rows, the lower bounds, the upper bounds."""
    size, model = len(costs), highspy.HighsLp()
    floats = [([(i, float(a)) for i, a in terms], float(limit)) for terms, limit in rows]
    numbers = _without_shortcuts(floats, size)
    kept = [floats[k] for k in numbers]
    model.num_col_, model.num_row_ = size, len(kept)
    model.col_cost_ = list(map(float, costs))
    model.col_lower_, model.col_upper_ = [0.0] * size, [1.0] * size
    model.row_lower_ = [-highspy.kHighsInf] * len(kept)
    model.row_upper_ = [limit for _, limit in kept]
    model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    model.a_matrix_.start_ = list(accumulate((len(terms) for terms, _ in kept), initial=0))
    model.a_matrix_.index_ = [variable for terms, _ in kept for variable, _ in terms]
    model.a_matrix_.value_ = [value for terms, _ in kept for _, value in terms]

    basis, states = final_basis(model, presolve="choose"), highspy.HighsBasisStatus
    tight = [numbers[k] for k, state in enumerate(basis.row_status) if state != states.kBasic]
    for i, state in enumerate(basis.col_status):
        if state != states.kBasic:
            tight.append(len(rows) + i + size * (state == states.kUpper))
    return tight if basis.valid and len(tight) == size else None


def _without_shortcuts(rows: Sequence[_FloatRow], size: int) -> list[int]:
    """The numbers of all rows but each x − z ≤ d that some x − y and y − z imply.

    Trace distances often add up exactly. In floats such rows tie, but each is tightened by a
    margin, so the two short ones bind.
    """
    pairs, limits = {}, np.full((size, size), np.inf)
    for k, (terms, limit) in enumerate(rows):
        if [a for _, a in terms] == [1, -1] and limit > 0:
            pairs[k] = terms[0][0], terms[1][0]
            limits[pairs[k]] = limit
    detours = np.array([(row[:, None] + limits).min(axis=0) for row in limits])
    implied = detours <= limits * _SAME_LENGTH
    return [k for k in range(len(rows)) if k not in pairs or not implied[pairs[k]]]
