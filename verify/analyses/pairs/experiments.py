"""The block of a run with pairs, and the outcome of its test, as repeating it would give them."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from qkdcert.numerics.floats import Floats
from qkdcert.numerics.pairs.channel import gain_and_error_rate
from qkdcert.records import Block, PairRun, exact
from qkdcert.records.numbers import refusal
from qkdcert.verify.studies import draws
from qkdcert.verify.studies.draws import Draws, Experiment


def experiment(run: PairRun) -> Experiment:
    """The threshold is fixed beforehand, and the test's errors only decide whether it is kept."""
    if run.channel is None:
        allowed = "a [channel] beside the [block], as trials need the true error rate"
        raise refusal("channel", None, allowed)
    gain, error_rate = gain_and_error_rate(run)
    block = run.block or Block(key_bits=1, test_bits=1, error_threshold=exact(error_rate))

    def draw(random: np.random.Generator, trials: int) -> Draws:
        if run.block is not None:
            tested = np.full(trials, float(block.test_bits))
            # One number has to come as an array, to give the batch its shape.
            inputs = {"block.test_bits": np.full(trials, block.test_bits)}
        else:
            sifted = draws.binomial(random, np.full(trials, float(run.rounds or 0)), gain / 2)
            tested = _share_of(sifted, run.test_probability or Fraction(0))
            inputs = {"block.key_bits": sifted - tested, "block.test_bits": tested}
        errors = draws.binomial(random, tested, error_rate)
        return Draws(inputs, errors > _share_of(tested, block.error_threshold))

    origin = "The test's errors scatter around the channel model's error rate."
    if run.block is None:
        origin = "The block and its test's errors scatter around the channel model's expectations."
    rounds = None if run.block is None else run.rounds
    return Experiment(replace(run, block=block, rounds=rounds, claim=None), draw, origin)


def _share_of(counts: Floats, share: Fraction) -> Floats:
    """Rounded down exactly, as 0.29 · 100 is below 29 in floats."""
    return np.array([int(n) * share.numerator // share.denominator for n in counts.tolist()], float)
