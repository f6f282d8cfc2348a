"""The four Kato bounds (the paper's appendix on Kato's inequality)."""

from fractions import Fraction
from math import sqrt
from typing import NamedTuple

from ..records import exact
from ..records.numbers import refusal
from . import kato_forms
from .floats import Real, beyond_float64, failure_probability, log_inverse
from .kato_forms import DIRECT, REVERSE, lower_line, upper_line

# The forms square ln(1/ε)/N.
_LEAST_RATE = 1e-150
_BOUNDS = {
    "kato_lower": (DIRECT, lower_line, kato_forms.lower_parameters),
    "kato_upper": (DIRECT, upper_line, kato_forms.upper_parameters),
    "reverse_kato_lower": (REVERSE, lower_line, kato_forms.lower_parameters),
    "reverse_kato_upper": (REVERSE, upper_line, kato_forms.upper_parameters),
}


class Kato(NamedTuple):
    """The bounds for one N and ε, on arguments known to lie in [0, N]."""

    rounds: float
    rate: float
    """ln(1/ε) / N."""

    @classmethod
    def of(cls, rounds: int | Fraction, epsilon: Fraction) -> "Kato":
        logarithm = log_inverse(epsilon)
        if logarithm / _LEAST_RATE < rounds:
            raise beyond_float64(f"ln(1/epsilon) / rounds is below {_LEAST_RATE}")
        return cls(float(rounds), logarithm / float(rounds))

    def lower(self, kind: int, value: float, g: float, rest: float) -> float:
        """K^L, direct or reverse, for the guess gN = N − rest·N."""
        rounds, rate = self
        slope, intercept = lower_line(kind, g, rest, rate, sqrt)
        # A slope that is not positive gives 0 here, which is also the trivial reverse bound.
        bound: float = slope * value - rounds * intercept
        return 0.0 if bound <= 0 else bound if bound < rounds else rounds

    def upper(self, kind: int, value: float, g: float, rest: float) -> float:
        """K^U, direct or reverse, for the guess gN = N − rest·N."""
        rounds, rate = self
        slope, intercept = upper_line(kind, g, rest, rate, sqrt)
        if kind == REVERSE and slope <= 0:
            return rounds
        bound: float = slope * value + rounds * intercept
        return bound if bound < rounds else rounds


def _checked(
    rounds: Real, epsilon: Real, value: Real, guess: Real
) -> tuple[Kato, float, float, float]:
    total = exact(rounds, "rounds")
    if total < 1:
        raise refusal("rounds", rounds, "a number of at least 1")
    failure = failure_probability(epsilon)
    count, guessed = exact(value, "value"), exact(guess, "guess")
    for key, number in (("value", count), ("guess", guessed)):
        if not 0 <= number <= total:
            raise refusal(key, number, "a number from 0 to rounds")
    share = guessed / total
    return Kato.of(total, failure), float(count), float(share), float(1 - share)


def kato_lower(rounds: Real, epsilon: Real, value: Real, guess: Real) -> float:
    """K^L: a lower bound on the sum of probabilities, from the count `value`.

    >>> round(kato_lower(1e15, 1e-20, 100, 100), 4)
    29.9395
    """
    kato, *arguments = _checked(rounds, epsilon, value, guess)
    return kato.lower(DIRECT, *arguments)


def kato_upper(rounds: Real, epsilon: Real, value: Real, guess: Real) -> float:
    """K^U: an upper bound on the sum of probabilities, from the count `value`."""
    kato, *arguments = _checked(rounds, epsilon, value, guess)
    return kato.upper(DIRECT, *arguments)


def reverse_kato_lower(rounds: Real, epsilon: Real, value: Real, guess: Real) -> float:
    """A lower bound on the count, from the sum of probabilities `value`."""
    kato, *arguments = _checked(rounds, epsilon, value, guess)
    return kato.lower(REVERSE, *arguments)


def reverse_kato_upper(rounds: Real, epsilon: Real, value: Real, guess: Real) -> float:
    """An upper bound on the count, from the sum of probabilities `value`."""
    kato, *arguments = _checked(rounds, epsilon, value, guess)
    return kato.upper(REVERSE, *arguments)


def kato_parameters(
    bound: str, rounds: Real, epsilon: Real, guess: Real
) -> tuple[float, float] | None:
    """The (a, b) of the bound with this function name, or None where it is the trivial one."""
    if not isinstance(bound, str) or bound not in _BOUNDS:
        raise refusal("bound", bound, ", ".join(_BOUNDS))
    kind, line, parameters = _BOUNDS[bound]
    kato, _, g, rest = _checked(rounds, epsilon, 0, guess)
    divisor = line(kind, g, rest, kato.rate, sqrt)[0] if kind == REVERSE else 1
    if divisor <= 0:
        return None
    a, b = parameters(kind, g, rest, kato.rate, sqrt)
    return a * sqrt(kato.rounds) / divisor, b * sqrt(kato.rounds) / divisor
