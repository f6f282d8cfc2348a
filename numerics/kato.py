"""The four Kato bounds (the paper's appendix on Kato's inequality)."""

from typing import NamedTuple

from ..records import exact
from ..records.numbers import refusal
from . import kato_forms
from .elementwise import Number, maximum, minimum, sqrt, where
from .floats import Exact, Real, beyond_float64, failure_probability, log_inverse, rounded, varies
from .kato_forms import DIRECT, REVERSE, lower_line, upper_line
from .lanes import met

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

    rounds: Number
    rate: Number
    """ln(1/ε) / N."""

    @classmethod
    def of(cls, rounds: Exact, epsilon: Exact) -> "Kato":
        logarithm = log_inverse(epsilon)
        # Exact rounds may be too large for a float.
        total = rounded(rounds) if varies(rounds, logarithm) else rounds
        if not met(total <= logarithm / _LEAST_RATE):
            raise beyond_float64(f"ln(1/epsilon) / rounds is below {_LEAST_RATE}")
        return cls(rounded(total), logarithm / rounded(total))

    def lower(self, kind: int, value: Number, g: Number, rest: Number) -> Number:
        """K^L, direct or reverse, for the guess gN = N − rest·N."""
        rounds, rate = self
        slope, intercept = lower_line(kind, g, rest, rate, sqrt)
        # A slope that is not positive gives 0 here, which is also the trivial reverse bound.
        return minimum(rounds, maximum(0.0, slope * value - rounds * intercept))

    def upper(self, kind: int, value: Number, g: Number, rest: Number) -> Number:
        """K^U, direct or reverse, for the guess gN = N − rest·N."""
        rounds, rate = self
        slope, intercept = upper_line(kind, g, rest, rate, sqrt)
        bound = slope * value + rounds * intercept
        return minimum(rounds, where(kind == REVERSE and slope <= 0, rounds, bound))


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
    return float(kato.lower(DIRECT, *arguments))


def kato_upper(rounds: Real, epsilon: Real, value: Real, guess: Real) -> float:
    """K^U: an upper bound on the sum of probabilities, from the count `value`."""
    kato, *arguments = _checked(rounds, epsilon, value, guess)
    return float(kato.upper(DIRECT, *arguments))


def reverse_kato_lower(rounds: Real, epsilon: Real, value: Real, guess: Real) -> float:
    """A lower bound on the count, from the sum of probabilities `value`."""
    kato, *arguments = _checked(rounds, epsilon, value, guess)
    return float(kato.lower(REVERSE, *arguments))


def reverse_kato_upper(rounds: Real, epsilon: Real, value: Real, guess: Real) -> float:
    """An upper bound on the count, from the sum of probabilities `value`."""
    kato, *arguments = _checked(rounds, epsilon, value, guess)
    return float(kato.upper(REVERSE, *arguments))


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
