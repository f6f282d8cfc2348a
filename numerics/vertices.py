"""One linear program at many points, which differ only in the bounds of its rows.

The multipliers of an optimal vertex do not depend on those bounds. So one point is solved, and its
vertex serves every point at which it passes the check of simplex.py, here made in arrays. A Farkas
combination serves other points in the same way.
"""

from typing import NamedTuple

import numpy as np

from ..records import PrecisionError
from .accuracy import DATA_ERROR
from .floats import Floats, Indices
from .lanes import Mask
from .program import Goal, Pattern, Program, Vertex
from .simplex import FEASIBLE, Conflict, optimise

# A conflict of fewer times its own error is left to the point's own solve.
_CLEAR_CONFLICT = 16


class Programs(NamedTuple):
    """What Program.scaled takes, with the points along a first axis."""

    pattern: Pattern
    values: Floats
    limits: Floats
    units: Floats

    def at(self, point: int) -> Program:
        return Program.scaled(self.pattern, self.values, self.limits[point], self.units[point])


class Optima(NamedTuple):
    value: Floats
    """NaN at a point that is infeasible, or that float64 cannot settle."""
    error: Floats
    infeasible: Mask


def optimise_all(programs: Programs, goal: Goal, guess: Vertex, waiting: Indices) -> Optima:
    """The optima at the points in `waiting`."""
    count, rows = len(programs.units), _Rows(programs)
    found = Optima(np.full(count, np.nan), np.full(count, np.nan), np.zeros(count, dtype=bool))
    while len(waiting):
        middle = len(waiting) // 2
        leader, served = waiting.item(middle), np.zeros(len(waiting), dtype=bool)
        program = programs.at(leader)
        try:
            with np.errstate(all="raise", under="ignore"):
                optimum = optimise(program, goal, guess)
        except Conflict as conflict:
            served = rows.contradicted(waiting, leader, conflict)
            found.infeasible[waiting[served]] = True
        except PrecisionError:
            pass
        else:
            if not optimum.marginal and optimum.vertex is not None:
                guess = optimum.vertex
                value, error, served = rows.checked(waiting, leader, program, goal, guess)
                places = waiting[served]
                found.value[places], found.error[places] = value[served], error[served]
                found.value[leader], found.error[leader] = optimum.value, optimum.error
        served[middle] = True
        waiting = waiting[~served]
    return found


class _Rows:
    """The rows as they are before scaling. Arrays are indexed [row or variable, point]."""

    def __init__(self, programs: Programs) -> None:
        self.pattern, self.values = programs.pattern, programs.values
        self.limits = np.ascontiguousarray(programs.limits.transpose(1, 2, 0))
        self.units = np.ascontiguousarray(programs.units.T)
        self.norms = self._products(abs(self.values), self.units)

    def _products(self, values: Floats, points: Floats) -> Floats:
        terms = values[:, None] * points[self.pattern.columns]
        return np.add.reduceat(terms, self.pattern.starts[:-1])

    def _matrix(self, rows: Indices) -> Floats:
        return self.pattern.dense(self.values, rows)

    def checked(
        self, points: Indices, leader: int, program: Program, goal: Goal, vertex: Vertex
    ) -> tuple[Floats, Floats, Mask]:
        """The value at the leader's vertex, its error, and where it passes as the optimum."""
        rows, matrix = vertex.rows, self._matrix(vertex.rows)
        # Inverted in the leader's scale, in which the rows are balanced.
        inverse = np.linalg.inv(program.matrix(rows))
        inverse *= program.units[:, None] / self.norms[rows, leader]
        multipliers = inverse[goal.variable]
        multipliers = goal.sense * (2 * multipliers - multipliers @ matrix @ inverse)
        missed = multipliers @ matrix
        missed[goal.variable] -= goal.sense

        lower, upper, doubt = self.limits.take(points, axis=2)
        units, norms = self.units.take(points, axis=1), self.norms.take(points, axis=1)
        targets = np.where(vertex.sides[:, None] > 0, lower[rows], upper[rows])
        solution = inverse @ targets
        solution += inverse @ (targets - matrix @ solution)
        activity = self._products(self.values, solution)
        above, below = activity - lower, upper - activity
        feasible = (np.minimum(above, below) >= -FEASIBLE * norms).all(axis=0)

        weights = abs(multipliers)
        gap = weights @ abs(np.where(multipliers[:, None] > 0, above[rows], below[rows]))
        gap += abs(missed) @ units
        error = gap + weights @ doubt[rows] + DATA_ERROR * (weights @ abs(matrix)) @ solution
        value = np.minimum(np.maximum(solution[goal.variable], 0), units[goal.variable])
        return value, abs(error), feasible & (gap <= 4 * FEASIBLE * (weights @ norms[rows]))

    def contradicted(self, points: Indices, leader: int, conflict: Conflict) -> Mask:
        """Where the leader's combination of rows clearly contradicts the variables' bounds."""
        rows = conflict.rows
        multipliers = conflict.multipliers / self.norms[rows, leader]
        lower, upper, doubt = self.limits[:, rows].take(points, axis=2)
        demanded = multipliers @ np.where(multipliers[:, None] > 0, lower, upper)
        possible = np.maximum(multipliers @ self._matrix(rows), 0) @ self.units[:, points]
        error = abs(multipliers) @ (doubt + DATA_ERROR * self.norms[rows][:, points])
        clear: Mask = demanded - possible > _CLEAR_CONFLICT * error
        return clear
