"""The third part of a decoy analysis: from the test sample to the key's phase error rate."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from ..sampling import sampled_phase_error


class Sample(NamedTuple):
    """v, c and d."""

    errors: float
    test_singles: float
    key_singles: float


class Credit(NamedTuple):
    """φ, and the single photons of the key to which it applies."""

    phase_error: float
    singles: float


class Sampling(Protocol):
    def __call__(self, found: Sample, wide: Sample, narrow: Sample) -> Sequence[Credit]:
        """The credit as found, and with rounding at its worst and at its best.

        `wide` and `narrow` come from ranges that are widened and narrowed by their rounding.
        """


class LimGamma(NamedTuple):
    """φ = b + γ, by the approximation of Lim et al."""

    logarithm: float
    """ln(1/ε)."""

    def __call__(self, found: Sample, wide: Sample, narrow: Sample) -> Sequence[Credit]:
        return [
            Credit(sampled_phase_error(v, c, d, self.logarithm), d)
            for v, c, d in (found, wide, narrow)
        ]
