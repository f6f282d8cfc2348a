"""The key length of a run with entangled pairs."""

from typing import NamedTuple

from qkdcert.records import Lim2021Run, PairResult, PairRun, Tomamichel2017Run
from qkdcert.records.protocols import not_a_run

from ..accuracy import length_error, underflow_notes, whole_bits
from ..elementwise import Number, Truth, largest
from ..entropy import LN_2
from ..floats import guarded, log_inverse, rounded
from ..leakage import Leakage, leakage_of
from .channel import Sizes, require_pairs, sizes_of
from .margins import LimMargin, Margin, MarginBound, TomamichelMargin
from .search import best_split


class _Analysis(NamedTuple):
    sizes: Sizes
    leakage: Leakage
    margin: Margin | None
    length: Number
    scale: Number
    """The largest term of the length."""


def _analysis(run: PairRun) -> _Analysis:
    sizes = sizes_of(run)
    leakage = leakage_of(run, sizes.key_bits, sizes.key_bits * sizes.error_threshold)
    n, k, threshold = map(rounded, sizes)

    secrecy = log_inverse(run.security.epsilon_sec)
    split = best_split(_margin_bound(run, n, k, threshold), n, threshold, secrecy + LN_2)
    # t − 2 log₂(2 ε_sec).
    constant = (log_inverse(run.security.epsilon_cor) + 2 * secrecy) / LN_2 - 2
    # Exactly 1 for ideal measurements, so that n cancels in the limit.
    quality = log_inverse(run.analysis.overlap) / LN_2
    length = n * quality - split.cost - leakage.bits - constant
    scale = largest(n, leakage.bits, constant, 2)
    return _Analysis(Sizes(n, k, threshold), leakage, split.margin, length, scale)


def batch_lengths(run: PairRun) -> tuple[Number, Truth]:
    """The unrounded lengths of a run with columns. None of them is infeasible."""
    found = _analysis(run)
    length_error(found.leakage.error, found.scale)
    return found.length, False


@guarded
def key_length(run: PairRun) -> PairResult[float]:
    """Block, leakage, the best free parameters, length."""
    require_pairs(run)
    (n, k, threshold), leakage, margin, length, scale = _analysis(run)
    bits, doubts = whole_bits(length, leakage.error, scale)
    epsilon_sec = rounded(run.security.epsilon_sec)
    return PairResult(
        rounds=run.rounds,
        key_bits=n,
        test_bits=k,
        error_threshold=threshold,
        leakage_bits=leakage.bits,
        epsilon_sec=epsilon_sec,
        unrounded_length=length,
        key_length=bits,
        notes=(
            _parameter_note(margin),
            *underflow_notes("epsilon_sec", epsilon_sec),
            *doubts,
        ),
    )


def _margin_bound(run: PairRun, n: Number, k: Number, threshold: Number) -> MarginBound:
    if isinstance(run, Tomamichel2017Run):
        return TomamichelMargin(n, k)
    if isinstance(run, Lim2021Run):
        return LimMargin(n, k, threshold)
    raise not_a_run(run)


def _parameter_note(margin: Margin | None) -> str:
    if margin is None:
        return "No nu below 1/2 - error_threshold helps, so the length is its limit for large nu."
    xi = "" if margin.xi is None else f" and xi = {margin.xi:.10g}"
    return f"The length is largest at nu = {margin.nu:.10g}{xi}."
