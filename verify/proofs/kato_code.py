"""The Kato bounds of the fast path, the reference and the trusted core are the printed ones."""

from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial

import sympy

from .domain import ANY_SIGN, NEGATIVE, NONNEGATIVE, NONPOSITIVE, POSITIVE, Signs, symbols
from .kato_setting import BOUNDS, EVERYWHERE, Bound, Setting
from .normal_form import Expr
from .stand_ins import expression_of
from .statements import Theorem
from .ties import Proof

_CORE = "verify.checker.passive.kato"


class Tangent:
    """The trusted core's line. It is defined at every guess, the printed poles included."""

    def __init__(self, proof: Proof, bound: Bound) -> None:
        self.proof, self.bound = proof, bound
        self.setting = s = Setting(proof, bound)
        self.kappa = expression_of(proof.constant(f"{_CORE}:KAPPA")[bound.name])
        self.deviation, self.slope = self.at(s.g)
        self.growth = 1 + bound.side * self.slope
        """The bound's derivative in its argument."""
        self.unit = self.growth if bound.reverse else 1
        self.a = s.n * self.slope / 2
        """Kato's a, times `unit`."""
        b = s.n * (self.deviation + self.slope * (1 - 2 * s.g) / 2)
        self.b = proof.show(b, s.size, POSITIVE, "the tangent's b")
        bracket = s.square(s.bracket(self.a, self.unit))
        self.ends = proof.dominates(self.b, self.a, -s.ln / 2 * bracket, "the tangent's constraint")
        """b − a and b + a: the deviations at the values 0 and N, over √N."""

    def at(self, share: Expr) -> tuple[Expr, Expr]:
        arguments = self.kappa, self.setting.ell, share, self.proof.term.sqrt
        deviation, slope = self.proof.run(f"{_CORE}:tangent", *arguments)
        return deviation, slope

    def line(self, share: Expr) -> Expr:
        """The bound before it is clipped, as `clipping` shows of the core's kato_bound."""
        s = self.setting
        return s.rounds * (share + self.bound.side * (self.deviation + self.slope * (share - s.g)))

    def show_sign_of_line(self, share: Expr, growth_signs: Signs) -> None:
        """An upper bound is at least 0. A lower one that does not increase is at most 0."""
        s, (at_zero, at_one) = self.setting, self.ends
        if self.bound.side > 0:
            rest = self.proof.assume(1 - share, NONNEGATIVE)
            witness = s.rounds * share + s.n * (at_zero * rest + at_one * share)
            self.proof.show(self.line(share), witness, NONNEGATIVE, "the upper bound's sign")
        elif growth_signs <= NONPOSITIVE:
            witness = s.rounds * self.proof.assume(self.growth, growth_signs) * share
            self.proof.show(self.line(share), witness - s.n * at_zero, NONPOSITIVE, "its sign")


def _tangent(bound: Bound, proof: Proof) -> None:
    for signs in (POSITIVE, NEGATIVE) if bound.reverse else (POSITIVE,):
        tangent = Tangent(proof.case(), bound)
        s = tangent.setting
        a, b, divisor = s.printed_parameters(signs)
        s.proof.equal(tangent.unit * divisor, 1, "the slope is 1 over the printed divisor")
        s.proof.equal(tangent.a * divisor, a, "a")
        s.proof.equal(tangent.b * abs(divisor), b, "b")
        if signs == POSITIVE:
            s.proof.equal(tangent.line(s.x), s.line(s.value, a, b), "the bound")


def _core_constraint(bound: Bound, proof: Proof) -> None:
    tangent = Tangent(proof, bound)
    s = tangent.setting

    def gap(deviation: Expr, slope: Expr) -> Expr:
        return proof.run(f"{_CORE}:constraint_gap", tangent.kappa, s.ell, s.g, deviation, slope)

    proof.equal(gap(tangent.deviation, tangent.slope), 0, "the tangent has no gap")
    a, b = symbols("a b", ANY_SIGN)
    divisor = s.signed_divisor(a)
    deviation = bound.side * (s.line(s.guess, a, b) - s.guess) / s.rounds
    slope = bound.side * (sympy.diff(s.line(s.value, a, b), s.x) / s.rounds - 1)
    numerator, denominator = s.exponent(a, b)
    kato = (s.ln * denominator - numerator) / (s.rounds * divisor**2)
    proof.equal(gap(deviation, slope), kato, "the gap of any line")


def _clamp(bound: Bound, proof: Proof) -> None:
    tangent = Tangent(proof, bound)
    s = tangent.setting
    growth = proof.assume(tangent.growth, NONPOSITIVE)
    best, (at_zero, at_one) = tangent.line(s.g), tangent.ends
    s.no_rival_beats(best, tangent.a, tangent.b, tangent.unit, NONNEGATIVE)
    if bound.side < 0:
        proof.show(best, s.guess * growth - s.n * at_zero, NONPOSITIVE, "the best bound is trivial")
    else:
        witness = s.n * at_one - s.rounds * s.h * growth
        proof.show(best - s.rounds, witness, NONNEGATIVE, "the best bound is trivial")

    tangent = Tangent(proof.case(), bound)
    s = tangent.setting
    mirror_growth = 1 + bound.side * tangent.at(s.h)[1]
    factor = 2 * s.rounds**3 * s.root**2 * (9 + 2 * s.ell) / s.ell
    poles = s.proof.note(factor) * tangent.growth * mirror_growth
    s.proof.equal(s.printed_denominator(), poles, "the printed poles")
    s.proof.equal(tangent.growth * s.divisor(s.printed_a()), 1, "growth and clamp")


def _threshold(bound: Bound, proof: Proof) -> None:
    tangent = Tangent(proof, bound)
    s, ell = tangent.setting, tangent.setting.ell
    rise = 27 * ell * (2 * s.root**2 + 9 * ell * s.square(s.h - s.g)) / ((9 + 2 * ell) * s.root**3)
    slope = proof.derivative(tangent.growth, s.g)
    proof.show(-bound.side * slope, rise, POSITIVE, "the growth is monotone in the guess")

    near = s.h if bound.side < 0 else s.g
    shortfall = 27 * (s.excess + 2 * ell * near) / (s.root * (9 + 2 * ell))
    greatest = 4 * (9 - ell) / (9 + 2 * ell)
    proof.show(greatest - tangent.growth, shortfall, NONNEGATIVE, "the greatest growth")

    radical = proof.root(9 + 8 * ell)
    proof.note(ell / radical)
    offset = (9 - 4 * ell) / (6 * radical)
    proof.equal(1 - 4 * offset**2, 16 * ell * (9 - ell) / (9 * radical**2), "0 < t < 1 for ℓ < 9")
    turn = sympy.S.Half + bound.side * offset
    proof.equal(1 + bound.side * tangent.at(turn)[1], 0, "the growth is 0 at the threshold")


def _pole_free_optimum(bound: Bound, proof: Proof) -> None:
    tangent = Tangent(proof, bound)
    s = tangent.setting
    unit = proof.assume(tangent.unit)
    a, b = tangent.a / unit, tangent.b / unit
    proof.show(s.divisor(a), 1 / unit, POSITIVE, "a is inside the clamp")
    s.meets_constraint(a, b)
    proof.equal(s.line(s.value, a, b), tangent.line(s.x), "the bound of this pair")
    s.no_rival_beats(tangent.line(s.g), tangent.a, tangent.b, unit, POSITIVE)


def _cases(bound: Bound, proof: Proof) -> Iterator[tuple[Tangent, Expr, bool]]:
    """Cases that cover every input, each with the clipped bound and whether it is trivial."""
    places = ("inside", "above") if bound.side > 0 else ("below", "inside", "above")
    for place in places + ("trivial",) * bound.reverse:
        tangent = Tangent(proof.case(), bound)
        s, line = tangent.setting, tangent.line(tangent.setting.x)
        growth_signs = NONPOSITIVE if place == "trivial" else POSITIVE
        if bound.reverse:
            s.proof.note(s.proof.assume(tangent.growth, growth_signs) * (9 + 2 * s.ell))
        tangent.show_sign_of_line(s.x, growth_signs)
        if place == "trivial":
            yield tangent, s.rounds if bound.side > 0 else 0, True
            continue
        if bound.side < 0:
            s.proof.assume(line, NONPOSITIVE if place == "below" else POSITIVE)
        if place != "below":
            s.proof.assume(s.rounds - line, POSITIVE if place == "inside" else NONPOSITIVE)
        yield tangent, {"below": 0, "inside": line, "above": s.rounds}[place], False


def _core_bound(bound: Bound, proof: Proof) -> None:
    for tangent, clipped, _ in _cases(bound, proof):
        s = tangent.setting
        arguments = bound.name, s.rounds, sympy.exp(s.ln), s.value, s.guess
        s.proof.equal(s.proof.run(f"{_CORE}:kato_bound", *arguments), clipped, "the clipped bound")


def _fast_bound(bound: Bound, proof: Proof) -> None:
    for tangent, clipped, trivial in _cases(bound, proof):
        s = tangent.setting
        case, epsilon = s.proof, sympy.exp(s.ln)
        case.assume(s.rounds - 1, NONNEGATIVE)
        case.assume(s.ell - expression_of(case.constant("numerics.kato:_LEAST_RATE")), NONNEGATIVE)
        case.note(s.k**2 * s.ell + 9 * s.h + s.k * s.root)
        # The table of kato_parameters holds these functions themselves.
        table = case.constant("numerics.kato:_BOUNDS")
        case.stand_ins["_BOUNDS"] = {name: tuple(map(case.twin, table[name])) for name in table}

        found = case.run(f"numerics.kato:{bound.name}", s.rounds, epsilon, s.value, s.guess)
        case.equal(found, clipped, "the clipped bound")
        pair = case.run("numerics.kato:kato_parameters", bound.name, s.rounds, epsilon, s.guess)
        case.equal(int(pair is None), int(trivial), "which bounds are trivial")
        if not trivial:
            case.equal([each * tangent.unit for each in pair], [tangent.a, tangent.b], "(a, b)")


def _reference(bound: Bound, proof: Proof) -> None:
    for signs in (NONNEGATIVE, NEGATIVE):
        _reference_case(Setting(proof.case(), bound), signs)


def _reference_case(s: Setting, signs_of_a: Signs) -> None:
    proof, bound = s.proof, s.bound
    a, b, _ = s.rival()
    proof.assume(a, signs_of_a)
    gap = proof.run("reference.kato:constraint_gap", bound.tilt * a, s.n, -s.ln)
    proof.equal(gap, b**2 - a**2, "the constraint")

    curve = proof.code("reference.kato:_Constraint")(*proof.terms([s.n, -s.ln]))
    proof.stand_ins |= {"max": proof.term.max, "min": proof.term.min}
    found = proof.run(curve.at, bound.tilt * a)
    (alpha,) = a.free_symbols - {s.n}
    slope = proof.derivative(b, alpha) / s.n
    derivatives = b, bound.tilt * slope, proof.derivative(slope, alpha) / s.n
    proof.equal(found, derivatives, "b(a) and its derivatives")

    line = s.line(s.value, a, b)
    for positive in (s.x, line, s.rounds - line):
        proof.assume(positive)
    given = {"parameters": lambda *_: proof.terms([a, b]), "_guarded": lambda _: nullcontext()}
    kato = type("Kato", (proof.code("reference.kato:Kato"),), given)(proof.term(s.rounds), None)
    proof.equal(proof.run(kato.bound, bound.name, s.value, s.guess), line, "the bound")


def _clamp_theorems(bound: Bound) -> Iterator[Theorem]:
    name, trivial = bound.name, bound.trivial
    yield Theorem(
        f"{name}.clamp",
        f"The tangent increases exactly where the printed {bound.clamp}. The printed denominator "
        "is 0 exactly where this tangent or its mirror image is flat. Where the tangent does not "
        f"increase, no (a, b) with {bound.clamp} beats the trivial bound {trivial} at the guess.",
        EVERYWHERE,
        partial(_clamp, bound),
    )
    yield Theorem(
        f"{name}.threshold",
        f"The tangent increases exactly for {'guess' if bound.side < 0 else 'N − guess'} > tN, "
        "where t = 1/2 − (9 − 4ℓ)/(6√(9 + 8ℓ)) and ℓ = ln(1/ε)/N. For N ≤ ln(1/ε)/9 it never "
        "does.",
        EVERYWHERE,
        partial(_threshold, bound),
    )
    yield Theorem(
        f"{name}.optimum_at_pole",
        "The tangent is the bound of an (a, b) that meets the constraint and is the only "
        "optimum, also where the printed a is 0/0.",
        f"{EVERYWHERE}, increasing tangent",
        partial(_pole_free_optimum, bound),
    )


def theorems() -> Iterator[Theorem]:
    for bound in BOUNDS:
        name, symbol = bound.name, bound.symbol
        values = f"{EVERYWHERE}, 0 ≤ value ≤ N"
        trivial = f", or {bound.trivial} where it does not increase" if bound.reverse else ""
        yield Theorem(
            f"{name}.tangent",
            f"The trusted core's tangent has the printed (a, b), and is the printed {symbol}.",
            values + (f", printed denominator ≠ 0, printed {bound.clamp}" if bound.reverse else ""),
            partial(_tangent, bound),
        )
        yield Theorem(
            f"{name}.core_constraint",
            "For any line, the trusted core's gap is a positive multiple of the gap in Kato's "
            "constraint. For the tangent it is 0, and b ≥ |a|.",
            EVERYWHERE + (f", lines with {bound.clamp}" if bound.reverse else ""),
            partial(_core_constraint, bound),
        )
        if bound.reverse:
            yield from _clamp_theorems(bound)
        yield Theorem(
            f"{name}.core",
            f"The trusted core's {symbol} is the tangent clipped to [0, N]{trivial}.",
            values,
            partial(_core_bound, bound),
        )
        yield Theorem(
            f"{name}.fast",
            f"The fast path's rearranged {symbol} is the same, and so is its (a, b).",
            f"{values}, where the fast path accepts N and ε",
            partial(_fast_bound, bound),
        )
        yield Theorem(
            f"{name}.reference",
            "The reference searches along the printed constraint, with the true derivatives of "
            f"b(a), and turns (a, b) into the printed {symbol}.",
            "any (a, b) that meets the constraint"
            + (f" with {bound.clamp}" if bound.reverse else "")
            + ", value > 0, bound inside (0, N)",
            partial(_reference, bound),
        )
