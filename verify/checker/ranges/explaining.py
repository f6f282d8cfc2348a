"""Counts that have to be explained need that at one point of the ranges only.

The true values are one such point, and the others need not fit the counts. The proved length is
the least over all points, so it is no more than that of the point which is explained.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol, runtime_checkable

from qkdcert.records import InputError, Run
from qkdcert.records.ranges import at_point, value_at, variables

from ..balls import Undecided, working_precision
from ..derivation import GUARD_BITS, rules_of
from ..rules import ATTACKED_POINT, Concern, Request


@runtime_checkable
class Explains(Protocol):
    """The rules of a family whose observed counts need an attack that explains them."""

    def explanation(self, run: Any, request: Request) -> tuple[bool, list[Concern]]: ...


@dataclass(frozen=True)
class AttackedPoint:
    """Its witness says how far each variable is from the run's own value."""

    run: Run

    name = ATTACKED_POINT
    rows = ()

    @property
    def variables(self) -> list[str]:
        return [each.key for each in variables(self.run)]


def explanation(run: Run, request: Request) -> tuple[bool, list[Concern]]:
    """Whether a point is explained, and the concerns there. False where the rules ask for none."""
    rules = rules_of(run)
    if request.version < 3 or run.observed is None or not isinstance(rules, Explains):
        return False, []
    try:
        shifts = request.witnesses(problem := AttackedPoint(run)).point or {}
        point = {
            key: value_at(run, key) + Fraction(shifts.get(key, 0)) for key in problem.variables
        }
        if not all(lower <= point[key] <= upper for key, lower, upper in variables(run)):
            return False, []
        with working_precision(request.bits + GUARD_BITS):
            return rules.explanation(at_point(run, point), request)
    except (Undecided, InputError):
        return False, []
