"""The size against which the fast path's error is measured, for stages that are differences."""

from collections.abc import Mapping
from typing import SupportsFloat

from qkdcert.records import ActiveResult, ActiveRun
from qkdcert.verify.crosscheck.comparison import Scale


def scales(
    run: ActiveRun, reference: ActiveResult[SupportsFloat], scalars: Mapping[str, float]
) -> dict[str, Scale]:
    """A difference can be no more accurate than the counts that it is taken from."""

    def total(name: str) -> float:
        observed = getattr(run.observed, name, None)
        return float(sum(observed or getattr(reference, f"expected_{name}")))

    return {
        "key_vacuum_lower": total("key_counts"),
        "key_singles_lower": total("key_counts"),
        "test_singles_lower": total("test_counts"),
        "test_errors_upper": total("test_errors"),
        "unrounded_length": max(scalars["key_singles_lower"], scalars["leakage_bits"]),
    }
