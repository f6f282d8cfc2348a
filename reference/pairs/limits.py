"""The key rate per round as N grows without bound and ever fewer of the bits are tested."""

import gmpy2

from qkdcert.records import ActiveChannel, PairRun

from ..arguments import design_channel, leakage_efficiency, record
from ..entropy import modelled_leakage
from ..precision import DEFAULT_DIGITS, Mpf, Real, deliver, logarithm, real, resolved_sum
from .channel import sifted_and_errors


def asymptotic_rate(run: PairRun, *, digits: int = DEFAULT_DIGITS) -> Mpf:
    """(Q/2)(log2(1/c̄) − h(E) − f h(E)); not clipped at 0."""
    design = design_channel(record(PairRun, run, "run"), "the gain")
    channel, efficiency = record(ActiveChannel, design, "channel"), leakage_efficiency(run)

    def compute() -> Real:
        sifted, errors = sifted_and_errors(run, channel)
        uncertainty = real(sifted) * logarithm(1 / run.analysis.overlap) / gmpy2.const_log2()
        return resolved_sum(uncertainty, -modelled_leakage(1 + efficiency, sifted, errors))

    return deliver(compute, digits)
