"""The channel model for one photon per round, and the block that a run analyses."""

from fractions import Fraction
from typing import NamedTuple

from qkdcert.records import PairRun
from qkdcert.records.numbers import refusal

from ..elementwise import Number, minimum
from ..floats import ROUNDOFF, SMALLEST, beyond_float64, complement, rounded
from ..forms import click_probability, error_probability
from ..lanes import met
from ..leakage import Total
from ..link import registered_gains, transmittance

_ONE_KIND_OF_PULSE = (Fraction(1),)


class Sizes(NamedTuple):
    """n, k and δ: exact where the run gives them, and floats where its channel does."""

    key_bits: Total
    test_bits: Total
    error_threshold: Total


def require_pairs(run: PairRun) -> None:
    if not isinstance(run, PairRun):
        raise refusal("run", type(run).__name__, "a run of an analysis for entangled pairs")


def gain_and_error_rate(run: PairRun) -> tuple[Number, Number]:
    """Q and E."""
    if run.channel is None:
        raise refusal("channel", None, "a [channel] section, which gives the gains")
    eta, dark = transmittance(run.channel), rounded(run.channel.dark_count)
    click = click_probability(dark, eta)
    error = error_probability(dark, eta, eta * rounded(run.channel.misalignment))
    (gain,), (errors,) = registered_gains(
        run.channel, run.clock_rate_hz, _ONE_KIND_OF_PULSE, [click], [error]
    )
    if not met(gain >= SMALLEST / ROUNDOFF):
        raise beyond_float64("the channel's gain is too small to give an error rate")
    return gain, minimum(errors / gain, 0.5)


def sizes_of(run: PairRun) -> Sizes:
    if run.block is not None:
        return Sizes(run.block.key_bits, run.block.test_bits, run.block.error_threshold)
    # A valid run without a block has both.
    assert run.rounds is not None
    assert run.test_probability is not None
    gain, error_rate = gain_and_error_rate(run)
    sifted, tested = rounded(run.rounds) * gain / 2, run.test_probability
    return Sizes(sifted * complement(tested), sifted * rounded(tested), error_rate)
