"""One photon per round, two detectors with dark counts, and the block that they give.

The numbers stay exact where they are rational, as the floor of a whole number of bits needs.
"""

from dataclasses import dataclass

from qkdcert.records import ActiveChannel, PairRun
from qkdcert.records.numbers import refusal

from ..link import detector_memory, exact_transmittance, transmittance
from ..precision import Real


@dataclass(frozen=True)
class SiftedBlock:
    key_bits: Real
    """n."""
    test_bits: Real
    """k."""
    error_threshold: Real
    """δ."""


def sifted_and_errors(run: PairRun, channel: ActiveChannel) -> tuple[Real, Real]:
    """Q/2 and QE/2, per round. A double click is a coin toss."""
    eta, dark = exact_transmittance(channel) or transmittance(channel), channel.dark_count
    dark_clicks = (1 - eta) * (dark * (2 - dark))
    wrong = channel.misalignment * (1 - dark) + dark / 2
    gain, error_gain = eta + dark_clicks, eta * wrong + dark_clicks / 2
    clicks, errors = detector_memory(channel, run.clock_rate_hz, gain).recorded(gain, error_gain)
    return clicks / 2, errors / 2


def block_of(run: PairRun) -> SiftedBlock:
    """The block as it is given, or else as it is expected."""
    if run.block is not None:
        return SiftedBlock(run.block.key_bits, run.block.test_bits, run.block.error_threshold)
    if run.channel is None or run.rounds is None or run.test_probability is None:
        raise refusal("block", None, "[block], or [channel] with rounds and test_probability")
    sifted, errors = sifted_and_errors(run, run.channel)
    bits, tested = run.rounds * sifted, run.test_probability
    return SiftedBlock(bits * (1 - tested), bits * tested, errors / sifted)
