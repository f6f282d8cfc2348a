"""The active source's channel: loss, misalignment and two detectors with dark counts."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import gmpy2

from qkdcert.records import ActiveChannel, ActiveRun
from qkdcert.records.numbers import refusal

from ..arguments import record
from ..link import transmittance
from ..precision import DEFAULT_DIGITS, Real, deliver, real
from .bounds import Basis, is_sifted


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


def matching_chance(run: ActiveRun, intensity: Fraction, basis_probability: Fraction) -> Fraction:
    """That a pulse of this intensity counts in a basis."""
    return basis_probability**2 if is_sifted(run, intensity) else basis_probability


def expected_basis(
    run: ActiveRun, channel: ActiveChannel, rounds: int, basis_probability: Fraction
) -> Basis:
    """The expected detections and errors of each intensity."""
    eta, detections, errors = transmittance(channel), [], []
    for intensity, probability in zip(
        run.source.intensities, run.source.probabilities, strict=True
    ):
        gain, error_gain = gain_and_error_gain(
            real(intensity) * eta, real(channel.misalignment), real(channel.dark_count)
        )
        pulses = real(rounds * probability * matching_chance(run, intensity, basis_probability))
        detections.append(pulses * gain)
        errors.append(pulses * error_gain)
    return Basis(tuple(detections), tuple(errors), basis_probability)


def expectations(run: ActiveRun) -> ExpectedCounts | None:
    if run.channel is None or run.rounds is None or run.test_probability is None:
        return None
    key = expected_basis(run, run.channel, run.rounds, 1 - run.test_probability)
    test = expected_basis(run, run.channel, run.rounds, run.test_probability)
    return ExpectedCounts(key.detections, key.errors, test.detections, test.errors)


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
