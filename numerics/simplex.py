"""From a suggested vertex to a checked optimum.

Every row has two bounds, so any vertex is dual feasible once each of its rows sits on the side that
its multiplier asks for. A guess, or HiGHS's answer, can thus be mended by dual simplex steps. No
result rests on those steps: an optimum needs a feasible point and a closed duality gap, and
infeasibility a Farkas combination, each worked out afresh from the program's own entries.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..records import InfeasibleError
from .accuracy import DATA_ERROR
from .elementwise import Number
from .floats import ROUNDOFF, Floats, Indices, beyond_float64
from .highs import suggest_vertex
from .program import Goal, Program, Vertex

# How far a scaled row may be off: a few roundings of numbers up to 1.
FEASIBLE = 8 * ROUNDOFF
_ROUGHLY_FEASIBLE = 1e-12
# A row that can mend less than this share of a violation takes no part in the step.
_NEGLIGIBLE = 1e-13
# Above this many variables, HiGHS's sparse steps beat dense ones.
_DENSE_SIZE = 120
_ROUNDS = 8


class Optimum(NamedTuple):
    value: Number
    error: Number
    """An estimate of its absolute error, from the duality gap and the data's rounding."""
    marginal: bool = False
    """True if the program has a solution only once its rows give way by their rounding."""
    vertex: Vertex | None = None


class Conflict(InfeasibleError):
    """These multiples of these rows contradict the unit cube."""

    def __init__(self, rows: Indices, multipliers: Floats) -> None:
        super().__init__()
        self.rows, self.multipliers = rows, multipliers


def optimise(program: Program, goal: Goal, guess: Vertex | None = None) -> Optimum:
    """The extreme value of one variable, in its own units. Raises InfeasibleError."""
    for vertex in _suggestions(program, goal, guess):
        optimum = mended_optimum(program, goal, vertex) if vertex else None
        if optimum is not None:
            return optimum
    raise beyond_float64("no solution of a linear program passes its check")


def _suggestions(program: Program, goal: Goal, guess: Vertex | None) -> Iterator[Vertex | None]:
    size = program.pattern.size
    if size <= _DENSE_SIZE:
        yield guess
    yield suggest_vertex(program, goal)
    yield Vertex(np.arange(size), np.ones(size))


def mended_optimum(program: Program, goal: Goal, vertex: Vertex) -> Optimum | None:
    """The optimum reached from a vertex, or None if none passes the check."""
    try:
        walk = _Walk(program, goal, vertex)
        walk.advance(careful=False)
        for attempt in range(_ROUNDS):
            optimum = walk.checked()
            if optimum is not None:
                reached = Vertex(walk.rows, walk.sides)
                return Optimum(optimum.value, optimum.error, walk.program is not program, reached)
            if attempt:
                walk.refactor()
            walk.advance(careful=True)
    except (np.linalg.LinAlgError, FloatingPointError):
        # A singular vertex is only a bad suggestion.
        return None
    return None


def checked_optimum(
    program: Program, goal: Goal, point: Floats, rows: Indices, multipliers: Floats
) -> Optimum | None:
    """Accept a point if it is feasible and the multipliers on these rows show it optimal."""
    return _verdict(program, goal, point, rows, program.matrix(rows), multipliers)


def _verdict(
    program: Program, goal: Goal, point: Floats, rows: Indices, matrix: Floats, multipliers: Floats
) -> Optimum | None:
    activity = program.activity(point)
    above, below = activity - program.lower, program.upper - activity
    slack = np.minimum(above, below)
    if not slack[slack.argmin()] >= -FEASIBLE:
        return None
    # Weak duality: the gap is each row's slack times its multiplier, plus what the multipliers
    # miss of the objective, over the unit cube.
    weights = abs(multipliers)
    missed = multipliers.dot(matrix)
    missed[goal.variable] -= goal.sense
    gap = weights.dot(abs(np.where(multipliers > 0, above[rows], below[rows])))
    gap += sum(map(abs, missed.tolist()))
    if not gap <= 4 * FEASIBLE * sum(weights.tolist()):
        return None
    error = gap + weights.dot(program.doubt[rows] + DATA_ERROR * abs(matrix).dot(point))
    unit = program.units.item(goal.variable)
    return Optimum(min(max(0.0, point.item(goal.variable)), 1.0) * unit, abs(float(error)) * unit)


def infeasibility_margin(program: Program, rows: Indices, multipliers: Floats) -> float:
    """By how much this combination of rows contradicts the unit cube, over its own error.

    Above 1, it shows that the program has no solution.
    """
    demanded = multipliers @ np.where(multipliers > 0, program.lower[rows], program.upper[rows])
    possible = np.maximum(multipliers @ program.matrix(rows), 0).sum()
    return float((demanded - possible) / (abs(multipliers) @ (program.doubt[rows] + DATA_ERROR)))


class _Walk:
    """The dual simplex method on an explicit inverse, with bound flips."""

    def __init__(self, program: Program, goal: Goal, vertex: Vertex) -> None:
        self.program, self.goal = program, goal
        self.rows, self.sides = vertex.rows.copy(), vertex.sides
        self.refactor()

    def refactor(self) -> None:
        """Invert the rows afresh, and put each on the side that its multiplier asks for."""
        self.matrix, self.fresh = self.program.matrix(self.rows), True
        self.inverse = np.linalg.inv(self.matrix)
        lower, upper = self.program.lower[self.rows], self.program.upper[self.rows]
        self.widths = upper - lower
        # A row whose multiplier is mere rounding stays where it is.
        pull = self.inverse[self.goal.variable] * self.widths
        self.sides = np.copysign(1, self.goal.sense * pull + ROUNDOFF / 4 * self.sides)
        self.targets = np.where(self.sides > 0, lower, upper)

    def advance(self, careful: bool) -> None:
        """Bring in the most violated row until none is left.

        Most walks end cleanly, so the first leaves small violations for the check to find.
        """
        program = self.program
        for _ in range(20 + 4 * len(self.rows)):
            point = self.inverse.dot(self.targets)
            activity = program.activity(point)
            if careful:
                point += self.inverse.dot(self.targets - activity[self.rows])
                activity = program.activity(point)
            violations = np.maximum(program.lower - activity, activity - program.upper)
            violations[self.rows] = 0
            row = int(violations.argmax())
            violation = violations.item(row)
            if violation <= (FEASIBLE if careful else _ROUGHLY_FEASIBLE):
                return
            side = 1 if activity.item(row) < program.lower.item(row) else -1
            if not self._enter(row, side, violation, careful):
                return

    def checked(self) -> Optimum | None:
        """The verdict on this vertex, after one refinement has taken out the inverse's error."""
        matrix, inverse, goal = self.matrix, self.inverse, self.goal
        point = inverse.dot(self.targets)
        point += inverse.dot(self.targets - matrix.dot(point))
        multipliers = inverse[goal.variable]
        multipliers = 2 * multipliers - multipliers.dot(matrix).dot(inverse)
        return _verdict(self.program, goal, point, self.rows, matrix, goal.sense * multipliers)

    def _enter(self, row: int, side: int, violation: float, careful: bool) -> bool:
        """One step. False if there is none to take."""
        program, inverse, sides = self.program, self.inverse, self.sides
        entries = slice(program.pattern.starts[row], program.pattern.starts[row + 1])
        entering = np.zeros(len(sides))
        entering[program.pattern.columns[entries]] = program.values[entries]
        slopes = entering.dot(inverse)
        # Per unit that a row leaves its bound: what it mends, and what the objective pays.
        mends = (slopes * (side * sides)).tolist()
        costs = (inverse[self.goal.variable] * sides).tolist()
        widths, sense, least = self.widths.tolist(), self.goal.sense, _NEGLIGIBLE * violation
        candidates = sorted(
            [
                (max(0.0, sense * costs[i] - ROUNDOFF / 16) / mend, -mend, i)
                for i, mend in enumerate(mends)
                if mend * widths[i] > least
            ]
        )
        # Rows that cannot mend the violation alone flip to their other bound; the next one leaves.
        flipped = []
        for _, slope, leaving in candidates:
            violation += slope * widths[leaving]
            if violation <= FEASIBLE / 2:
                break
            flipped.append(leaving)
        else:
            self._resolve_conflict(row, side, slopes, careful)
            return False
        for i in flipped:
            sides[i] *= -1
            self.targets[i] = (program.lower if sides[i] > 0 else program.upper)[self.rows[i]]

        column = inverse[:, leaving] / slopes[leaving]
        inverse -= column[:, None] * slopes
        inverse[:, leaving] = column
        lower, upper = program.lower.item(row), program.upper.item(row)
        self.rows[leaving], sides[leaving], self.widths[leaving] = row, side, upper - lower
        self.targets[leaving] = lower if side > 0 else upper
        self.matrix[leaving], self.fresh = entering, False
        return True

    def _resolve_conflict(self, row: int, side: int, slopes: Floats, careful: bool) -> None:
        """No move mends this row: the program is infeasible, or only just feasible."""
        program, rows = self.program, np.append(self.rows, row)
        dense = program.matrix(rows)
        slopes = slopes + (dense[-1] - slopes @ dense[:-1]) @ self.inverse
        multipliers = side * np.append(-slopes, 1)
        if infeasibility_margin(program, rows, multipliers) > 1:
            raise Conflict(rows, multipliers)
        if not (careful and self.fresh):
            return
        # The conflict is within the data's error, so the rows in it give way by that much.
        lower, upper, doubt = program.lower.copy(), program.upper.copy(), program.doubt.copy()
        give = (doubt[rows] + DATA_ERROR) * (abs(multipliers) > _NEGLIGIBLE)
        lower[rows] -= give
        upper[rows] += give
        doubt[rows] += give
        self.program = program._replace(lower=lower, upper=upper, doubt=doubt)
