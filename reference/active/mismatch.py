"""Tupkary et al.'s phase error, for detectors that are alike only within tolerances."""

from dataclasses import dataclass
from fractions import Fraction

import gmpy2

from qkdcert.records import Detectors, TupkarySecurity

from ..binomial import most_successes
from ..precision import Floored, Real, logarithm, real
from .bounds import BasisBounds
from .sampling import Sampled, serfling_rate

# The authors' program takes the binomial tail only for an ε above this.
_TAIL_EPSILON = Fraction(1, 10**8)


def mismatch(detectors: Detectors) -> tuple[Real, Real]:
    """δ1 and δ2, exact unless they hold a root."""
    spread = detectors.dark_count * detectors.dark_count_tolerance
    low, high = detectors.dark_count - spread, detectors.dark_count + spread
    r = (1 - detectors.efficiency_tolerance) / (1 + detectors.efficiency_tolerance)
    w = (1 - low) ** 2 * ((1 - r) ** 2 / 2 if detectors.random_swap else 1 - r)
    # 4 (1 − √(1 − w)), without its cancellation.
    from_efficiency = 4 * real(w) / (1 + gmpy2.sqrt(real(1 - w)))
    if detectors.random_swap:
        return from_efficiency, w
    z = 1 - low * (2 - low) / (high * (2 - high))
    return max(z * high / low, from_efficiency), max(z, w)


@dataclass(frozen=True)
class MismatchedSerfling:
    detectors: Detectors
    security: TupkarySecurity

    def __call__(self, key: BasisBounds, test: BasisBounds) -> Sampled:
        floor = Floored(key.singles)
        return Sampled(key.singles, self._phase_error(key, test, floor.whole()), (floor,))

    def _phase_error(self, key: BasisBounds, test: BasisBounds, events: int) -> Real:
        c, d, v, half = test.singles, key.singles, real(test.single_errors), real(0.5)
        added, discarded = mismatch(self.detectors)
        if c == 0 or events == 0 or v < 0 or 2 * added >= 1:
            return half
        errors = v / c + serfling_rate(d, c, self.security.epsilon_sampling)
        errors += _rate_upper(added, events, self.security.epsilon_mismatch_1)
        kept = real(1 - _rate_upper(discarded, events, self.security.epsilon_mismatch_2))
        return errors / kept if 2 * errors < kept else half


def _rate_upper(chance: Real, events: int, epsilon: Fraction) -> Real:
    """δ + g(δ, ε)."""
    if epsilon <= _TAIL_EPSILON:
        return real(chance) + gmpy2.sqrt(logarithm(1 / epsilon) / events)
    if chance == 0:
        return chance
    return max(chance, Fraction(most_successes(events, chance, epsilon**2, or_equal=False), events))
