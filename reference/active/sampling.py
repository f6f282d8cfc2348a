"""From the test basis's single-photon errors to the key basis's phase error rate."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

import gmpy2

from ..hypergeometric import most_errors
from ..precision import Floored, Real, real, resolved_sum
from .bounds import BasisBounds


@dataclass(frozen=True)
class Sampled:
    singles: Real
    """The single-photon key events whose entropy the key length may count."""
    phase_error: Real
    """φ, among those events."""
    floors: tuple[Floored, ...] = ()
    """The bounds that were rounded down on the way."""


class Sampling(Protocol):
    def __call__(self, key: BasisBounds, test: BasisBounds) -> Sampled: ...


@dataclass(frozen=True)
class LimGamma:
    """Lim et al.'s approximation of the hypergeometric tail."""

    epsilon: Fraction

    def __call__(self, key: BasisBounds, test: BasisBounds) -> Sampled:
        odds = real(1 / self.epsilon)
        phase_error = gamma_phase_error(real(test.single_errors), test.singles, key.singles, odds)
        return Sampled(key.singles, phase_error)


@dataclass(frozen=True)
class ExactTail:
    """The hypergeometric tail itself, on whole numbers of events."""

    epsilon: Fraction
    """The smoothing parameter, which is the root of the failure probability."""

    def __call__(self, key: BasisBounds, test: BasisBounds) -> Sampled:
        floors = Floored(test.singles), Floored(key.singles), Floored(test.single_errors)
        c, d, x = (bound.whole() for bound in floors)
        phase_error = Fraction(1, 2)
        if d > 0 and test.single_errors >= 0 and x < c:
            phase_error = min(Fraction(most_errors(c, d, x, self.epsilon**2), d), phase_error)
        return Sampled(real(d), real(phase_error), floors)


def gamma_phase_error(v: Real, c: Real, d: Real, odds: Real) -> Real:
    """φ, where odds = C / ε_sec."""
    half = real(0.5)
    if c == 0 or d == 0 or v < 0 or 2 * v >= c:
        return half
    if v == 0:
        return real(0)
    b = v / c
    argument = (c + d) * odds**2 / (c * d * (1 - b) * b)
    if resolved_sum(argument, real(-1)) < 0:
        return half
    gamma = gmpy2.sqrt((c + d) * (1 - b) * b / (c * d * gmpy2.const_log2()) * gmpy2.log2(argument))
    return min(b + gamma, half)
