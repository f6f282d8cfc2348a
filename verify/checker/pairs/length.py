"""An analysis for pairs, from the block to the key length."""

from collections.abc import Generator
from fractions import Fraction

from flint import arb, ctx

from qkdcert.records import Lim2021Run, PairRun

from ..balls import ball, ends_of, log2
from ..leakage import leakage
from ..link import efficiency, registered
from ..premises import concluded, shannon_limit
from ..rules import Concern, Request, Stage
from .sampling import LimXuPanEkert, SamplingBound, TomamichelLeverrier
from .tradeoff import Tradeoff


def stages(run: PairRun, request: Request) -> Generator[Stage | Concern, None, None]:
    """Yield (name, balls) under the names of PairResult."""
    security, block = run.security, run.block
    yield "epsilon_sec", security.epsilon_sec
    # Whole bits of the length have to be resolved, however large the block is.
    with ctx.extraprec(
        2 * int(ends_of(block.key_bits if block else run.rounds or 1)[1]).bit_length()
    ):
        sampling = sampling_of(run)
        key, errors = sampling.key, sampling.key * sampling.threshold
        yield "key_bits", key
        yield "test_bits", sampling.test
        yield "error_threshold", sampling.threshold
        leaked = leakage(run, key, errors, request.witnesses)
        yield "leakage_bits", leaked

        tradeoff = Tradeoff(sampling, security.epsilon_sec, Fraction(1, 2 ** (request.bits // 4)))
        gain = tradeoff.at_witness(request.witnesses(tradeoff)).union(ball(tradeoff.search[0]))
        hashing = log2(ball(4 * security.epsilon_sec**2 * security.epsilon_cor))
        length = gain - key * log2(ball(2 * run.analysis.overlap)) - leaked + hashing

        is_stated = run.error_correction.leakage_bits is not None
        own = shannon_limit(leaked, [key], [errors], "the threshold") if is_stated else ()
        yield from concluded(run, request, security.epsilon_sec, length, own)


def sampling_of(run: PairRun) -> SamplingBound:
    kind = LimXuPanEkert if isinstance(run, Lim2021Run) else TomamichelLeverrier
    if (block := run.block) is not None:
        return kind(ball(block.key_bits), ball(block.test_bits), ball(block.error_threshold))
    channel, rounds, share = run.channel, run.rounds, run.test_probability
    assert channel is not None, "a run has a block or a channel"
    assert rounds is not None, "a design has rounds"
    assert share is not None, "a design has a test probability"
    # One photon goes to Bob's two detectors. A double click is wrong half the time.
    eta, dark = efficiency(channel), channel.dark_count
    background = 1 - (1 - dark) ** 2
    gain = eta + (1 - eta) * ball(background)
    wrong = channel.misalignment * (1 - dark) + dark / 2
    errors = eta * ball(wrong) + (1 - eta) * ball(background / 2)
    [gain], [errors] = registered(run, [arb(1)], [gain], [errors])
    # The bases agree half the time.
    return kind(
        gain * ball(rounds * (1 - share) / 2), gain * ball(rounds * share / 2), errors / gain
    )
