"""The rules of proof: equality by normal form, and signs by explicit non-negative terms."""

from collections.abc import Iterator
from itertools import combinations
from math import prod

import sympy

from .normal_form import Expr, NormalForms, Unproved

Signs = frozenset[int]

POSITIVE, NONNEGATIVE = frozenset({1}), frozenset({0, 1})
NEGATIVE, NONPOSITIVE = frozenset({-1}), frozenset({-1, 0})
NONZERO, ANY_SIGN = frozenset({-1, 1}), frozenset({-1, 0, 1})
_ASSUMPTIONS = {
    POSITIVE: "positive",
    NEGATIVE: "negative",
    NONNEGATIVE: "nonnegative",
    NONPOSITIVE: "nonpositive",
    NONZERO: "nonzero",
}


def symbols(names: str, signs: Signs = POSITIVE) -> Expr:
    """Free real variables."""
    return sympy.symbols(names, **{_ASSUMPTIONS.get(signs, "real"): True})


def _evident_signs(expression: Expr) -> Signs:
    """What the form shows: sums, products and even powers of symbols whose signs are known."""
    shown = (signs for signs, name in _ASSUMPTIONS.items() if getattr(expression, f"is_{name}"))
    return frozenset({0}) if expression == 0 else next(shown, ANY_SIGN)


class Domain:
    """The hypotheses of one proof, and what has been derived from them.

    `assume` and `show` return a symbol that stands for the expression and carries its sign, so
    that it can be a term of a later witness.
    """

    def __init__(self) -> None:
        self._forms = NormalForms()
        self._divisors: set[Expr] = set()

    def assume(self, expression: Expr, signs: Signs = POSITIVE) -> Expr:
        """Narrow the domain. The statement has to name every such hypothesis."""
        self._check_divisors(expression)
        symbol = sympy.Dummy("known", **{_ASSUMPTIONS[signs]: True})
        self._forms.definitions[symbol] = sympy.S(expression)
        return symbol

    def note(self, expression: Expr) -> Expr:
        """Keep a sign that the form shows, so that other forms of the expression have it too."""
        signs = _evident_signs(expression)
        if signs not in _ASSUMPTIONS:
            raise Unproved("a witness shows no sign")
        return self.assume(expression, signs)

    def root(self, square: Expr) -> Expr:
        """A new symbol for the square root of a polynomial."""
        signs = self.signs(square)
        if not signs <= NONNEGATIVE:
            raise Unproved("a radicand is not shown to be non-negative")
        symbol = sympy.Dummy("root", **{_ASSUMPTIONS[signs]: True})
        self._forms.squares[symbol] = square
        return symbol

    def equal(self, left: Expr, right: Expr, step: str) -> None:
        """Numbers, tuples or matrices agree throughout the domain, and are defined there."""
        if isinstance(left, tuple | list | sympy.MatrixBase):
            for pair in zip(left, right, strict=True):
                self.equal(pair[0], pair[1], step)
            return
        self._check_divisors(left, right)
        if not self._forms.is_zero(sympy.S(left) - right):
            raise Unproved(f"{step}: the two sides differ")

    def show(self, expression: Expr, witness: Expr, signs: Signs, step: str) -> Expr:
        """The expression equals a witness, whose form shows these signs."""
        self.equal(expression, witness, step)
        if not _evident_signs(sympy.S(witness)) <= signs:
            raise Unproved(f"{step}: the witness does not show the sign")
        return self.assume(witness, signs)

    def dominates(self, large: Expr, small: Expr, excess: Expr, step: str) -> tuple[Expr, Expr]:
        """large ≥ |small|, as large ≥ 0 and large² − small² is the witness `excess` ≥ 0.

        Returns large − small and large + small.
        """
        if sympy.S(small).has(sympy.I):
            raise Unproved(f"{step}: the smaller side may not be real")
        if not self.signs(large) <= NONNEGATIVE:
            raise Unproved(f"{step}: the larger side may be negative")
        signs = POSITIVE if excess.is_positive else NONNEGATIVE
        self.show(large**2 - small**2, excess, signs, step)
        return self.assume(large - small, signs), self.assume(large + small, signs)

    def signs(self, expression: Expr) -> Signs:
        """The signs that are not ruled out by the form, or by a known multiple."""
        expression = sympy.S(expression)
        signs = _evident_signs(expression)
        if len(signs) == 1:
            return signs
        if self._forms.is_zero(expression):
            return frozenset({0})
        if expression.is_Mul:
            possible = POSITIVE
            for factor in map(self.signs, expression.args):
                possible = frozenset(one * other for one in possible for other in factor)
            signs &= possible
        for known in (sympy.S.One, *reversed(self._forms.definitions)):
            if len(signs) > 1 and (ratio := self._forms.monomial_ratio(expression, known)):
                signs &= _evident_signs(ratio * known) if _is_finite(ratio) else ANY_SIGN
        if not signs:
            raise Unproved("the hypotheses contradict each other")
        return signs

    def sqrt(self, square: Expr) -> Expr:
        """The non-negative root, as a multiple of something whose sign is already known."""
        square = sympy.S(square)
        if square.is_Rational and square >= 0:
            return sympy.sqrt(square)
        self._check_divisors(square)
        for known in self._nonnegatives():
            ratio = self._forms.monomial_ratio(square, known**2)
            if ratio is not None and _is_finite(ratio):
                factor = sympy.sqrt(ratio)
                whole = all(p.exp.is_Integer or p.base.is_Rational for p in factor.atoms(sympy.Pow))
                if whole and factor.is_nonnegative and not factor.has(sympy.Abs):
                    return factor * known
        raise Unproved("a square root is not one of those that the proof knows")

    def derivative(self, expression: Expr, variable: Expr) -> Expr:
        """By the chain rule through every definition and root."""
        total = sympy.diff(expression, variable)
        for symbol in expression.free_symbols:
            if symbol in self._forms.definitions:
                inner = self.derivative(self._forms.definitions[symbol], variable)
            elif symbol in self._forms.squares:
                inner = self.derivative(self._forms.squares[symbol], variable) / (2 * symbol)
            else:
                continue
            total += sympy.diff(expression, symbol) * inner
        return total

    def require_nonzero(self, divisor: Expr) -> None:
        if divisor not in self._divisors:
            if 0 in self.signs(divisor):
                raise Unproved("a divisor is not shown to differ from zero")
            self._divisors.add(divisor)

    def _check_divisors(self, *expressions: Expr) -> None:
        for expression in expressions:
            for power in sympy.S(expression).atoms(sympy.Pow):
                if power.exp.is_negative:
                    self.require_nonzero(power.base)

    def _nonnegatives(self) -> Iterator[Expr]:
        roots = list(self._forms.squares)
        yield sympy.S.One
        yield from roots
        yield from (known for known in reversed(self._forms.definitions) if known.is_nonnegative)
        yield from map(prod, combinations(roots, 2))


def _is_finite(monomial: Expr) -> bool:
    return all(p.base.is_nonzero for p in monomial.atoms(sympy.Pow) if p.exp.is_negative)
