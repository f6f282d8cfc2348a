"""An active analysis from the counts to the key length, one named stage at a time."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from flint import arb

from qkdcert.records import ActiveRun, OneDecoyOptions

from ..balls import Infeasible, ball, binary_entropy, is_less, log2, total
from ..link import efficiency
from ..programs import WitnessSource
from .bounds import Decoys


def stages(run: ActiveRun, bits: int, witnesses: WitnessSource) -> Iterator[tuple[str, Any]]:
    """Yield (name, balls) under the names of ActiveResult. Closed forms need no witnesses."""
    epsilon_sec = run.security.epsilon_sec
    yield "epsilon_sec", epsilon_sec
    yield from ((f"expected_{name}", values) for name, values in _expected_counts(run).items())
    counts = analysed_counts(run)
    leaked = leakage(run, total(counts["key_counts"]), total(counts["key_errors"]))
    yield "leakage_bits", leaked

    uses, gamma_uses = union_constants(run)
    decoys = Decoys(*ordered_source(run), ball(uses / epsilon_sec).log(), run.analysis)
    key = decoys.bounds(counts["key_counts"], counts["key_errors"])
    test = decoys.bounds(counts["test_counts"], counts["test_errors"])
    yield "key_vacuum_lower", key.vacuum
    yield "key_singles_lower", key.singles
    yield "test_singles_lower", test.singles
    yield "test_errors_upper", test.errors
    phase = phase_error(test.singles, key.singles, test.errors, gamma_uses / epsilon_sec)
    yield "phase_error_upper", phase

    for basis, found in (("key", key), ("test", test)):
        if is_less(total(counts[f"{basis}_counts"]), found.vacuum + found.singles):
            raise Infeasible(
                f"the vacuum and single-photon bounds exceed all detections of the {basis} basis"
            )
    secret = key.vacuum + key.singles * (1 - binary_entropy(phase))
    yield "unrounded_length", secret - leaked - constant_bits(run)


def union_constants(run: ActiveRun) -> tuple[int, int]:
    """C, and the C inside γ."""
    if isinstance(run.analysis, OneDecoyOptions):
        return 19, run.analysis.gamma_constant
    return 21, 21


def constant_bits(run: ActiveRun) -> arb:
    secrecy = union_constants(run)[0] / run.security.epsilon_sec
    return 6 * log2(ball(secrecy)) + log2(ball(2 / run.security.epsilon_cor))


def ordered_source(run: ActiveRun) -> tuple[list[arb], list[arb]]:
    """The intensities and their probabilities, strongest first."""
    pairs = sorted(zip(run.source.intensities, run.source.probabilities, strict=True))[::-1]
    return [ball(mu) for mu, _ in pairs], [ball(p) for _, p in pairs]


def analysed_counts(run: ActiveRun) -> dict[str, list[arb]]:
    """The observed counts, or else the expected ones, strongest intensity first."""
    if run.observed is None:
        counts = _expected_counts(run)
    else:
        counts = {name: list(map(ball, values)) for name, values in vars(run.observed).items()}
    intensities = run.source.intensities
    order = [intensities.index(mu) for mu in sorted(intensities, reverse=True)]
    return {name: [values[k] for k in order] for name, values in counts.items()}


def _expected_counts(run: ActiveRun) -> dict[str, list[arb]]:
    channel, rounds, share = run.channel, run.rounds, run.test_probability
    if channel is None or rounds is None or share is None:
        return {}
    dark, wrong_share = ball(channel.dark_count), channel.misalignment
    gains, error_gains = [], []
    for intensity, probability in zip(
        run.source.intensities, run.source.probabilities, strict=True
    ):
        # The two detectors click independently, and a double click is wrong half the time.
        right, wrong = (
            dark - (1 - dark) * (-efficiency(channel) * ball(intensity * part)).expm1()
            for part in (1 - wrong_share, wrong_share)
        )
        gains.append(ball(probability) * (right + wrong - right * wrong))
        error_gains.append(ball(probability) * wrong * (1 - right / 2))
    return {
        f"{basis}_{kind}": [ball(rounds * chance**2) * gain for gain in values]
        for basis, chance in (("key", 1 - share), ("test", share))
        for kind, values in (("counts", gains), ("errors", error_gains))
    }


def leakage(run: ActiveRun, detections: arb, errors: arb) -> arb:
    correction = run.error_correction
    if correction.leakage_bits is not None:
        return ball(correction.leakage_bits)
    assert correction.efficiency is not None, "a run has a leakage or an efficiency"
    if detections.is_zero():
        return arb(0)
    return ball(correction.efficiency) * detections * binary_entropy(errors / detections)


def phase_error(c: arb, d: arb, v: arb, inverse_epsilon: Fraction) -> arb:
    """φ = min(b + γ, 1/2), and 1/2 wherever γ's formula does not apply."""
    zero, half = arb(0), ball(Fraction(1, 2))
    if not (is_less(zero, c) and is_less(zero, d)) or is_less(v, zero):
        return half
    if v.is_zero():
        return zero
    b = v / c
    if not is_less(b, half):
        return half
    argument = (c + d) / (c * d * (1 - b) * b) * ball(inverse_epsilon**2)
    if not is_less(arb(1), argument):
        return half
    gamma = ((c + d) * (1 - b) * b / (c * d * arb.const_log2()) * log2(argument)).sqrt()
    return (b + gamma).min(half)
