"""Bounds on the optimum of a linear program with interval data, in exact rationals.

A program minimises ±x[target] over 0 ≤ x ≤ 1 and rows a·x ≤ b. Since x ≥ 0, the true program
is at least as tight as the rows (lower a, upper b), and at most as tight as (upper a, lower b).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from flint import arb

from ..balls import Infeasible, Undecided, ball, between, end_points, total
from ..rules import Witness

Ends = tuple[Fraction, Fraction]


@dataclass(frozen=True)
class Row:
    """Σ coefficients[v] x[v] ≤ limit, each number known to lie between two ends."""

    coefficients: Mapping[str, Ends]
    limit: Ends
    balls: tuple[Mapping[str, arb], arb] | None = None
    """In a box of ranges, the same numbers with what they depend on."""


@dataclass(frozen=True)
class Program:
    name: str
    rows: Mapping[str, Row]
    target: str
    sign: int
    """1 to minimise x[target], −1 to maximise it."""

    @property
    def variables(self) -> set[str]:
        return {self.target}.union(*(row.coefficients for row in self.rows.values()))


def optimum(program: Program, witness: Witness, infeasible_means: str) -> arb:
    """A ball that holds the optimal x[target].

    Without a point, the multipliers are offered as a Farkas vector. A valid one raises Infeasible.
    """
    if witness.point is None:
        # A feasible x would give 0·x ≥ this bound.
        if _dual_bound(program, witness.multipliers, 0) > 0:
            raise Infeasible(infeasible_means)
        raise Undecided(f"{program.name}: the Farkas vector does not prove infeasibility")
    _require_feasible(program, witness.point)
    upper = program.sign * witness.point.get(program.target, Fraction(0))
    lower = max(
        _dual_bound(program, witness.multipliers, program.sign),
        _dual_bound(program, {}, program.sign),
    )
    if any(row.balls for row in program.rows.values()):
        lower = max(lower, _joint_dual_bound(program, witness.multipliers))
    return program.sign * between(lower, upper)


def _dual_bound(program: Program, multipliers: Mapping[str, Fraction], cost: int) -> Fraction:
    """Weak duality: for y ≥ 0 and feasible x, c·x ≥ (c + Aᵀy)·x − y·b, and 0 ≤ x ≤ 1."""
    reduced = {program.target: Fraction(cost)}
    bound = Fraction(0)
    for name, multiplier in multipliers.items():
        if name not in program.rows or multiplier < 0:
            raise Undecided(f"{program.name}: a multiplier is negative or belongs to no row")
        row = program.rows[name]
        bound -= multiplier * row.limit[1]
        for variable, (lower, _) in row.coefficients.items():
            reduced[variable] = reduced.get(variable, 0) + multiplier * lower
    return bound + sum(min(entry, Fraction(0)) for entry in reduced.values())


def _joint_dual_bound(program: Program, multipliers: Mapping[str, Fraction]) -> Fraction:
    """The same bound where the rows vary together, so that much of their widths cancels."""
    reduced, bound = reduced_costs(program, multipliers)
    return end_points(bound + total(entry.min(arb(0)) for entry in reduced.values()))[0]


def reduced_costs(
    program: Program, multipliers: Mapping[str, Fraction]
) -> tuple[dict[str, arb], arb]:
    """c + Aᵀy, and −y·b."""
    reduced, bound = {program.target: arb(program.sign)}, arb(0)
    for name, multiplier in multipliers.items():
        row = program.rows[name]
        loosest = {v: ball(ends[0]) for v, ends in row.coefficients.items()}, ball(row.limit[1])
        coefficients, limit = row.balls or loosest
        bound -= ball(multiplier) * limit
        for variable, coefficient in coefficients.items():
            reduced[variable] = reduced.get(variable, 0) + ball(multiplier) * coefficient
    return reduced, bound


def _require_feasible(program: Program, point: Mapping[str, Fraction]) -> None:
    if not all(0 <= value <= 1 for value in point.values()):
        raise Undecided(f"{program.name}: the point leaves [0, 1]")
    for name, row in program.rows.items():
        terms = (upper * point.get(v, 0) for v, (_, upper) in row.coefficients.items())
        if sum(terms) > row.limit[0]:
            raise Undecided(f"{program.name}: the point may break the row {name}")
