"""Kato's four bounds, with (a, b) found by solving the paper's optimisation problems.

The constraint fixes b as a convex function of a. Each objective then has at most one stationary
point, its optimum, which a bracketed Newton search finds. The printed closed forms are not used.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import gmpy2

from ..records.numbers import refusal
from .arguments import at_least, failure_probability, up_to
from .precision import (
    DEFAULT_DIGITS,
    Mpf,
    Rational,
    Real,
    bits_below_one,
    deliver,
    logarithm,
    real,
    resolved_sum,
    working,
    working_bits,
)

Parameters = tuple[Real, Real]

_BOUNDS = ("kato_lower", "kato_upper", "reverse_kato_lower", "reverse_kato_upper")


def constraint_gap(a: Any, root_rounds: Any, log_inverse: Any) -> Any:
    """b² − a² on the constraint with 1 + 4a/(3√N); negating a gives the other constraint."""
    return log_inverse / 2 * (1 + 4 * a / (3 * root_rounds)) ** 2


@dataclass(frozen=True)
class _Constraint:
    """The curve b(a) on which Kato's first inequality fails with probability ε."""

    root_rounds: Real
    log_inverse: Real

    def at(self, a: Real) -> tuple[Real, Real, Real]:
        """b and its first two derivatives."""
        b = max(abs(a), gmpy2.sqrt(a * a + constraint_gap(a, self.root_rounds, self.log_inverse)))
        tilt, weight = 4 / (3 * self.root_rounds), self.log_inverse / 2
        return b, (a + weight * tilt * (1 + tilt * a)) / b, weight / b**3

    def asymptote(self) -> tuple[Real, Real]:
        """The slope and intercept of the line that b approaches as a grows."""
        tilt, weight = 4 / (3 * self.root_rounds), self.log_inverse / 2
        slope = gmpy2.sqrt(1 + weight * tilt**2)
        return slope, weight * tilt / slope


def _rising_root(
    function: Callable[[Real], tuple[Real, Real]], low: Real, high: Real, bits: int
) -> Real:
    """The root of a rising function that returns its value and slope; low < 0 < high may widen."""
    while function(low)[0] > 0:
        low, high = 4 * low, low
    while function(high)[0] < 0:
        low, high = high, 4 * high
    tolerance = gmpy2.exp2(-bits)
    point, last_step = (low + high) / 2, high - low
    while True:
        value, slope = function(point)
        step = value / slope
        if min(abs(step), high - low) <= tolerance * abs(point):
            return point
        low, high = (low, point) if value > 0 else (point, high)
        if not (low < point - step < high and 2 * abs(step) <= last_step):
            step = point - (low + high) / 2
        point, last_step = point - step, abs(step)


def _direct_optimum(curve: _Constraint, share: Real, bits: int) -> Parameters:
    """Minimise b + a(2·share − 1), where share is the guess over N."""

    def derivative(a: Real) -> tuple[Real, Real]:
        _, slope, curvature = curve.at(a)
        return slope + 2 * share - 1, curvature

    a = _rising_root(derivative, real(-1), real(1), bits)
    return a, curve.at(a)[0]


def _reverse_optimum(curve: _Constraint, share: Real, bits: int) -> Parameters | None:
    """Maximise (√N·share + a − b) / (2a + √N) over a > −√N/2."""
    root = curve.root_rounds

    def descent(a: Real) -> tuple[Real, Real]:
        """Minus the numerator of the objective's derivative; negative at a = −√N/2."""
        b, slope, curvature = curve.at(a)
        return (2 * share + slope - 1) * root - 2 * (b - a * slope), curvature * (2 * a + root)

    slope, intercept = curve.asymptote()
    if resolved_sum(2 * share * root, slope * root, -root, -2 * intercept) < 0:
        # The objective rises for ever, toward a negative bound. This is where the printed a has
        # passed through its pole and lies beyond the clamp.
        return None
    a = _rising_root(descent, -root / 2, real(1), bits)
    return a, curve.at(a)[0]


@dataclass(frozen=True)
class Kato:
    """The bounds for N rounds and failure probability ε, at the working precision."""

    rounds: Rational
    epsilon: Rational

    def _guard_bits(self) -> int:
        # b − a is smaller than b by a factor of up to N / ln(1/ε).
        return 16 + bits_below_one(1 / self.rounds) + bits_below_one(1 - self.epsilon)

    def _guarded(self) -> Any:
        return working(working_bits() + 2 * self._guard_bits())

    def parameters(self, bound: str, guess: Real) -> Parameters | None:
        """(a, b), or None where the bound is trivial."""
        bits = working_bits() + self._guard_bits()
        with self._guarded():
            rounds = real(self.rounds)
            curve = _Constraint(gmpy2.sqrt(rounds), -logarithm(self.epsilon))
            optimum = _reverse_optimum if bound.startswith("reverse") else _direct_optimum
            if bound in ("kato_upper", "reverse_kato_lower"):
                return optimum(curve, guess / rounds, bits)
            # The second inequality is the first for the events that did not happen.
            mirrored = optimum(curve, 1 - guess / rounds, bits)
            return None if mirrored is None else (-mirrored[0], mirrored[1])

    def bound(self, bound: str, value: Real, guess: Real) -> Real:
        """One of the four bounds, clipped to [0, N]."""
        parameters = self.parameters(bound, guess)
        is_lower = bound.endswith("lower")
        if is_lower and (parameters is None or value == 0):
            return real(0)
        if parameters is None:
            return real(self.rounds)
        with self._guarded():
            a, b = parameters
            root = gmpy2.sqrt(real(self.rounds))
            sign = -1 if is_lower else 1
            terms, divisor = [value, sign * (b - a) * root], 1
            if bound.startswith("reverse"):
                divisor -= sign * 2 * a / root
            else:
                terms.append(sign * 2 * a * value / root)
        return max(real(0), min(resolved_sum(*terms) / divisor, real(self.rounds)))


def _checked(rounds: object, epsilon: object, guess: object) -> tuple[Kato, Rational]:
    kato = Kato(at_least(1, rounds, "rounds"), failure_probability(epsilon))
    return kato, up_to(kato.rounds, guess, "guess", "rounds")


def _public(
    bound: str, rounds: object, epsilon: object, value: object, guess: object, digits: int
) -> Mpf:
    kato, guessed = _checked(rounds, epsilon, guess)
    found = up_to(kato.rounds, value, "value", "rounds")
    return deliver(lambda: kato.bound(bound, found, guessed), digits)


def kato_lower(
    rounds: object, epsilon: object, value: object, guess: object, *, digits: int = DEFAULT_DIGITS
) -> Mpf:
    """K^L: a lower bound on the sum of conditional probabilities, given the count `value`.

    >>> print(kato_lower(10**15, "1e-20", 100, 100))
    29.9395345658058
    """
    return _public("kato_lower", rounds, epsilon, value, guess, digits)


def kato_upper(
    rounds: object, epsilon: object, value: object, guess: object, *, digits: int = DEFAULT_DIGITS
) -> Mpf:
    """K^U: an upper bound on the sum of conditional probabilities, given the count `value`."""
    return _public("kato_upper", rounds, epsilon, value, guess, digits)


def reverse_kato_lower(
    rounds: object, epsilon: object, value: object, guess: object, *, digits: int = DEFAULT_DIGITS
) -> Mpf:
    """K̄^L: a lower bound on the count, given the sum `value` of conditional probabilities."""
    return _public("reverse_kato_lower", rounds, epsilon, value, guess, digits)


def reverse_kato_upper(
    rounds: object, epsilon: object, value: object, guess: object, *, digits: int = DEFAULT_DIGITS
) -> Mpf:
    """K̄^U: an upper bound on the count, given the sum `value` of conditional probabilities."""
    return _public("reverse_kato_upper", rounds, epsilon, value, guess, digits)


def kato_parameters(
    bound: str, rounds: object, epsilon: object, guess: object, *, digits: int = DEFAULT_DIGITS
) -> tuple[Mpf, Mpf] | None:
    """The optimal (a, b) of the function named `bound`, or None where that bound is trivial."""
    if not isinstance(bound, str) or bound not in _BOUNDS:
        raise refusal("bound", bound, ", ".join(_BOUNDS))
    kato, guessed = _checked(rounds, epsilon, guess)
    return deliver(lambda: kato.parameters(bound, guessed), digits)
