"""HiGHS's optimal vertex, as a start that spares a large program most of its steps."""

from collections.abc import Sequence
from itertools import accumulate

import highspy
from flint import arb

from .simplex import SparseRow

_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "solver": "simplex",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}


def tight_constraints(costs: Sequence[arb], rows: Sequence[SparseRow]) -> list[int] | None:
    """Numbered as `minimise` does: the rows, the lower bounds, the upper bounds."""
    size, model = len(costs), highspy.HighsLp()
    model.num_col_, model.num_row_ = size, len(rows)
    model.col_cost_ = list(map(float, costs))
    model.col_lower_, model.col_upper_ = [0.0] * size, [1.0] * size
    model.row_lower_ = [-highspy.kHighsInf] * len(rows)
    model.row_upper_ = [float(limit) for _, limit in rows]
    model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    model.a_matrix_.start_ = list(accumulate((len(terms) for terms, _ in rows), initial=0))
    model.a_matrix_.index_ = [variable for terms, _ in rows for variable, _ in terms]
    model.a_matrix_.value_ = [float(value) for terms, _ in rows for _, value in terms]

    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, option in _OPTIONS.items():
        solver.setOptionValue(name, option)
    solver.passModel(model)
    solver.run()
    basis, states = solver.getBasis(), highspy.HighsBasisStatus
    tight = [k for k, state in enumerate(basis.row_status) if state != states.kBasic]
    for i, state in enumerate(basis.col_status):
        if state != states.kBasic:
            tight.append(len(rows) + i + size * (state == states.kUpper))
    return tight if basis.valid and len(tight) == size else None
