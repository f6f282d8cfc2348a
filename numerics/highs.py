"""HiGHS as a source of vertices. Its status and its numbers are never used."""

from collections.abc import Callable
from concurrent.futures import Future
from contextvars import copy_context
from threading import Thread
from typing import Any, TypeVar

import numpy as np

from .program import Goal, Program, Vertex

OPTIONS: dict[str, float] = {"threads": 1, "small_matrix_value": 1e-12}
"""For every use of HiGHS. Its simplex method needs no workers."""
_FOR_A_BASIS: dict[str, bool | float | str] = {
    "output_flag": False,
    "solver": "simplex",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
}

_Value = TypeVar("_Value")


def in_own_thread(solve: Callable[[], _Value]) -> _Value:
    """Leaves the caller's HiGHS alone, and owes nothing to it.

    HiGHS's "global" scheduler belongs to a thread, and ends with it. The first solve there fixes
    the number of workers, and any later one that asks for another number fails.
    """
    outcome: Future[_Value] = Future()

    def work() -> None:
        try:
            outcome.set_result(solve())
        except BaseException as error:
            outcome.set_exception(error)

    # An executor would refuse the work once the main thread has ended.
    thread = Thread(target=copy_context().run, args=(work,))
    thread.start()
    thread.join()
    return outcome.result()


def final_basis(model: Any, *, presolve: str) -> Any:
    """The HighsBasis at which the simplex method stops on a HighsLp."""
    import highspy

    def solve() -> Any:
        solver = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in (OPTIONS | _FOR_A_BASIS | {"presolve": presolve}).items():
            solver.setOptionValue(name, value)
        solver.passModel(model)
        solver.run()
        return solver.getBasis()

    return in_own_thread(solve)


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

    # Presolve leaves no basis behind when it finds a program infeasible.
    basis = final_basis(model, presolve="off")
    states = np.array([int(state) for state in (*basis.col_status, *basis.row_status)])
    rows = np.flatnonzero(states != int(highspy.HighsBasisStatus.kBasic))
    if not basis.valid or len(rows) != size:
        return None
    return Vertex(rows, np.where(states[rows] == int(highspy.HighsBasisStatus.kUpper), -1.0, 1.0))
