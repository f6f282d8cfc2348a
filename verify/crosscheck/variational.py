"""The trace distance as a semidefinite program: a third opinion that needs no eigenvalues."""

import warnings
from typing import Any

import cvxpy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from qkdcert.records import PrecisionError
from qkdcert.records.foreign import numpy_defaults
from qkdcert.records.numbers import refusal

from ..settings import global_settings

TOLERANCE = 1e-6
"""The relative accuracy promised: the solver stops at a gap of 1e-8, on entries of at most 1."""

_ASYMMETRY = 1e-12

__all__ = ["TOLERANCE", "variational_distance"]


@numpy_defaults()
def variational_distance(first: ArrayLike, second: ArrayLike) -> float:
    """D(ρ, τ) = max Tr[O(ρ − τ)] over 0 ≤ O ≤ 1, for two real symmetric matrices.

    Raises PrecisionError if the solver does not reach the optimum.

    >>> round(variational_distance([[1, 0], [0, 0]], [[0.5, 0.5], [0.5, 0.5]]), 6)
    0.707107
    """
    rho, tau = _symmetric(first, "first"), _symmetric(second, "second")
    if rho.shape != tau.shape:
        raise refusal("second", tau.tolist(), f"a matrix of {len(rho)} rows, like the first")
    # The solver's tolerances are absolute, and neighbouring states differ by very little.
    size = float(np.abs(rho - tau).max())
    if size == 0:
        return 0.0
    difference, identity = (rho - tau) / size, np.eye(len(rho))
    with global_settings():
        effect: Any = cvxpy.Variable(rho.shape, symmetric=True)
        # Taking 1/2 off O changes nothing for states, and cancels the rounding of their traces.
        advantage = (effect - identity / 2).flatten("C") @ difference.ravel()
        problem: Any = cvxpy.Problem(cvxpy.Maximize(advantage), [effect >> 0, effect << identity])
        warnings.filterwarnings("ignore", "Solution may be inaccurate|\\s*The problem is either")
        try:
            problem.solve(solver=cvxpy.CLARABEL)
        except cvxpy.SolverError as error:
            raise PrecisionError("the solver failed on the trace distance's program") from error
    if problem.status != cvxpy.OPTIMAL:
        raise PrecisionError(f"the trace distance's program ended as {problem.status}")
    return size * float(problem.value)


def _symmetric(value: ArrayLike, key: str) -> NDArray[np.float64]:
    allowed = "a real symmetric matrix of finite numbers"
    try:
        if np.iscomplexobj(value):
            raise refusal(key, value, allowed)
        matrix = np.array(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise refusal(key, value, allowed) from None
    square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1] > 0
    if not square or not np.isfinite(matrix).all():
        raise refusal(key, matrix.tolist(), allowed)
    if np.abs(matrix - matrix.T).max() > _ASYMMETRY * np.abs(matrix).max():
        raise refusal(key, matrix.tolist(), allowed)
    return matrix
