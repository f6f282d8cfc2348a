"""Whether the value that a workbook saved with a formula was ever computed.

XlsxWriter saves 0, and asks for a recalculation. LibreOffice saves that 0 again and drops the
request, so only the formula itself can show it. Plain arithmetic is worked out here for that
purpose alone: no number that is read comes from it.
"""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from openpyxl.formula import Tokenizer
from openpyxl.formula.tokenizer import TokenizerError
from openpyxl.utils import range_boundaries

from .limits import MAX_SHEET_COLUMNS, MAX_SHEET_ROWS
from .numbers import exact, shown

Address = tuple[str, int, int]
"""The sheet, the row and the column."""

_MOST_STEPS = 10**6
_MOST_PLACES = 30
_OPERATORS: dict[type, Callable[..., Fraction]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_ADVICE = (
    "allowed: a computed value. Type the number, or recalculate the workbook and save it "
    "(Excel: Ctrl+Alt+F9; LibreOffice: Data > Calculate > Recalculate Hard, as saving alone "
    "keeps the old value)"
)


class _UnknownError(Exception):
    """A formula is more than plain arithmetic."""


# The tokenizer raises IndexError for a bracket that was never opened.
_NOT_WORKED_OUT = (
    _UnknownError,
    TokenizerError,
    IndexError,
    SyntaxError,
    ArithmeticError,
    ValueError,
    RecursionError,
)


@dataclass
class Formulas:
    texts: Mapping[Address, str]
    saved: Mapping[Address, object]
    """The value of each cell that has one."""
    asks_for_recalculation: bool
    is_from_excel: bool
    _results: dict[Address, Fraction | None] = field(default_factory=dict)
    _steps: int = 0

    def doubt(self, cell: Address) -> str | None:
        """What speaks against a cell's saved value."""
        if cell not in self.texts:
            return None
        found, saved = f"the formula {shown(self.texts[cell])}", self.saved.get(cell)
        if saved is None:
            return f"{found}, whose value was never computed; {_ADVICE}"
        found += f", saved with the value {shown(saved)}"
        if self._is_wrong(cell):
            return f"{found}, which was never computed or is out of date; {_ADVICE}"
        if self._result(cell) is not None:
            return None
        if self.asks_for_recalculation or self._has_placeholders:
            return f"{found}, in a workbook whose formulas were never computed; {_ADVICE}"
        if self._are_all_zero and not self.is_from_excel:
            return (
                f"{found} like all formulas in this workbook, so it may never have been computed; "
                "allowed: the number itself. Recalculate (LibreOffice: Data > Calculate > "
                "Recalculate Hard), and type 0 if the cell stays 0"
            )
        return None

    @cached_property
    def _has_placeholders(self) -> bool:
        return any(self.saved.get(cell) == 0 and self._is_wrong(cell) for cell in self.texts)

    @cached_property
    def _are_all_zero(self) -> bool:
        values = (self.saved.get(cell) for cell in self.texts)
        return {x for x in values if isinstance(x, int | float)} == {0}

    def _is_wrong(self, cell: Address) -> bool:
        result, saved = self._result(cell), self.saved.get(cell)
        if result is None or not isinstance(saved, int | float):
            return False
        # A spreadsheet works in floats, where a difference may keep only some of its digits.
        return not math.isclose(result, saved, rel_tol=1e-9, abs_tol=1e-13)

    def _result(self, cell: Address) -> Fraction | None:
        if cell not in self._results:
            self._results[cell] = None  # A circular reference finds this.
            with suppress(*_NOT_WORKED_OUT):
                tree = ast.parse(_as_python(self.texts[cell]), mode="eval")
                self._results[cell] = self._number(tree.body, cell[0])
        return self._results[cell]

    def _number(self, node: ast.expr, sheet: str) -> Fraction:
        # Through a float, so that no chain of products grows without bound.
        return exact(float(self._exact(node, sheet)))

    def _exact(self, node: ast.expr, sheet: str) -> Fraction:
        match node:
            case ast.Constant(str(reference)) if ":" not in reference:
                return sum(self._cells(reference, sheet), Fraction(0))
            case ast.Constant(int(number) | float(number)):
                return exact(number)
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](self._number(operand, sheet))
            case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](self._number(left, sheet), self._number(right, sheet))
            case ast.Call(ast.Name("SUM"), terms):
                return sum((x for term in terms for x in self._terms(term, sheet)), Fraction(0))
            case ast.Call(ast.Name("ROUND"), [number, ast.Constant(int(places))]):
                value, scale = self._number(number, sheet), 10 ** min(places, _MOST_PLACES)
                half = Fraction(1 if value > 0 else -1, 2)
                return Fraction(int(value * scale + half), scale)
        raise _UnknownError

    def _terms(self, node: ast.expr, sheet: str) -> list[Fraction]:
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            return self._cells(node.value, sheet)
        return [self._number(node, sheet)]

    def _cells(self, reference: str, sheet: str) -> list[Fraction]:
        name, _, area = reference.rpartition("!")
        sheet = name.strip("'") or sheet
        bounds: Any = range_boundaries(area)
        if None in bounds or sheet not in self._sheets:
            raise _UnknownError
        left, top, right, bottom = bounds
        self._steps += (right - left + 1) * (bottom - top + 1)
        is_read = left <= right <= MAX_SHEET_COLUMNS and top <= bottom <= MAX_SHEET_ROWS
        if not is_read or self._steps > _MOST_STEPS:
            raise _UnknownError
        rows, columns = range(top, bottom + 1), range(left, right + 1)
        return [self._value((sheet, row, column)) for row in rows for column in columns]

    @cached_property
    def _sheets(self) -> set[str]:
        return {sheet for sheet, _, _ in self.saved}

    def _value(self, cell: Address) -> Fraction:
        value = self._result(cell) if cell in self.texts else self.saved.get(cell, 0)
        if isinstance(value, bool) or not isinstance(value, int | float | Fraction):
            raise _UnknownError
        return exact(value)


def _as_python(formula: str) -> str:
    """The same arithmetic for Python's parser, with each reference as a string."""
    parts = []
    for token in Tokenizer(formula).items:
        if token.subtype == "RANGE":
            parts.append(f"({token.value!r})")
        elif token.subtype == "NUMBER" or re.fullmatch(
            r"(?i)(SUM|ROUND)?\(|[-+*/,) ]", token.value
        ):
            parts.append(token.value.upper())
        else:
            raise _UnknownError
    return "".join(parts).strip()
