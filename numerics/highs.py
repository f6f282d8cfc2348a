"""HiGHS as a source of vertices. Its status and its numbers are never used."""

import numpy as np

from .program import Goal, Program, Vertex

_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "solver": "simplex",
    # Presolve leaves no basis behind when it finds a program infeasible.
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}


def suggest_vertex(program: Program, goal: Goal) -> Vertex | None:
    """The vertex at which HiGHS stops, if it has one."""
    # Most runs never get here, and are spared the import.
    import highspy

    pattern, size = program.pattern, program.pattern.size
    model = highspy.HighsLp()
    model.num_col_, model.num_row_ = size, len(program.lower) - size
    model.col_cost_ = goal.sense * (np.arange(size) == goal.variable).astype(float)
    model.col_lower_, model.col_upper_ = program.lower[:size], program.upper[:size]
    model.row_lower_, model.row_upper_ = program.lower[size:], program.upper[size:]
    model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    model.a_matrix_.start_ = [start - size for start in pattern.starts[size:]]
    model.a_matrix_.index_ = pattern.columns[size:].tolist()
    model.a_matrix_.value_ = program.values[size:].tolist()

    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in _OPTIONS.items():
        solver.setOptionValue(name, value)
    solver.passModel(model)
    solver.run()
    basis = solver.getBasis()
    states = np.array([int(state) for state in (*basis.col_status, *basis.row_status)])
    rows = np.flatnonzero(states != int(highspy.HighsBasisStatus.kBasic))
    if not basis.valid or len(rows) != size:
        return None
    return Vertex(rows, np.where(states[rows] == int(highspy.HighsBasisStatus.kUpper), -1.0, 1.0))
