"""The key length of an active run."""

from collections.abc import Sequence
from math import fsum, log
from typing import NamedTuple

from qkdcert.records import ActiveResult, ActiveRun

from ..accuracy import DATA_ERROR, require_accuracy, underflow_notes, whole_bits
from ..entropy import LN_2, entropy, modelled_leakage
from ..floats import beyond_float64, guarded, log_inverse, rounded
from ..forms import active_constant
from ..sampling import sampled_phase_error
from .bounds import Bounds, Decoys, union_constants
from .channel import Counts, expected_counts, require_active


class _Estimate(NamedTuple):
    key: Bounds
    test: Bounds
    phase_error: float
    secret_bits: float
    """s₀ + s₁ (1 − h(φ))."""
    overfull: str | None
    """The basis in which s₀ + s₁ exceeds the detections."""


@guarded
def key_length(run: ActiveRun) -> ActiveResult[float]:
    """Counts, decoy bounds, phase error, length."""
    require_active(run)
    modelled = run.channel and run.rounds and run.test_probability
    expected = expected_counts(run) if modelled else None
    counts = _analysed_counts(run, expected)
    leakage = _leakage(run, counts)

    decoys = Decoys.of(run)
    estimate = _estimate(decoys, counts, 0)
    shifted = [_estimate(decoys, counts, slack) for slack in (DATA_ERROR, -DATA_ERROR)]
    if any(bool(other.overfull) != bool(estimate.overfull) for other in shifted):
        raise beyond_float64("rounding decides whether any channel explains the counts")
    for other in shifted:
        _require_steady(estimate.key, other.key, counts.key_counts, counts.key_errors)
        _require_steady(estimate.test, other.test, counts.test_counts, counts.test_errors)

    length, bits, reason = None, 0, None
    notes = underflow_notes("epsilon_sec", run.security.epsilon_sec)
    if estimate.overfull:
        reason = (
            f"no channel explains the counts: in the {estimate.overfull} basis, the bounds on "
            "vacuum and single-photon events add up to more than the detections"
        )
    else:
        constant = active_constant(
            (log(union_constants(run)[0]) + log_inverse(run.security.epsilon_sec)) / LN_2,
            log_inverse(run.security.epsilon_cor) / LN_2,
        )
        length = estimate.secret_bits - leakage - constant
        error = max(abs(other.secret_bits - estimate.secret_bits) for other in shifted)
        events = estimate.key.vacuum_lower + estimate.key.singles_lower
        bits, doubts = whole_bits(length, error, max(events, leakage, constant))
        notes += doubts

    return ActiveResult(
        expected_key_counts=expected.key_counts if expected else None,
        expected_key_errors=expected.key_errors if expected else None,
        expected_test_counts=expected.test_counts if expected else None,
        expected_test_errors=expected.test_errors if expected else None,
        leakage_bits=leakage,
        key_vacuum_lower=estimate.key.vacuum_lower,
        key_singles_lower=estimate.key.singles_lower,
        test_singles_lower=estimate.test.singles_lower,
        test_errors_upper=estimate.test.errors_upper,
        phase_error_upper=estimate.phase_error,
        epsilon_sec=rounded(run.security.epsilon_sec),
        unrounded_length=length,
        key_length=bits,
        infeasible=reason is not None,
        reason=reason,
        notes=notes,
    )


def _require_steady(
    found: Bounds, shifted: Bounds, counts: Sequence[float], errors: Sequence[float]
) -> None:
    """Every reported bound has to be accurate, even where φ = 1/2 keeps it out of the length."""
    for value, other, events in zip(found, shifted, (counts, counts, errors), strict=True):
        require_accuracy("a decoy bound", abs(other - value), max(abs(value), fsum(events)))


def _analysed_counts(run: ActiveRun, expected: Counts | None) -> Counts:
    seen = run.observed
    if seen is None:
        return expected or expected_counts(run)
    lists = (seen.key_counts, seen.key_errors, seen.test_counts, seen.test_errors)
    return Counts(*(tuple(map(float, counts)) for counts in lists))


def _leakage(run: ActiveRun, counts: Counts) -> float:
    correction = run.error_correction
    if correction.efficiency is None:
        return float(correction.leakage_bits or 0)
    totals = fsum(counts.key_counts), fsum(counts.key_errors)
    return modelled_leakage(rounded(correction.efficiency), *totals)


def _estimate(decoys: Decoys, counts: Counts, slack: float) -> _Estimate:
    secrecy = log_inverse(decoys.run.security.epsilon_sec)
    logarithm, gamma_logarithm = (log(c) + secrecy for c in union_constants(decoys.run))
    key = decoys.bounds(counts.key_counts, counts.key_errors, logarithm, slack)
    test = decoys.bounds(counts.test_counts, counts.test_errors, logarithm, slack)
    if not all(abs(bound) < 1e300 for bound in (*key, *test)):
        raise beyond_float64("a decoy bound is out of range")
    phase_error = sampled_phase_error(
        test.errors_upper, test.singles_lower, key.singles_lower, gamma_logarithm
    )
    overfull = None
    for basis, bounds, seen in (
        ("test", test, counts.test_counts),
        ("key", key, counts.key_counts),
    ):
        if bounds.vacuum_lower + bounds.singles_lower > fsum(seen):
            overfull = basis
    secret_bits = key.vacuum_lower + key.singles_lower * (1 - entropy(phase_error))
    return _Estimate(key, test, phase_error, secret_bits, overfull)
