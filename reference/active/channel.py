"""The active source's channel: loss, misalignment and two imperfect detectors."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import gmpy2

from qkdcert.records import ActiveChannel, ActiveRun
from qkdcert.records.numbers import refusal

from ..arguments import record
from ..link import detector_memory, transmittance
from ..precision import DEFAULT_DIGITS, Real, deliver, real
from .bounds import ALWAYS, Basis, Choice, is_sifted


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


def basis_choices(run: ActiveRun) -> tuple[Choice, Choice]:
    """Of the key and the test basis. A run that does not say may put any pulse in either."""
    if (alice := run.test_probability) is None:
        return ALWAYS, ALWAYS
    bob = run.bob_test_probability or alice
    return Choice(1 - alice, 1 - bob), Choice(alice, bob)


def matching_chance(run: ActiveRun, intensity: Fraction, choice: Choice) -> Fraction:
    """That a pulse of this intensity counts in a basis."""
    return choice.both if is_sifted(run, intensity) else choice.bob


def _recorded_gains(run: ActiveRun, channel: ActiveChannel) -> list[tuple[Real, Real]]:
    """The gain and the error gain of each intensity, with afterpulses and dead time."""
    eta, dark = transmittance(channel), real(channel.dark_count)
    prompt = [
        gain_and_error_gain(real(intensity) * eta, real(channel.misalignment), dark)
        for intensity in run.source.intensities
    ]
    mean_gain = sum(gain * p for (gain, _), p in zip(prompt, run.source.probabilities, strict=True))
    memory = detector_memory(channel, run.clock_rate_hz, mean_gain)
    return [memory.recorded(*gains) for gains in prompt]


def expected_basis(run: ActiveRun, channel: ActiveChannel, rounds: int, choice: Choice) -> Basis:
    """The expected detections and errors of each intensity."""
    detections, errors = [], []
    for intensity, probability, (gain, error_gain) in zip(
        run.source.intensities, run.source.probabilities, _recorded_gains(run, channel), strict=True
    ):
        pulses = real(rounds * probability * matching_chance(run, intensity, choice))
        detections.append(pulses * gain)
        errors.append(pulses * error_gain)
    return Basis(tuple(detections), tuple(errors), choice)


def expectations(run: ActiveRun) -> ExpectedCounts | None:
    if run.channel is None or run.rounds is None or run.test_probability is None:
        return None
    key, test = (
        expected_basis(run, run.channel, run.rounds, choice) for choice in basis_choices(run)
    )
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
