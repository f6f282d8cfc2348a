"""Sparse Gaussian elimination, exact on rationals and approximate on floats."""

import heapq
from collections.abc import Mapping, Sequence
from typing import Any

SparseRow = Mapping[int, Any]
"""Coefficients by column, without zeros."""


class SingularError(ArithmeticError):
    """The rows are linearly dependent."""


class Elimination:
    """The triangular factors of a square matrix. Short rows go first, to keep the rest short."""

    def __init__(self, matrix: Sequence[SparseRow]) -> None:
        rows = [dict(row) for row in matrix]
        holders: list[set[int]] = [set() for _ in rows]
        for index, row in enumerate(rows):
            for column in row:
                holders[column].add(index)
        self._pivots: list[tuple[int, int, Any, dict[int, Any]]] = []
        self._subtractions: list[tuple[int, int, Any]] = []
        waiting = set(range(len(rows)))
        queue = sorted((len(row), index) for index, row in enumerate(rows))
        while waiting:
            length, index = heapq.heappop(queue)
            row = rows[index]
            if index not in waiting or length != len(row):
                continue
            if not row:
                raise SingularError
            waiting.remove(index)
            column = max(row, key=lambda column: abs(row[column]))
            pivot = row.pop(column)
            self._pivots.append((index, column, pivot, row))
            for other in sorted(holders[column] & waiting):
                target = rows[other]
                if column in target:
                    factor = target.pop(column) / pivot
                    self._subtractions.append((other, index, factor))
                    for place, entry in row.items():
                        holders[place].add(other)
                        target[place] = target.get(place, 0) - factor * entry
                        if not target[place]:
                            del target[place]
                    heapq.heappush(queue, (len(target), other))

    def solve(self, right_side: Sequence[Any]) -> list[Any]:
        """The point at which the rows take these values."""
        values = list(right_side)
        for target, source, factor in self._subtractions:
            values[target] -= factor * values[source]
        point = list(values)
        for index, column, pivot, rest in reversed(self._pivots):
            value = values[index]
            for place, entry in rest.items():
                value -= entry * point[place]
            point[column] = value / pivot
        return point

    def combination(self, row: SparseRow) -> list[Any]:
        """The weights with which the matrix's rows add up to `row`."""
        remainder = [row.get(column, 0) for column in range(len(self._pivots))]
        weights: list[Any] = [0] * len(remainder)
        for index, column, pivot, rest in self._pivots:
            if remainder[column]:
                weight = weights[index] = remainder[column] / pivot
                for place, entry in rest.items():
                    remainder[place] -= weight * entry
        for target, source, factor in reversed(self._subtractions):
            if weights[target]:
                weights[source] -= factor * weights[target]
        return weights
