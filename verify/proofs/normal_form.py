"""Exact normal forms: quotients of rational polynomials, reduced by the roots' relations.

Whatever is not a sum, product or whole power becomes an indeterminate. That can only make a true
identity fail to prove, never the other way round.
"""

from collections import Counter
from math import prod
from typing import NamedTuple, TypeAlias

import sympy
from sympy.polys.rings import PolyElement

Expr: TypeAlias = sympy.Expr

_RING = sympy.ring("x:24", sympy.QQ)[0]


class Unproved(Exception):
    """A step of a proof does not hold, or does not follow from what has been shown."""


class _Quotient(NamedTuple):
    numerator: PolyElement
    factors: Counter[PolyElement]
    """The denominator. Left in factors, it gives common denominators without a gcd."""


def _product(factors: Counter[PolyElement]) -> PolyElement:
    return prod((factor**power for factor, power in factors.items()), start=_RING.one)


class NormalForms:
    """Knows the definitions and the square roots of one proof."""

    def __init__(self) -> None:
        self.definitions: dict[Expr, Expr] = {}
        self.squares: dict[Expr, Expr] = {}
        """Each root's radicand, a polynomial in what came before it."""
        self._atoms: list[Expr] = []
        self._relations: list[tuple[int, PolyElement]] = []
        self._known: dict[Expr, _Quotient] = {}

    def is_zero(self, expression: Expr) -> bool:
        return not self._reduced(self._quotient(expression).numerator)

    def monomial_ratio(self, first: Expr, second: Expr) -> Expr | None:
        """first / second, if that is a number times powers of indeterminates."""
        one, other = self._quotient(first), self._quotient(second)
        top = self._reduced(one.numerator * _product(other.factors - one.factors))
        bottom = self._reduced(other.numerator * _product(one.factors - other.factors))
        if not top or len(top) != len(bottom):
            return None
        if top.mul_term(bottom.LT) != bottom.mul_term(top.LT):
            return None
        powers = zip(self._atoms, top.LM, bottom.LM, strict=False)
        number = sympy.QQ.to_sympy(top.LC / bottom.LC)
        return number * prod(atom ** (up - down) for atom, up, down in powers)

    def _quotient(self, expression: Expr) -> _Quotient:
        if expression not in self._known:
            self._known[expression] = self._converted(expression)
        return self._known[expression]

    def _converted(self, expression: Expr) -> _Quotient:
        if expression.is_Rational:
            return _Quotient(_RING(expression), Counter())
        if expression.is_Add or expression.is_Mul:
            parts = [self._quotient(part) for part in expression.args]
            factors: Counter[PolyElement] = Counter()
            for part in parts:
                factors = factors | part.factors if expression.is_Add else factors + part.factors
            if expression.is_Mul:
                return _Quotient(self._reduced(prod(part.numerator for part in parts)), factors)
            terms = (part.numerator * _product(factors - part.factors) for part in parts)
            return _Quotient(self._reduced(sum(terms)), factors)
        if expression.is_Pow and expression.exp.is_Integer:
            return self._power(expression.base, int(expression.exp))
        if expression in self.definitions:
            return self._quotient(self.definitions[expression])
        if isinstance(expression, sympy.exp):
            return self._exponential(expression.exp)
        if expression.is_Float or expression.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
            raise Unproved(f"{expression} is not an exact number")
        if expression.is_Function and (expanded := _expanded(expression)) != expression:
            return self._quotient(expanded)
        return _Quotient(self._indeterminate(expression), Counter())

    def _power(self, base: Expr, exponent: int) -> _Quotient:
        return self._raised(self._quotient(base), exponent)

    def _raised(self, quotient: _Quotient, exponent: int) -> _Quotient:
        numerator, factors = quotient
        if exponent < 0:
            if not numerator:
                raise Unproved("a divisor is zero")
            numerator, factors = _product(factors) / numerator.LC, Counter([numerator.monic()])
        size = abs(exponent)
        powers = Counter({factor: power * size for factor, power in factors.items()})
        return _Quotient(self._reduced(numerator**size), powers)

    def _exponential(self, exponent: Expr) -> _Quotient:
        numerator, factors = _RING.one, Counter[PolyElement]()
        for term in sympy.Add.make_args(sympy.expand(exponent)):
            count, unit = term.as_coeff_Mul(rational=True)
            atom = self._indeterminate(sympy.exp(unit / count.q))
            part = self._raised(_Quotient(atom, Counter()), count.p)
            numerator, factors = numerator * part.numerator, factors + part.factors
        return _Quotient(numerator, factors)

    def _indeterminate(self, atom: Expr) -> PolyElement:
        if atom not in self._atoms:
            square = self._square(atom)
            relation = None if square is None else self._quotient(square)
            self._atoms.append(atom)
            if relation is not None:
                if any(factor != 1 for factor in relation.factors):
                    raise Unproved(f"the radicand {square} is not a polynomial")
                self._relations.append((len(self._atoms) - 1, relation.numerator))
        return _RING.gens[self._atoms.index(atom)]

    def _square(self, atom: Expr) -> Expr | None:
        if isinstance(atom, sympy.cos):
            return 1 - sympy.sin(atom.args[0]) ** 2
        if atom == sympy.I or (atom.is_Pow and atom.exp == sympy.S.Half):
            return atom**2
        return self.squares.get(atom)

    def _reduced(self, polynomial: PolyElement) -> PolyElement:
        """With every root at most to the first power. Later radicands may hold earlier roots."""
        for index, square in reversed(self._relations):
            if polynomial.degree(index) > 1:
                root = _RING.gens[index]
                polynomial = sum(
                    polynomial.coeff_wrt(index, k) * root ** (k % 2) * square ** (k // 2)
                    for k in range(polynomial.degree(index) + 1)
                )
        return polynomial


def _expanded(function: Expr) -> Expr:
    """Multiple angles in single ones, and the logarithm of a product of positives as a sum."""
    if isinstance(function, sympy.log):
        return sympy.expand_log(sympy.log(sympy.factor(function.args[0])), factor=True)
    return sympy.expand_trig(function)
