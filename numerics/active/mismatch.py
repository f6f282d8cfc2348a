"""What unequal detectors add to the phase error, after Tupkary et al."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from qkdcert.records import Detectors, TupkarySecurity

from ..accuracy import data_error
from ..binomial import binomial_quantile
from ..elementwise import Number, floor, maximum, nowhere, sqrt, where
from ..floats import Exact, complement, log_inverse, rounded
from ..sampling import serfling_rate
from .phase_errors import Credit, Sample, steady

# The authors' program takes Hoeffding's bound up to this ε, and the binomial tail above it.
_LARGEST_HOEFFDING_EPSILON = Fraction(1, 10**8)


class Mismatch(NamedTuple):
    added: Number = 0.0
    """δ₁, which is added to the error rate."""
    discarded: Number = 0.0
    """δ₂, the share of the events that may be lost. It is never above δ₁."""

    @classmethod
    def of(cls, detectors: Detectors) -> "Mismatch":
        """z and w are printed as differences of near neighbours, and are factored here."""
        spread = detectors.dark_count * detectors.dark_count_tolerance
        low, high = detectors.dark_count - spread, detectors.dark_count + spread
        gap = 2 * detectors.efficiency_tolerance / (1 + detectors.efficiency_tolerance)
        w = (1 - low) * (1 - low) * (gap * gap / 2 if detectors.random_swap else gap)
        added, discarded = 4 * rounded(w) / (1 + sqrt(complement(w))), rounded(w)
        if detectors.random_swap:
            return cls(added, discarded)
        z = 4 * spread * (1 - detectors.dark_count) / (high * (2 - high))
        # A δ₁ of 1 already leaves no key, and a larger one may overflow.
        by_dark_counts = rounded(min(z * high / low, Fraction(1)))
        return cls(maximum(added, by_dark_counts), maximum(discarded, rounded(z)))


class MismatchSampling(NamedTuple):
    """φ = (b + S + δ₁ + g₁) / (1 − δ₂ − g₂), with the test count in Serfling's (y + 1)/y."""

    logarithm: Number
    """ln(1/ε_a)."""
    mismatch: Mismatch
    security: TupkarySecurity

    def __call__(self, found: Sample, wide: Sample, narrow: Sample) -> Sequence[Credit]:
        return steady(
            [
                Credit(self._phase_error(sample, slack), sample.key_singles)
                for sample, slack in ((found, 0), (wide, data_error()), (narrow, -data_error()))
            ]
        )

    def _phase_error(self, sample: Sample, slack: float) -> Number:
        (v, c, d), (added, discarded) = sample, self.mismatch
        telling = (c != 0) & (d >= 1) & (v >= 0) & (added < 0.5)
        if nowhere(telling):
            return 0.5
        trials, security = where(telling, floor(d), 0.0), self.security
        errors = v / c + serfling_rate(d, c, self.logarithm)
        errors = errors + _rate_upper(trials, added, security.epsilon_mismatch_1, slack)
        kept = 1 - _rate_upper(trials, discarded, security.epsilon_mismatch_2, slack)
        telling = telling & (2 * errors < kept)
        return 0.5 if nowhere(telling) else where(telling, errors / kept, 0.5)


def _rate_upper(trials: Number, rate: Number, epsilon: Exact, slack: float) -> Number:
    """δ + g, which the share of successes exceeds with probability ε² at most."""
    logarithm = log_inverse(epsilon)
    if epsilon <= _LARGEST_HOEFFDING_EPSILON:
        return rate + sqrt(logarithm / trials)
    return maximum(rate, binomial_quantile(trials, rate, 2 * logarithm, slack) / trials)
