"""The third part of a decoy analysis: from the test sample to the key's phase error rate."""

from collections.abc import Callable, Sequence
from math import floor
from typing import NamedTuple, Protocol

from ..accuracy import require_accuracy
from ..elementwise import Number, maximum
from ..floats import varies
from ..hypergeometric import errors_upper, tail_error
from ..lanes import pointwise


class Sample(NamedTuple):
    """v, c and d."""

    errors: Number
    test_singles: Number
    key_singles: Number


class Credit(NamedTuple):
    """φ, and the single photons of the key to which it applies."""

    phase_error: Number
    singles: Number


class Sampling(Protocol):
    def __call__(self, found: Sample, wide: Sample, narrow: Sample) -> Sequence[Credit]:
        """The credit as found, and with rounding at its worst and at its best.

        `wide` and `narrow` come from ranges that are widened and narrowed by their rounding.
        """


class ClosedForm(NamedTuple):
    """φ by a formula in v, c, d and ln(1/ε)."""

    formula: Callable[[Number, Number, Number, Number], Number]
    logarithm: Number
    """ln(1/ε)."""

    def __call__(self, found: Sample, wide: Sample, narrow: Sample) -> Sequence[Credit]:
        formula, logarithm = self
        return [Credit(formula(v, c, d, logarithm), d) for v, c, d in (found, wide, narrow)]


class ExactSampling(NamedTuple):
    """φ = U/d, where the hypergeometric tail leaves more than U errors a probability of ε²."""

    logarithm: Number
    """ln(1/ε)."""

    def __call__(self, found: Sample, wide: Sample, narrow: Sample) -> Sequence[Credit]:
        if varies(*found, self.logarithm):
            rows = pointwise(_exact_credits, 6, True, self.logarithm, *found, *wide, *narrow)
            return list(map(Credit, rows[::2], rows[1::2]))
        threshold = -2 * self.logarithm
        margin = 2 * tail_error(threshold)
        errors = _key_errors(found, threshold, None)
        # U rises with v and d, and falls with c, so its extremes pair one's c with the other's d.
        most = _key_errors(
            wide._replace(key_singles=narrow.key_singles), threshold - margin, errors
        )
        least = _key_errors(
            narrow._replace(key_singles=wide.key_singles), threshold + margin, errors
        )
        return steady([_credit(errors, found), _credit(most, wide), _credit(least, narrow)])


def _exact_credits(logarithm: float, *numbers: float) -> list[float]:
    """ExactSampling at one point of a batch, with its samples and credits laid flat."""
    samples = map(Sample, numbers[::3], numbers[1::3], numbers[2::3])
    return [number for credit in ExactSampling(logarithm)(*samples) for number in credit]


def steady(credits: Sequence[Credit], terms: Number = 0.0) -> Sequence[Credit]:
    """The three credits of a `Sampling`, unless rounding moves φ too far for it and its terms."""
    (found, _), (worst, _), (best, _) = credits
    error = maximum(abs(worst - found), abs(best - found))
    scale = maximum(found, terms)
    require_accuracy("the phase error, by rounding or through a floor or a tie,", error, scale)
    return credits


def _key_errors(sample: Sample, threshold: float, guess: int | None) -> int | None:
    """U, or None if the sample says nothing."""
    x, c, d = map(floor, sample)
    return errors_upper(c, d, x, threshold, guess) if d and 0 <= x < c else None


def _credit(errors: int | None, sample: Sample) -> Credit:
    d = floor(sample.key_singles)
    return Credit(0.5 if errors is None or 2 * errors >= d else errors / d, d)
