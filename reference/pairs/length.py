"""The finite-key length for entangled pairs and single photons."""

import gmpy2

from qkdcert.records import Lim2021Run, PairResult, PairRun

from ..arguments import record
from ..leakage import leakage_bits
from ..precision import (
    DEFAULT_DIGITS,
    Mpf,
    Real,
    deliver,
    logarithm,
    real,
    resolved_sum,
    whole_bits,
)
from .channel import block_of
from .sampling import lim_parameters, tomamichel_parameters
from .search import optimum


def key_length(run: PairRun, *, digits: int = DEFAULT_DIGITS) -> PairResult[Mpf]:
    """The key length of a block, as the supremum over the analysis's free parameters."""
    record(PairRun, run, "run")
    # The search has to see single bits beside a cost of about n.
    most_bits = run.block.key_bits if run.block else run.rounds or 0
    return deliver(lambda: _analyse(run), digits, lost_bits=most_bits.bit_length())


def _analyse(run: PairRun) -> PairResult[Real]:
    block, security = block_of(run), run.security
    leakage = leakage_bits(run, block.key_bits, block.key_bits * block.error_threshold)
    sampling = lim_parameters if isinstance(run, Lim2021Run) else tomamichel_parameters
    best = optimum(block, sampling, security.epsilon_sec)

    imperfection = real(block.key_bits) * logarithm(2 * run.analysis.overlap) / gmpy2.const_log2()
    hashing = (
        -logarithm(security.epsilon_cor * (2 * security.epsilon_sec) ** 2) / gmpy2.const_log2()
    )
    length = resolved_sum(best.saving if best else real(0), -imperfection, -leakage, -hashing)
    note = "no choice of the free parameters helps, so the length is its limit for h = 1"
    return PairResult(
        rounds=run.rounds,
        key_bits=real(block.key_bits),
        test_bits=real(block.test_bits),
        error_threshold=real(block.error_threshold),
        leakage_bits=leakage,
        epsilon_sec=real(security.epsilon_sec),
        unrounded_length=length,
        key_length=whole_bits(length),
        notes=(f"the length is largest at {best.parameters}" if best else note,),
    )
