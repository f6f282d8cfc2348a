"""The asymptotic rate of a run with entangled pairs."""

from qkdcert.records import PairRun

from ..entropy import LN_2, entropy
from ..floats import guarded, log_inverse
from ..link import limit_efficiency
from .channel import gain_and_error_rate, require_pairs


@guarded
def asymptotic_rate(run: PairRun) -> float:
    """Secret bits per round, (Q/2)(log₂(1/c̄) − h(E) − f h(E))."""
    require_pairs(run)
    gain, error_rate = gain_and_error_rate(run)
    quality = log_inverse(run.analysis.overlap) / LN_2
    return float(gain / 2 * (quality - (1 + limit_efficiency(run)) * entropy(error_rate)))
