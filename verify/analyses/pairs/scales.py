"""The size against which the fast path's error is measured, for stages that are differences."""

from collections.abc import Mapping
from typing import SupportsFloat

from qkdcert.records import PairResult, PairRun
from qkdcert.verify.crosscheck.comparison import Scale


def scales(
    run: PairRun, reference: PairResult[SupportsFloat], scalars: Mapping[str, float]
) -> dict[str, Scale]:
    return {"unrounded_length": max(scalars["key_bits"], scalars["leakage_bits"])}
