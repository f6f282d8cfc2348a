"""Finding the witnesses that the checker wants."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_HALF_EVEN
from fractions import Fraction
from typing import Any

from flint import arb, ctx

from qkdcert.records import PrecisionError
from qkdcert.records.rules import Record

from ..checker.balls import Undecided, ball, end_points, rounded, working_precision
from ..checker.pairs.tradeoff import Tradeoff
from ..checker.passive.programs import Program, Row, reduced_costs
from ..checker.ranges.boxes import InBox, unvalidated
from ..checker.ranges.explaining import AttackedPoint
from ..checker.rules import Problem, Witness
from ..checker.sharp.mixtures import Mixture
from ..checker.sharp.objection import Objection
from ..checker.tails import VARIABLE, Tail
from .simplex import SparseRow, minimise

_MOST_WITHOUT_A_START = 40
_DIFFERENCE = [(Fraction(-1), Fraction(-1)), (Fraction(1), Fraction(1))]


def find_witness(problem: Problem, bits: int) -> Witness:
    if isinstance(problem, InBox) and isinstance(problem.problem, Program):
        return _solution_in_box(problem.problem, bits)
    if isinstance(problem, InBox):
        return find_witness(problem.problem, bits)
    if isinstance(problem, Objection):
        return _objection(problem)
    if isinstance(problem, Mixture | AttackedPoint):
        from . import attacks

        return attacks.find(problem, bits)
    if isinstance(problem, Tail):
        return Witness({}, {VARIABLE: Fraction(_quantile(problem))})
    if isinstance(problem, Tradeoff):
        _, best = problem.search
        digits = ctx.prec * 3 // 10
        point = {name: rounded(end_points(x)[1], digits, ROUND_CEILING) for name, x in best.items()}
        return Witness({}, {name: Fraction(x) for name, x in point.items()})
    assert isinstance(problem, Program), "the core poses no other problem"
    return _solution(problem, bits)


def _objection(problem: Objection) -> Witness:
    from qkdcert.numerics.sharp.objection import objection

    try:
        weights = objection(_at_midpoints(problem.run), float(problem.surprise))
    except PrecisionError as error:
        raise Undecided(f"no weights can be sought against the counts: {error}") from None
    if weights is None:
        raise Undecided("no weights win against the counts")
    return Witness({}, dict(zip(problem.variables, weights, strict=True)))


def _at_midpoints(value: Any) -> Any:
    """A box's run, or a part of it, with a number in place of each ball."""
    if isinstance(value, Record):
        return unvalidated(value, **{name: _at_midpoints(x) for name, x in vars(value).items()})
    if isinstance(value, tuple):
        return tuple(map(_at_midpoints, value))
    return _value(value) if isinstance(value, arb) else value


def _quantile(tail: Tail) -> int:
    """By halving from above. That keeps clear of the mean, where a tail converges slowly."""
    admitted, largest = tail.span()
    refused = largest + 1
    while refused - admitted > 1:
        middle = (admitted + refused) // 2
        admitted, refused = (middle, refused) if tail.admits(middle) else (admitted, middle)
    return admitted


def _solution_in_box(program: Program, bits: int) -> Witness:
    """The multipliers come from the box's middle, and the point from its tightest program."""
    rows = {}
    for name, row in program.rows.items():
        at = 1 if row.balls is None else Fraction(1, 2)
        terms = {v: (b + (a - b) * at,) * 2 for v, (a, b) in row.coefficients.items()}
        rows[name] = Row(terms, (row.limit[0] + (row.limit[1] - row.limit[0]) * at,) * 2)
    middle = replace(program, rows=rows)
    found = _solution(middle, bits)
    if found.point is None:
        return found
    # A reduced cost that dips below 0 is charged in full. With lower costs, none does.
    reduced, _ = reduced_costs(program, found.multipliers)
    found = _solution(middle, bits, {v: -3 * cost.rad() / 2 for v, cost in reduced.items()})
    return replace(found, point=_solution(program, bits).point or {})


def _solution(program: Program, bits: int, extra_costs: Mapping[str, arb] | None = None) -> Witness:
    """Solve a slightly tightened program, so that the rounded point is certainly feasible."""
    names = sorted(program.variables)
    index = {name: i for i, name in enumerate(names)}
    margin = Fraction(1, 2**bits)
    digits = bits * 3 // 10 + 8
    with working_precision(4 * bits + 128):
        costs = [arb(program.sign * (name == program.target)) for name in names]
        for name, extra in (extra_costs or {}).items():
            costs[index[name]] = (costs[index[name]] + extra).mid()
        rows = [_tightened(row, index, ball(margin)) for row in program.rows.values()]
        start = None
        if len(names) > _MOST_WITHOUT_A_START:
            from .first_vertex import tight_constraints

            start = tight_constraints(costs, rows)
        solution = minimise(costs, rows, ball(margin), start)
        if solution is None and start is not None:
            solution = minimise(costs, rows, ball(margin))
        if solution is None:
            raise Undecided(f"{program.name}: the search for a witness did not converge")
        row_names = list(program.rows)
        multipliers = {
            row_names[k]: Fraction(rounded(_value(weight), digits, ROUND_HALF_EVEN))
            for k, weight in solution.multipliers.items()
            if weight > ball(margin**2)
        }
        if solution.point is None:
            return Witness(multipliers, None)
        # One grid for all variables keeps equal values equal, and 0 and 1 exact.
        point = zip(names, (round(_value(x), digits) for x in solution.point), strict=True)
        return Witness(multipliers, {name: x for name, x in point if x})


def _tightened(row: Row, index: dict[str, int], margin: arb) -> SparseRow:
    """The row at its tightest, less a margin that outweighs rounding and another Arb's radii."""
    least, most = map(ball, row.limit)
    limit = (least - margin - (most - least) / 4).mid()
    if limit < 0 <= least and sorted(row.coefficients.values()) == _DIFFERENCE:
        # x − x′ ≤ D has to stay satisfiable together with its mirror image.
        limit = arb(0)
    terms = [
        (index[name], ball(upper if upper == lower else upper + (upper - lower) / 4).mid())
        for name, (lower, upper) in row.coefficients.items()
    ]
    return terms, limit


def _value(number: arb) -> Fraction:
    return end_points(number.mid())[0]
