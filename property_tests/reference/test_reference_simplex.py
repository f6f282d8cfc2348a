"""The exact simplex against an enumeration of every vertex."""

import random
from fractions import Fraction
from itertools import combinations, product

import pytest
from gmpy2 import mpq

from qkdcert.records import InfeasibleError
from qkdcert.reference.simplex import Row, box_corner, boxed, exact_simplex, maximise


def determinant(a, b, c):
    return sum(a[i] * (b[i - 2] * c[i - 1] - b[i - 1] * c[i - 2]) for i in range(3))


def value_at(coefficients, point):
    return sum(entry * point[column] for column, entry in coefficients.items())


def is_feasible(rows, point):
    return all(row.lower <= value_at(row.coefficients, point) <= row.upper for row in rows)


def vertices(rows):
    """By Cramer's rule, in three variables."""
    for held in combinations(rows, 3):
        columns = [[row.coefficients.get(k, 0) for row in held] for k in range(3)]
        if volume := determinant(*columns):
            for sides in product(*((row.lower, row.upper) for row in held)):
                point = [
                    determinant(*columns[:k], sides, *columns[k + 1 :]) / volume for k in range(3)
                ]
                if is_feasible(rows, point):
                    yield point


def without_rounded_start(objective, rows, variables):
    return exact_simplex(objective, boxed(rows, variables), box_corner(variables))


SOLVERS = pytest.mark.parametrize("solve", [maximise, without_rounded_start])


@SOLVERS
def test_degenerate_programs_reach_the_best_vertex_or_are_infeasible(solve):
    draw, outcomes = random.Random(1), []
    for _ in range(150):
        # Small whole numbers make ties, repeated rows and equalities common.
        objective = {k: draw.randint(-1, 1) for k in range(3)}
        rows = [
            Row({k: draw.randint(-2, 2) for k in range(3)}, low, low + draw.randint(0, 3))
            for low in draw.choices([-2, -1, 0, 0, 1], k=4)
        ]
        values = [value_at(objective, point) for point in vertices(boxed(rows, 3))]
        outcomes.append(bool(values))
        if values:
            optimum = solve(objective, rows, 3)
            assert optimum.value == max(values) == value_at(objective, optimum.point)
            assert is_feasible(boxed(rows, 3), optimum.point)
        else:
            with pytest.raises(InfeasibleError):
                solve(objective, rows, 3)
    assert 30 < sum(outcomes) < 120


@SOLVERS
def test_beales_cycling_example_ends_at_its_optimum(solve):
    objective = dict(enumerate([mpq(3, 4), -150, mpq(1, 50), -6]))
    rows = [
        Row(dict(enumerate([mpq(1, 4), -60, mpq(-1, 25), 9])), -1000, 0),
        Row(dict(enumerate([mpq(1, 2), -90, mpq(-1, 50), 3])), -1000, 0),
    ]
    assert solve(objective, rows, 4).value == Fraction(1, 20)


@SOLVERS
def test_feasibility_has_no_tolerance(solve):
    gap, half = mpq(1, 10**400), mpq(1, 2)
    assert solve({0: -1}, [Row({0: 3, 1: 1}, half, half), Row({1: 1}, half, 1)], 2).value == 0
    with pytest.raises(InfeasibleError):
        solve({0: -1}, [Row({0: 3, 1: 1}, half, half), Row({1: 1}, half + gap, 1)], 2)


def test_a_start_whose_rows_are_dependent_is_replaced():
    rows = [Row({0: 1, 1: 1}, 0, 1), Row({0: 2, 1: 2}, 0, 1)]
    assert maximise({0: 1}, rows, 2, start={2: 1, 3: 1}).value == Fraction(1, 2)
