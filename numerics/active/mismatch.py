"""What unequal detectors add to the phase error, after Tupkary et al."""

from collections.abc import Sequence
from fractions import Fraction
from math import floor, sqrt
from typing import NamedTuple

from qkdcert.records import Detectors, TupkarySecurity

from ..accuracy import DATA_ERROR
from ..binomial import binomial_quantile
from ..floats import complement, log_inverse, rounded
from ..sampling import serfling_rate
from .phase_errors import Credit, Sample, steady

# The authors' program takes Hoeffding's bound up to this ε, and the binomial tail above it.
_LARGEST_HOEFFDING_EPSILON = Fraction(1, 10**8)


class Mismatch(NamedTuple):
    added: float = 0.0
    """δ₁, which is added to the error rate."""
    discarded: float = 0.0
    """δ₂, the share of the events that may be lost. It is never above δ₁."""

    @classmethod
    def of(cls, detectors: Detectors) -> "Mismatch":
        """z and w are differences of near neighbours, so they are taken exactly."""
        spread = detectors.dark_count * detectors.dark_count_tolerance
        low, high = detectors.dark_count - spread, detectors.dark_count + spread
        gap = 2 * detectors.efficiency_tolerance / (1 + detectors.efficiency_tolerance)
        w = (1 - low) ** 2 * (gap**2 / 2 if detectors.random_swap else gap)
        added, discarded = 4 * rounded(w) / (1 + sqrt(complement(w))), rounded(w)
        if detectors.random_swap:
            return cls(added, discarded)
        z = 1 - low * (2 - low) / (high * (2 - high))
        # A δ₁ of 1 already leaves no key, and a larger one may overflow.
        return cls(
            max(added, rounded(min(z * high / low, Fraction(1)))), max(discarded, rounded(z))
        )


class MismatchSampling(NamedTuple):
    """φ = (b + S + δ₁ + g₁) / (1 − δ₂ − g₂), with the test count in Serfling's (y + 1)/y."""

    logarithm: float
    """ln(1/ε_a)."""
    mismatch: Mismatch
    security: TupkarySecurity

    def __call__(self, found: Sample, wide: Sample, narrow: Sample) -> Sequence[Credit]:
        return steady(
            [
                Credit(self._phase_error(sample, slack), sample.key_singles)
                for sample, slack in ((found, 0), (wide, DATA_ERROR), (narrow, -DATA_ERROR))
            ]
        )

    def _phase_error(self, sample: Sample, slack: float) -> float:
        (v, c, d), (added, discarded) = sample, self.mismatch
        if c == 0 or d < 1 or v < 0 or added >= 0.5:
            return 0.5
        errors = v / c + serfling_rate(d, c, self.logarithm)
        errors += _rate_upper(floor(d), added, self.security.epsilon_mismatch_1, slack)
        kept = 1 - _rate_upper(floor(d), discarded, self.security.epsilon_mismatch_2, slack)
        return errors / kept if 2 * errors < kept else 0.5


def _rate_upper(trials: int, rate: float, epsilon: Fraction, slack: float) -> float:
    """δ + g, which the share of successes exceeds with probability ε² at most."""
    logarithm = log_inverse(epsilon)
    if epsilon <= _LARGEST_HOEFFDING_EPSILON:
        return rate + sqrt(logarithm / trials)
    return max(rate, binomial_quantile(trials, rate, 2 * logarithm, slack) / trials)
