"""Exact stand-ins for floats, mpfr numbers and Arb balls, on which the engines' code can run."""

import operator
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from types import SimpleNamespace
from typing import ClassVar, cast

import sympy

from .domain import NEGATIVE, NONNEGATIVE, NONPOSITIVE, POSITIVE, Domain, Signs
from .normal_form import Expr, Unproved


def expression_of(value: object) -> Expr:
    """The exact value of a term or a number."""
    if isinstance(value, Term):
        return value.expression
    if isinstance(value, float | Fraction):
        return sympy.Rational(*value.as_integer_ratio())
    return sympy.sympify(value, strict=True)


def _quotient(domain: Domain, dividend: Expr, divisor: Expr) -> Expr:
    # Checked here, before sympy cancels it against the dividend.
    domain.require_nonzero(divisor)
    return dividend / divisor


def _arithmetic(
    operation: Callable[[Expr, Expr], Expr], reflected: bool = False
) -> Callable[["Term", object], "Term"]:
    def method(self: "Term", other: object) -> "Term":
        if hasattr(other, "__len__"):
            return cast("Term", NotImplemented)
        operands = self.expression, expression_of(other)
        left, right = operands[::-1] if reflected else operands
        if operation is operator.truediv:
            return self.of(_quotient(self.domain, left, right))
        return self.of(operation(left, right))

    return method


def _comparison(true_for: Signs) -> Callable[["Term", object], bool]:
    def method(self: "Term", other: object) -> bool:
        signs = self.domain.signs(self.expression - expression_of(other))
        if signs & true_for and signs - true_for:
            raise Unproved("the code takes a branch that the domain does not decide")
        return signs <= true_for

    return method


class Term:
    """A symbolic number. A comparison has an answer only if it is the same all over the domain."""

    domain: ClassVar[Domain]

    def __init__(self, value: object) -> None:
        self.expression: Expr = expression_of(value)

    @classmethod
    def of(cls, value: object, *_: object) -> "Term":
        """Stands for every conversion between kinds of numbers."""
        return cls(value)

    __add__ = __radd__ = _arithmetic(operator.add)
    __mul__ = __rmul__ = _arithmetic(operator.mul)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, True)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv), _arithmetic(operator.truediv, True)
    __lt__, __le__ = _comparison(NEGATIVE), _comparison(NONPOSITIVE)
    __gt__, __ge__ = _comparison(POSITIVE), _comparison(NONNEGATIVE)
    __eq__ = _comparison(frozenset({0}))

    def __pow__(self, exponent: object) -> "Term":
        power = expression_of(exponent)
        # Any other power would hide a divisor or a radicand from its check.
        if not (power.is_Integer and power >= 0):
            raise Unproved("a power's exponent is not a natural number")
        return self.of(self.expression**power)

    def __bool__(self) -> bool:
        return not self.contains(0)

    def __neg__(self) -> "Term":
        return self.of(-self.expression)

    def __pos__(self) -> "Term":
        return self

    def __abs__(self) -> "Term":
        return self.max(-self)

    def contains(self, other: object) -> bool:
        return bool(self == other)

    def is_zero(self) -> bool:
        return self.contains(0)

    def is_finite(self) -> bool:
        """Every divisor and radicand was checked when it was used."""
        return True

    def max(self, other: object) -> "Term":
        signs = self.domain.signs(self.expression - expression_of(other))
        if signs <= NONNEGATIVE or signs <= NONPOSITIVE:
            return self if signs <= NONNEGATIVE else self.of(other)
        # Undecided, which is harmless if the code then discards it.
        return self.of(sympy.Dummy("larger", real=True))

    def min(self, other: object) -> "Term":
        return -(-self).max(-expression_of(other))

    def sqrt(self) -> "Term":
        return self.of(self.domain.sqrt(self.expression))

    def rsqrt(self) -> "Term":
        return self.of(1 / self.sqrt())

    def log(self) -> "Term":
        if not self > 0:
            raise Unproved("a logarithm's argument is not positive")
        return self.of(sympy.log(self.expression))

    def log1p(self) -> "Term":
        return self.of(1 + self).log()

    def log2(self) -> "Term":
        return self.of(self.log() / self.const_log2())

    def exp(self) -> "Term":
        """Of a half-whole multiple of a logarithm, it is a power of a root."""
        power = sympy.exp(self.expression)
        if power.is_Pow and power.exp.is_Rational and power.exp.q == 2:
            power = self.domain.sqrt(power.base) ** power.exp.p
        return self.of(power)

    def expm1(self) -> "Term":
        return self.of(self.exp() - 1)

    def sin(self) -> "Term":
        return self.of(sympy.sin(self.expression))

    def sinc(self) -> "Term":
        return self.of(self.sin() / self)

    @classmethod
    def pi(cls) -> "Term":
        return cls(sympy.pi)

    @classmethod
    def const_log2(cls) -> "Term":
        return cls(sympy.log(2))


class Table:
    """The part of arb_mat that the trusted core's states use."""

    def __init__(
        self, rows: list[list[Term]] | int, width: int = 0, entries: Sequence[Term] = ()
    ) -> None:
        """From the rows, or from their number, their width and the entries."""
        if isinstance(rows, int):
            rows = [list(entries[i * width : (i + 1) * width]) for i in range(rows)]
        self.rows = rows

    def __len__(self) -> int:
        return len(self.rows)

    nrows = __len__

    def ncols(self) -> int:
        return len(self.rows[0])

    def entries(self) -> list[Term]:
        return [entry for row in self.rows for entry in row]

    def trace(self) -> Term | int:
        return sum(row[i] for i, row in enumerate(self.rows))

    def __getitem__(self, place: tuple[int, int]) -> Term:
        return self.rows[place[0]][place[1]]

    def _like(self, entries: Iterable[Term]) -> "Table":
        return Table(self.nrows(), self.ncols(), list(entries))

    def __add__(self, other: "Table") -> "Table":
        return self._like(map(operator.add, self.entries(), other.entries()))

    def __mul__(self, factor: object) -> "Table":
        return self._like(entry * factor for entry in self.entries())

    def __truediv__(self, divisor: object) -> "Table":
        return self._like(entry / divisor for entry in self.entries())


def global_names(term: type[Term]) -> dict[str, object]:
    """What replaces the engines' number types, conversions and elementary functions."""

    def lifted(method: Callable[[Term], Term]) -> Callable[[object], Term]:
        return lambda value: method(term(value))

    functions = {name: lifted(getattr(term, name)) for name in ("sqrt", "log", "log1p", "sin")}
    library = SimpleNamespace(
        **functions,
        log2=lifted(term.log2),
        expm1=lifted(term.expm1),
        fsum=sum,
        const_log2=term.const_log2,
    )
    conversions = ("ball", "real", "float", "exact", "rounded", "failure_probability")
    return {
        **functions,
        **dict.fromkeys(conversions, term.of),
        "math": library,
        "gmpy2": library,
        "arb": term,
        "acb": term,
        "arb_mat": Table,
        "LN_2": term.const_log2(),
        "log_inverse": lambda value: -term(value).log(),
        "resolved_sum": lambda *terms: sum(terms),
    }
