"""From the test basis's single-photon errors to the key basis's phase error rate."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

import gmpy2

from ..hypergeometric import most_errors
from ..precision import Floored, Real, exceeds, logarithm, real, resolved_sum
from ..sampling import serfling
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
class YinGamma:
    """Yin et al.'s γ^U, which bounds one term of the hypergeometric tail."""

    epsilon: Fraction

    def __call__(self, key: BasisBounds, test: BasisBounds) -> Sampled:
        c, d, v, half = test.singles, key.singles, real(test.single_errors), real(0.5)
        if d == 0 or not 0 < 2 * v < c:
            return Sampled(d, half)
        b, spread = v / c, (c + d) / (c * d)
        argument = spread / (2 * gmpy2.const_pi() * b * (1 - b) * real(self.epsilon**2))
        if not exceeds(argument, 1):
            return Sampled(d, half)
        g, a = spread * gmpy2.log(argument), max(c, d) / (c + d)
        root = gmpy2.sqrt((a * g) ** 2 + 4 * b * (1 - b) * g)
        gamma = ((1 - 2 * b) * a * g + root) / (2 + 2 * a**2 * g)
        return Sampled(d, min(b + gamma, half))


@dataclass(frozen=True)
class Serfling:
    """Serfling's bound, with the key count in its factor (y + 1)/y."""

    epsilon: Fraction

    def __call__(self, key: BasisBounds, test: BasisBounds) -> Sampled:
        c, d, v, half = test.singles, key.singles, real(test.single_errors), real(0.5)
        if c == 0 or d == 0 or v < 0:
            return Sampled(d, half)
        return Sampled(d, min(v / c + serfling_rate(c, d, self.epsilon), half))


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


def serfling_rate(x: Real, y: Real, epsilon: Fraction) -> Real:
    """S(x, y, ε), which fails with ε²."""
    return serfling(x, y, -2 * logarithm(epsilon)) / x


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
