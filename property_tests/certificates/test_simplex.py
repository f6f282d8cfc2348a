"""The search for witnesses reaches the same optimum from any start."""

from itertools import combinations, permutations

import pytest
from flint import arb, ctx

from qkdcert.verify.certification.first_vertex import tight_constraints
from qkdcert.verify.certification.simplex import minimise

COSTS = [arb(-1), arb(0)]


def row(x, y, limit):
    return [(0, arb(x)), (1, arb(y))], arb(limit)


# The most x is 1/2, at y = 1/4. The first and the last row are parallel.
ROWS = [row(1, -2, 0), row(1, 2, 1), row(0, 1, 0.75), row(2, -4, 1)]


def solved(rows, start):
    with ctx.workprec(200):
        return minimise(COSTS, rows, arb(2) ** -40, start)


@pytest.mark.parametrize("start", [None, *map(list, combinations(range(8), 2))], ids=str)
def test_any_start_leads_to_the_optimum_even_a_singular_one(start):
    found = solved(ROWS, start)
    assert list(map(float, found.point)) == pytest.approx([0.5, 0.25], abs=1e-11)
    assert {k: float(y) for k, y in found.multipliers.items()} == pytest.approx({0: 0.5, 1: 0.5})


@pytest.mark.parametrize("start", [None, *map(list, combinations(range(6), 2))], ids=str)
def test_any_start_leads_to_a_farkas_vector(start):
    rows = [row(1, 1, 0.5), row(-1, -1, -0.75)]
    found = solved(rows, start)
    assert found.point is None
    assert found.multipliers[0] > 0
    assert float(found.multipliers[0] / found.multipliers[1]) == pytest.approx(1)


def test_highs_suggests_the_optimal_vertex():
    assert tight_constraints(COSTS, ROWS) == [0, 1]
    assert tight_constraints([arb(-1), arb(1)], [row(1, 1, 3)]) == [3, 2]


@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
@pytest.mark.parametrize(("direct", "binding"), [(0.375, {0, 1}), (0.3125, {2})])
def test_of_distances_that_add_up_the_short_ones_are_suggested(direct, binding, order):
    """The most x₀ − x₂, where x₀ − x₁ ≤ 1/8 and x₁ − x₂ ≤ 1/4."""
    limits = [(0, 1, 0.125), (1, 2, 0.25), (0, 2, direct)]
    rows = [([(j, arb(1)), (k, arb(-1))], arb(d)) for j, k, d in (limits[i] for i in order)]
    tight = {order[k] for k in tight_constraints([arb(-1), arb(0), arb(1)], rows) if k < 3}
    assert binding <= tight
    assert (2 in tight) == (2 in binding)
