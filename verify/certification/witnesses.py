"""Finding the witnesses that the checker wants."""

from decimal import ROUND_HALF_EVEN
from fractions import Fraction

from flint import arb, ctx

from ..checker.balls import Undecided, ball, end_points, rounded, working_precision
from ..checker.pairs.tradeoff import Tradeoff
from ..checker.passive.programs import Program, Row
from ..checker.rules import Problem, Witness
from ..checker.tails import VARIABLE, Tail
from .simplex import SparseRow, minimise

_DIFFERENCE = [(Fraction(-1), Fraction(-1)), (Fraction(1), Fraction(1))]


def find_witness(problem: Problem, bits: int) -> Witness:
    if isinstance(problem, Tail):
        return Witness({}, {VARIABLE: Fraction(_quantile(problem))})
    if isinstance(problem, Tradeoff):
        _, best = problem.search
        digits = ctx.prec * 3 // 10
        point = {name: rounded(_value(x), digits, ROUND_HALF_EVEN) for name, x in best.items()}
        return Witness({}, {name: Fraction(x) for name, x in point.items()})
    assert isinstance(problem, Program), "the core poses no other problem"
    return _solution(problem, bits)


def _quantile(tail: Tail) -> int:
    """By halving from above. That keeps clear of the mean, where a tail converges slowly."""
    admitted, largest = tail.span()
    refused = largest + 1
    while refused - admitted > 1:
        middle = (admitted + refused) // 2
        admitted, refused = (middle, refused) if tail.admits(middle) else (admitted, middle)
    return admitted


def _solution(program: Program, bits: int) -> Witness:
    """Solve a slightly tightened program, so that the rounded point is certainly feasible."""
    names = sorted(program.variables)
    index = {name: i for i, name in enumerate(names)}
    margin = Fraction(1, 2**bits)
    digits = bits * 3 // 10 + 8
    with working_precision(4 * bits + 128):
        # Distinct, tiny costs on every variable break the ties of a one-variable objective.
        costs = [(ball(margin) * arb(i + 2).sqrt().log()).mid() for i in range(len(names))]
        costs[index[program.target]] = arb(program.sign)
        rows = [_tightened(row, index, margin) for row in program.rows.values()]
        solution = minimise(costs, rows, ball(margin**2))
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


def _tightened(row: Row, index: dict[str, int], margin: Fraction) -> SparseRow:
    """The row at its tightest, less a margin that outweighs rounding and another Arb's radii."""
    least, most = row.limit
    spread = sum(upper - lower for lower, upper in row.coefficients.values() if upper != lower)
    limit = least - margin - (most - least + spread) / 4
    if least >= 0 and sorted(row.coefficients.values()) == _DIFFERENCE:
        # x − x′ ≤ D has to stay satisfiable together with its mirror image.
        limit = max(limit, Fraction(0))
    terms = [(index[name], ball(upper).mid()) for name, (_, upper) in row.coefficients.items()]
    return terms, ball(limit).mid()


def _value(number: arb) -> Fraction:
    return end_points(number.mid())[0]
