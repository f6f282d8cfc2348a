"""The size against which the fast path's error is measured, for stages that are differences."""

import math
from collections.abc import Mapping
from typing import SupportsFloat

from qkdcert.numerics.sharp.counts import shell_errors
from qkdcert.numerics.sharp.weights import confidence_of
from qkdcert.records import Scores, SharpResult, SharpRun
from qkdcert.verify.crosscheck.comparison import Scale


def scales(
    run: SharpRun, reference: SharpResult[SupportsFloat], scalars: Mapping[str, float]
) -> dict[str, Scale]:
    """Weights have both signs, so c and S are far smaller than their terms. The run has weights."""
    weights = run.required_weights()
    singles = _bound_size(run, reference, weights.singles, scalars["singles_drift"])
    errors = _bound_size(run, reference, weights.phase, scalars["phase_drift"])
    lower, ratio = scalars.get("key_singles_lower", 0), scalars.get("phase_error_upper", 0)
    return {
        "singles_drift": drift_size(run, reference, weights.singles),
        "phase_drift": drift_size(run, reference, weights.phase),
        "key_singles_lower": singles,
        "phase_errors_upper": errors,
        "phase_error_upper": (errors + ratio * singles) / lower if lower else 0,
        "unrounded_length": max(lower, scalars["leakage_bits"]),
    }


def drift_size(run: SharpRun, result: SharpResult[SupportsFloat], scores: Scores) -> float:
    """What is at stake in one round."""

    def staked(weights: tuple[SupportsFloat, ...], shares: tuple[SupportsFloat, ...]) -> float:
        pairs = zip(weights, shares, strict=True)
        return sum(abs(math.expm1(weight)) * float(share) for weight, share in pairs)

    key = staked(scores.key, result.key_probability)
    key += float(scores.scale) * sum(map(float, result.key_probability))
    test_share = float(run.test_probability)
    return (1 - test_share) * key + test_share * staked(scores.test, result.test_probability)


def _bound_size(
    run: SharpRun, result: SharpResult[SupportsFloat], scores: Scores, drift: float
) -> float:
    """The terms of S/t."""
    if run.observed is None:
        key, test = result.expected_key_counts or (), result.expected_test_errors or ()
    else:
        key, test = run.observed.key_counts, run.observed.test_errors
    counts = [*map(float, key), *shell_errors(run, list(map(float, test)))]
    pairs = zip(scores.key + scores.test, counts, strict=True)
    winnings = sum(abs(float(weight) * count) for weight, count in pairs)
    return (winnings + run.rounds * math.log1p(drift) + confidence_of(run)) / float(scores.scale)
