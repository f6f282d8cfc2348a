"""The one setting of a run with pairs: the share of the sifted bits that is tested."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from qkdcert.numerics.floats import Floats
from qkdcert.numerics.pairs.channel import sizes_of
from qkdcert.records import Lim2021Run, PairResult, PairRun
from qkdcert.records.common import OPEN_UNIT
from qkdcert.records.numbers import refusal
from qkdcert.records.rules import number
from qkdcert.verify.studies.closed_forms import ClosedForm, Columns, lengths_of
from qkdcert.verify.studies.spaces import Parameter, Space, Values, between

_NAME, _USUAL = "test_probability", (0.005, 0.5)


class PairTuning(ClosedForm[PairRun, PairResult[float]]):
    def earned_bits(self, result: PairResult[float]) -> float:
        """Less the constants, which are the same for every share."""
        return (result.unrounded_length or 0) + result.leakage_bits

    def earnings(self, run: PairRun, inputs: Columns) -> Floats:
        return lengths_of(run, {**inputs, "error_correction.leakage_bits": 0})

    def inputs(self, run: PairRun, values: Columns) -> Columns:
        if run.block is None:
            return values
        size = run.block.key_bits + run.block.test_bits
        tested = np.clip(np.rint(float(size) * values[_NAME]), 1, float(_most_tested(run, size)))
        return {"block.key_bits": float(size) - tested, "block.test_bits": tested}

    def has_jumps(self, run: PairRun) -> bool:
        return run.block is not None or super().has_jumps(run)

    def block_bits(self, run: PairRun) -> float:
        return float(sizes_of(run).key_bits)

    def epsilon_sec(self, run: PairRun) -> Fraction:
        return run.security.epsilon_sec

    def settings(self, run: PairRun) -> dict[str, object]:
        if run.block is None:
            return {_NAME: run.test_probability}
        return {"key_bits": run.block.key_bits, "test_bits": run.block.test_bits}

    def space(self, run: PairRun, intervals: str) -> Space:
        """A block keeps its size and its threshold. Its split is chosen before any bit is seen."""
        if intervals != "width":
            raise refusal("intervals", intervals, f"no choice, as {run.protocol} has no intervals")
        block, up_to_half = run.block, isinstance(run, Lim2021Run)
        size = block.key_bits + block.test_bits if block else 0

        def build(values: Values) -> PairRun:
            if block is None:
                return replace(run, test_probability=values[_NAME])
            tested = min(max(1, round(size * values[_NAME])), _most_tested(run, size))
            split = replace(block, key_bits=size - tested, test_bits=tested)
            return replace(run, block=split, test_probability=None)

        own = Fraction(block.test_bits, size) if block else run.test_probability
        rule = number(above=0, most=Fraction(1, 2)) if up_to_half else OPEN_UNIT
        limits = between("1e-12", "0.5" if up_to_half else "0.999")
        return Space((Parameter(_NAME, rule, limits, _USUAL, own),), (), build)


def _most_tested(run: PairRun, size: int) -> int:
    return size // 2 if isinstance(run, Lim2021Run) else size - 1
