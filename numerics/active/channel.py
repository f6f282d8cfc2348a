"""The channel model of an active source."""

from dataclasses import dataclass
from math import expm1

from qkdcert.records import ActiveRun
from qkdcert.records.numbers import refusal

from ..floats import complement, rounded
from ..forms import click_probability, error_probability, stray_probability
from ..link import transmittance


@dataclass(frozen=True)
class Counts:
    """n_k and m_k in each basis, in the order of the run's intensities."""

    key_counts: tuple[float, ...]
    key_errors: tuple[float, ...]
    test_counts: tuple[float, ...]
    test_errors: tuple[float, ...]


def require_active(run: ActiveRun) -> None:
    if not isinstance(run, ActiveRun):
        raise refusal("run", type(run).__name__, "a run of an active analysis")


def gains(run: ActiveRun) -> tuple[list[float], list[float]]:
    """Q_μ and the error gain of each intensity."""
    require_active(run)
    if run.channel is None:
        raise refusal("channel", None, "a [channel] section, which gives the gains")
    eta, dark = transmittance(run.channel), rounded(run.channel.dark_count)
    wrong, right = rounded(run.channel.misalignment), complement(run.channel.misalignment)
    clicks, errors = [], []
    for intensity in run.source.intensities:
        mean = rounded(intensity) * eta
        stray = stray_probability(-expm1(-mean * wrong), -expm1(-mean * right))
        clicks.append(click_probability(dark, -expm1(-mean)))
        errors.append(error_probability(dark, -expm1(-mean), stray))
    return clicks, errors


def expected_counts(run: ActiveRun) -> Counts:
    """The unrounded detections and errors that the run's channel gives on average."""
    clicks, errors = gains(run)
    if run.rounds is None or run.test_probability is None:
        key = "rounds" if run.rounds is None else "test_probability"
        raise refusal(key, None, "rounds and test_probability, which give the expected counts")
    sent = [run.rounds * rounded(probability) for probability in run.source.probabilities]
    return Counts(
        *(
            tuple(pulses * basis**2 * gain for pulses, gain in zip(sent, outcome, strict=True))
            for basis in (complement(run.test_probability), rounded(run.test_probability))
            for outcome in (clicks, errors)
        )
    )
