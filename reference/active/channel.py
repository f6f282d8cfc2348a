"""The active source's channel: loss, misalignment and two detectors with dark counts."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import gmpy2

from qkdcert.records import ActiveChannel, ActiveRun, ActiveSource
from qkdcert.records.numbers import refusal

from ..arguments import record
from ..link import transmittance
from ..precision import DEFAULT_DIGITS, Real, deliver, real


@dataclass(frozen=True)
class ExpectedCounts:
    """Detections n_k and errors m_k in each basis, in the order of the intensities."""

    key_counts: tuple[Real, ...]
    key_errors: tuple[Real, ...]
    test_counts: tuple[Real, ...]
    test_errors: tuple[Real, ...]


def gain_and_error_gain(
    light: Any, misalignment: Any, dark: Any, math: Any = gmpy2
) -> tuple[Any, Any]:
    """For a mean of μη photons. Detectors click independently; a double click is a coin toss."""
    wrong, right = (
        dark - (1 - dark) * math.expm1(-light * share) for share in (misalignment, 1 - misalignment)
    )
    return right + wrong * (1 - right), wrong * (1 - right / 2)


def basis_counts(
    source: ActiveSource, channel: ActiveChannel, pulses: Fraction
) -> tuple[tuple[Real, ...], tuple[Real, ...]]:
    """The expected detections and errors of each intensity, among this many sifted pulses."""
    eta, detections, errors = transmittance(channel), [], []
    for intensity, probability in zip(source.intensities, source.probabilities, strict=True):
        gain, error_gain = gain_and_error_gain(
            real(intensity) * eta, real(channel.misalignment), real(channel.dark_count)
        )
        detections.append(real(pulses * probability) * gain)
        errors.append(real(pulses * probability) * error_gain)
    return tuple(detections), tuple(errors)


def expectations(run: ActiveRun) -> ExpectedCounts | None:
    if run.channel is None or run.rounds is None or run.test_probability is None:
        return None
    q = run.test_probability
    return ExpectedCounts(
        *basis_counts(run.source, run.channel, run.rounds * (1 - q) ** 2),
        *basis_counts(run.source, run.channel, run.rounds * q**2),
    )


def expected_counts(run: ActiveRun, *, digits: int = DEFAULT_DIGITS) -> ExpectedCounts:
    """The counts that the run's design channel leads one to expect, unrounded."""
    record(ActiveRun, run, "run")
    expected = deliver(lambda: expectations(run), digits)
    if expected is None:
        missing = [
            key for key in ("channel", "rounds", "test_probability") if not getattr(run, key)
        ]
        allowed = "[channel], rounds and test_probability, which give the expected counts"
        raise refusal(missing[0], None, allowed)
    return expected
