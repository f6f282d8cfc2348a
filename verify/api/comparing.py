"""Comparing analyses."""

from qkdcert.records import Run
from qkdcert.records.foreign import numpy_defaults

from .. import comparing
from ..analyses.registry import analysis_of


@numpy_defaults()
def compare(run: Run) -> comparing.Readings:
    """Certify the run's data under every analysis and reading that applies to them.

    Picking the best after seeing the data is no security proof.
    """
    return comparing.compare(run, analysis_of(run).alternatives)
