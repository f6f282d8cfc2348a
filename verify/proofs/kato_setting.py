"""The symbols of the Kato proofs, and the one inequality behind every optimum.

N = n², ln(1/ε) = Nℓ, guess = Ng and value = Nx, with n, ℓ > 0 and g, x in [0, 1].
"""

from dataclasses import dataclass

from sympy import expand

from . import printed
from .domain import ANY_SIGN, NONNEGATIVE, NONZERO, POSITIVE, Signs, symbols
from .normal_form import Expr
from .ties import Proof

EVERYWHERE = "all N > 0, 0 < ε < 1, 0 ≤ guess ≤ N"


@dataclass(frozen=True)
class Bound:
    name: str
    symbol: str
    side: int
    """−1 for a lower bound, 1 for an upper one."""
    reverse: bool

    @property
    def tilt(self) -> int:
        """The sign in the constraint's bracket, 1 ± 4a/3√N."""
        return -self.side if self.reverse else self.side

    @property
    def clamp(self) -> str:
        """Where a reverse bound increases with its argument."""
        return "a > −√N/2" if self.side < 0 else "a < √N/2"

    @property
    def trivial(self) -> str:
        return "0" if self.side < 0 else "N"


BOUNDS = (
    Bound("kato_lower", "K^L", -1, False),
    Bound("kato_upper", "K^U", 1, False),
    Bound("reverse_kato_lower", "reverse K^L", -1, True),
    Bound("reverse_kato_upper", "reverse K^U", 1, True),
)


class Setting:
    """One bound over the whole range of N, ε, guess and value."""

    def __init__(self, proof: Proof, bound: Bound, guess_signs: Signs = NONNEGATIVE) -> None:
        self.proof, self.bound = proof, bound
        self.n, self.ell = symbols("n ell")
        self.g, self.x = symbols("g", guess_signs), symbols("x", NONNEGATIVE)
        self.h = proof.assume(1 - self.g, guess_signs)
        proof.assume(1 - self.x, NONNEGATIVE)
        self.rounds = self.n**2
        self.ln, self.guess, self.value = (self.rounds * v for v in (-self.ell, self.g, self.x))
        self.k = 1 if bound.reverse else 2
        spread = self.k**2 * self.ell + 18 * self.g * self.h
        self.root = proof.root(self.ell * proof.note(spread))
        """The radical of the printed a, over a power of N."""
        self.excess = 18 * self.ell * self.g * self.h / (self.root + self.k * self.ell)
        """root − kℓ, in a form that shows its sign."""
        self.size = 3 * self.n * self.ell / (2 * self.root)
        """The optimal b, per unit of `divisor`."""

    def printed_denominator(self) -> Expr:
        return printed.reverse_denominator(self.rounds, self.ln, self.guess)

    def printed_a(self) -> Expr:
        """For a reverse bound this narrows the domain to where the printed a is defined."""
        if self.bound.reverse:
            self.proof.assume(self.printed_denominator(), NONZERO)
        formula = getattr(printed, f"{self.bound.name}_a")
        return formula(self.rounds, self.ln, self.guess, self.proof.sqrt)

    def printed_parameters(self, divisor_signs: Signs = POSITIVE) -> tuple[Expr, Expr, Expr]:
        """a, b and the divisor, inside the clamp or, with a negative divisor, beyond it."""
        a = self.printed_a()
        divisor = self.signed_divisor(a, divisor_signs)
        self.proof.note(self.size * abs(divisor))
        b = getattr(printed, f"{self.bound.name}_b")(self.rounds, self.ln, a, self.proof.sqrt)
        return a, b, divisor

    def divisor(self, a: Expr) -> Expr:
        """What a reverse bound divides by, over √N. It is 0 at the clamp."""
        return 1 + 2 * self.bound.tilt * a / self.n if self.bound.reverse else 1

    def signed_divisor(self, a: Expr, signs: Signs = POSITIVE) -> Expr:
        return self.proof.assume(self.divisor(a), signs) if self.bound.reverse else 1

    def bracket(self, a: Expr, unit: Expr = 1) -> Expr:
        return unit + 4 * self.bound.tilt * a / (3 * self.n)

    def line(self, value: Expr, a: Expr, b: Expr) -> Expr:
        """The printed bound."""
        return getattr(printed, self.bound.name)(self.rounds, value, a, b, self.proof.sqrt)

    def exponent(self, a: Expr, b: Expr) -> tuple[Expr, Expr]:
        formula = printed.first_exponent if self.bound.tilt > 0 else printed.second_exponent
        return formula(self.rounds, a, b, self.proof.sqrt)

    def meets_constraint(self, a: Expr, b: Expr) -> tuple[Expr, Expr]:
        """Show the printed constraint, cleared of its denominator. Returns b − a and b + a."""
        numerator, denominator = self.exponent(a, b)
        self.proof.equal(numerator, self.ln * denominator, "the failure probability is ε")
        return self.proof.dominates(b, a, -self.ln / 2 * self.square(self.bracket(a)), "b ≥ |a|")

    def square(self, expression: Expr) -> Expr:
        """A symbol for the square of a real expression."""
        return self.proof.assume(expression**2, NONNEGATIVE)

    def rival(self) -> tuple[Expr, Expr, Expr]:
        """Any (a, b) that meets the constraint inside the clamp, and its divisor."""
        a = self.n * symbols("alpha", ANY_SIGN)
        square = expand(a**2 - self.ln / 2 * self.bracket(a) ** 2)
        lead = 1 + 8 * self.ell / 9
        completed = self.square(lead * a + 2 * self.bound.tilt * self.n * self.ell / 3)
        self.proof.show(square, (completed - self.ln / 2) / lead, POSITIVE, "b is not 0")
        b = self.proof.root(square)
        self.meets_constraint(a, b)
        return a, b, self.signed_divisor(a)

    def no_rival_beats(self, best: Expr, a: Expr, b: Expr, unit: Expr, signs: Signs) -> None:
        """Every admissible (a′, b′) loses against `best` at the guess; (a, b) is `unit` times the
        pair that gives `best`. With POSITIVE signs the loss is strict, for a′ ≠ a/unit.

        By Cauchy–Schwarz, b·b′ is at least a·a′ + ln(1/ε)/2 times the two brackets. The excess is a
        positive multiple of the loss.
        """
        proof = self.proof
        rival_a, rival_b, divisor = self.rival()
        overlap = a * rival_a - self.ln / 2 * self.bracket(a, unit) * self.bracket(rival_a)
        apart = -self.ln / 2 * proof.assume((a - unit * rival_a) ** 2, signs)
        excess, _ = proof.dominates(b * rival_b, overlap, apart, "Cauchy–Schwarz")
        loss = self.bound.side * (self.line(self.guess, rival_a, rival_b) - best)
        proof.show(loss, excess * self.n / (b * divisor), signs, "the rival's loss")
