"""Comparing the two engines."""

from qkdcert.records import Run
from qkdcert.records.foreign import numpy_defaults
from qkdcert.records.limits import MAX_REFERENCE_DIGITS
from qkdcert.records.rules import integer

from ..analyses.registry import analysis_of
from ..crosscheck import CrossCheck, comparison


@numpy_defaults()
def cross_check(run: Run, digits: int = 30) -> CrossCheck:
    """Run both engines and compare them. Raises PrecisionError if either cannot deliver."""
    digits = integer(1, MAX_REFERENCE_DIGITS)(digits, "digits")
    return comparison.cross_check(run, analysis_of(run).scales, digits)
