"""The size against which the fast path's error is measured, for stages that are differences."""

import math
from collections.abc import Mapping
from typing import SupportsFloat

from qkdcert.numerics.sharp.weights import confidence_of
from qkdcert.records import Scores, SharpResult, SharpRun
from qkdcert.verify.crosscheck.comparison import Scale

from .weights import in_shells


def scales(
    run: SharpRun, reference: SharpResult[SupportsFloat], scalars: Mapping[str, float]
) -> dict[str, Scale]:
    """Weights have both signs, so c and S are far smaller than their terms. The run has weights."""
    weights, test_share = run.required_weights(), float(run.test_probability)
    pulses = [(1 - test_share) * float(x) for x in reference.key_probability]
    pulses += [test_share * float(x) for x in reference.test_probability]
    if run.observed is None:
        key, test = reference.expected_key_counts or (), reference.expected_test_errors or ()
    else:
        key, test = run.observed.key_counts, run.observed.test_errors
    counts = [*map(float, key), *in_shells(run, list(map(float, test)))]

    def sizes(scores: Scores, drift: float) -> tuple[float, float]:
        """Of the terms of c, and of those of S/t."""
        t, stakes = float(scores.scale), list(map(float, scores.key + scores.test))
        bonuses = [t] * len(scores.key) + [0] * len(scores.test)
        terms = zip(stakes, bonuses, pulses, strict=True)
        of_drift = sum((abs(math.expm1(w)) + bonus) * share for w, bonus, share in terms)
        winnings = sum(abs(w * count) for w, count in zip(stakes, counts, strict=True))
        return max(of_drift, drift), (
            winnings + run.rounds * math.log1p(drift) + confidence_of(run)
        ) / t

    singles_drift, singles = sizes(weights.singles, scalars["singles_drift"])
    phase_drift, errors = sizes(weights.phase, scalars["phase_drift"])
    lower = scalars.get("key_singles_lower", 0)
    return {
        "singles_drift": singles_drift,
        "phase_drift": phase_drift,
        "key_singles_lower": singles,
        "phase_errors_upper": errors,
        "phase_error_upper": (errors + scalars["phase_error_upper"] * singles) / lower
        if lower
        else 0,
        "unrounded_length": max(lower, scalars["leakage_bits"]),
    }
