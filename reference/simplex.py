"""An exact rational dual simplex, for programs whose variables lie in [0, 1].

Every row has two sides, and a vertex holds as many rows at one of their sides as there are
variables. Any independent choice of rows is dual feasible once each is held at the side that its
multiplier's sign picks, so the method can start anywhere. A rounded run finds a good start. The
exact run alone decides the optimum or infeasibility, and Bland's rule keeps it from cycling.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import gmpy2

from ..records import InfeasibleError
from .elimination import Elimination, SingularError, SparseRow
from .precision import Rational, real, working

Basis = dict[int, int]
"""The rows that are held, each with its side: 1 for the upper, −1 for the lower."""

_ROUNDED_STEPS_PER_VARIABLE = 200


class Row(NamedTuple):
    """lower ≤ Σ coefficient · variable ≤ upper."""

    coefficients: SparseRow
    lower: Any
    upper: Any


class Optimum(NamedTuple):
    value: Rational
    point: list[Rational]
    basis: Basis


def maximise(
    objective: SparseRow, rows: Sequence[Row], variables: int, start: Basis | None = None
) -> Optimum:
    """The exact maximum, or InfeasibleError. `start` is the basis of a program of like shape."""
    program = boxed(rows, variables)
    basis = dict(start or box_corner(variables))
    try:
        _approach(objective, program, basis)
        return exact_simplex(objective, program, basis)
    except SingularError:
        # Rounding, or a start from other data, chose rows that are not independent.
        return exact_simplex(objective, program, box_corner(variables))


def boxed(rows: Sequence[Row], variables: int) -> list[Row]:
    """The rows in rationals, after one row 0 ≤ x ≤ 1 for each variable."""
    box = [Row({column: 1}, 0, 1) for column in range(variables)]
    return [_converted(row, gmpy2.mpq) for row in (*box, *rows)]


def box_corner(variables: int) -> Basis:
    return dict.fromkeys(range(variables), -1)


def _converted(row: Row, number: Any) -> Row:
    coefficients = {column: number(entry) for column, entry in row.coefficients.items() if entry}
    return Row(coefficients, number(row.lower), number(row.upper))


class _Vertex:
    """The point and multipliers of a basis, whose sides it first makes dual feasible."""

    def __init__(self, objective: SparseRow, rows: Sequence[Row], basis: Basis) -> None:
        self._rows, self._basis = rows, basis
        self._factors = Elimination([rows[index].coefficients for index in basis])
        self._multipliers = self._factors.combination(objective)
        for index, multiplier in zip(list(basis), self._multipliers, strict=True):
            if multiplier:
                basis[index] = 1 if multiplier > 0 else -1
        sides = [rows[i].upper if side > 0 else rows[i].lower for i, side in basis.items()]
        self.point = self._factors.solve(sides)

    def violations(self) -> Iterator[tuple[Any, int, int]]:
        """By how much each row is broken, its index, and on which side; in the rows' order."""
        point = self.point
        for index, (coefficients, lower, upper) in enumerate(self._rows):
            if index not in self._basis:
                value = 0
                for column, entry in coefficients.items():
                    value += entry * point[column]
                if value > upper:
                    yield value - upper, index, 1
                elif value < lower:
                    yield lower - value, index, -1

    def releases(self, entering: int, side: int, noise: Any = 0) -> list[tuple[Any, int, Any]]:
        """The held rows whose release mends a broken one: cost per unit, index and leverage."""
        weights = self._factors.combination(self._rows[entering].coefficients)
        held = zip(self._basis.items(), weights, self._multipliers, strict=True)
        return sorted(
            (abs(multiplier / weight), index, abs(weight))
            for (index, held_side), weight, multiplier in held
            if weight * side * held_side > noise
        )


def exact_simplex(objective: SparseRow, rows: Sequence[Row], basis: Basis) -> Optimum:
    """Pivot from `basis` by Bland's rule: the first broken row enters, the first tie leaves."""
    if any(row.lower > row.upper for row in rows):
        raise InfeasibleError("a constraint's lower side is above its upper side")
    while True:
        vertex = _Vertex(objective, rows, basis)
        broken = next(vertex.violations(), None)
        if broken is None:
            value = sum(entry * vertex.point[column] for column, entry in objective.items())
            return Optimum(gmpy2.mpq(value), vertex.point, basis)
        excess, entering, side = broken
        releases = vertex.releases(entering, side)
        if _long_step(excess, releases, rows) is None:
            # Even with every held row at its more helpful side, this row stays broken.
            raise InfeasibleError("no point meets all the constraints")
        del basis[releases[0][1]]
        basis[entering] = side


def _long_step(
    excess: Any, releases: Sequence[tuple[Any, int, Any]], rows: Sequence[Row]
) -> int | None:
    """The row that is released once the cheaper ones have crossed to their other side."""
    for _, index, leverage in releases:
        excess -= leverage * (rows[index].upper - rows[index].lower)
        if excess <= 0:
            return index
    return None


def _approach(objective: SparseRow, rows: Sequence[Row], basis: Basis) -> None:
    """Move `basis` toward the optimum in floats. Nothing rests on how far this gets."""
    size = max(
        max(entry.numerator.bit_length(), entry.denominator.bit_length())
        for row in rows
        for entry in (*row.coefficients.values(), row.lower, row.upper)
    )
    size = max(size, 64)
    with working(4 * size):
        rounded = [_converted(row, real) for row in rows]
        noise = gmpy2.exp2(-5 * size // 2)
        # Nearly all costs are 0. Small, unrelated ones break the ties that would stall the search.
        costs = {
            column: objective.get(column, 0) - gmpy2.exp2(-size) / gmpy2.log(column + 2)
            for column in range(len(basis))
        }
        for _ in range(_ROUNDED_STEPS_PER_VARIABLE * len(basis)):
            vertex = _Vertex(costs, rounded, basis)
            excess, entering, side = max(vertex.violations(), default=(0, 0, 0))
            if excess <= noise:
                return
            leaving = _long_step(excess - noise, vertex.releases(entering, side, noise), rounded)
            if leaving is None:
                return
            del basis[leaving]
            basis[entering] = side
