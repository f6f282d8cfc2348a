"""A sparse linear program in which every row has two finite bounds."""

from typing import NamedTuple

import numpy as np

from .floats import Floats, Indices

# Scaled rows stay within ±1, so a bound beyond this one says no more than this one.
_OUT_OF_REACH = 1.25
_LEAST_ROW = 1e-300


class Pattern(NamedTuple):
    """Where a matrix has entries, row after row. Its first rows are the variables themselves."""

    size: int
    """The number of variables."""
    rows: Indices
    columns: Indices
    starts: list[int]
    """Each row's first entry, and then the number of entries."""

    def dense(self, values: Floats, rows: Indices) -> Floats:
        """These rows of the matrix with these entries."""
        place = np.zeros(len(self.starts), dtype=np.intp)
        place[rows] = np.arange(1, len(rows) + 1)
        dense = np.zeros((len(rows) + 1, self.size))
        dense[place[self.rows], self.columns] = values
        return dense[1:]


class Program(NamedTuple):
    """lower ≤ Ax ≤ upper, with x in the unit cube and each row of A of 1-norm 1."""

    pattern: Pattern
    values: Floats
    lower: Floats
    upper: Floats
    doubt: Floats
    """An estimate of each bound's error beyond ordinary rounding."""
    units: Floats
    """What x = 1 stands for, by variable."""

    @classmethod
    def scaled(cls, pattern: Pattern, values: Floats, limits: Floats, units: Floats) -> "Program":
        """Scale a program whose variables cannot exceed `units`.

        `limits` holds each row's lower bound, upper bound and doubt. After this, one absolute
        tolerance suits all rows, however small the gains or the photon statistics are.
        """
        values = values * units[pattern.columns]
        norms = np.maximum(np.bincount(pattern.rows, abs(values)), _LEAST_ROW)
        limits = np.maximum(np.minimum(limits / norms, _OUT_OF_REACH), -_OUT_OF_REACH)
        return cls(pattern, values / norms[pattern.rows], limits[0], limits[1], limits[2], units)

    def activity(self, point: Floats) -> Floats:
        """Ax."""
        return np.bincount(self.pattern.rows, self.values * point[self.pattern.columns])  # type: ignore[return-value]

    def matrix(self, rows: Indices) -> Floats:
        """These rows of A, dense."""
        return self.pattern.dense(self.values, rows)


class Vertex(NamedTuple):
    """As many rows as there are variables, each held at one of its bounds."""

    rows: Indices
    sides: Floats
    """+1 for a row at its lower bound, −1 for one at its upper bound."""


class Goal(NamedTuple):
    """Minimise sense · x[variable]."""

    variable: int
    sense: int
