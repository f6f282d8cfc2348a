"""The size against which the fast path's error is measured, for stages that are differences."""

from collections.abc import Mapping
from typing import Any, SupportsFloat

from qkdcert.records import PassiveResult, PassiveRun
from qkdcert.verify.crosscheck.comparison import Scale


def scales(
    run: PassiveRun, reference: PassiveResult[SupportsFloat], scalars: Mapping[str, float]
) -> dict[str, Scale]:
    """A difference can be no more accurate than the terms that it is taken from."""
    gains = {
        "key_gain_lower": reference.key_gain_upper,
        "test_error_gain_lower": reference.test_error_gain_upper,
    }
    return {**gains, **scalar_scales(run, reference, scalars)}


def scalar_scales(
    run: PassiveRun, reference: PassiveResult[Any], scalars: Mapping[str, float]
) -> dict[str, float]:
    y1_upper, singles = scalars.get("y1_upper", 0), scalars.get("key_singles_lower", 0)
    test_singles = run.rounds * float(run.test_probability) * scalars["test_singles_probability"]
    # The noise-suppressing rows subtract the white noise from the error gain.
    white_noise = float(1 - min(reference.lambda_test)) * scalars.get("y1_lower", 0) / 2
    return {
        "key_trace_distances": 1e-3,
        "test_trace_distances": 1e-3,
        "y1_lower": y1_upper,
        "e1_ideal_upper": white_noise,
        "key_singles_lower": scalars.get("key_singles_upper", 0),
        "test_singles_lower": test_singles * y1_upper,
        "test_errors_upper": test_singles * white_noise,
        "phase_error_upper": white_noise / y1_upper if y1_upper else 0,
        "unrounded_length": max(singles, scalars["leakage_bits"]),
    }
