"""Rounds that follow from a block size, and an ε_sec that follows from the key length."""

import math
from dataclasses import dataclass, replace
from decimal import ROUND_FLOOR
from fractions import Fraction

from qkdcert import numerics
from qkdcert.records import PrecisionError, Run
from qkdcert.records.common import ROUNDS
from qkdcert.records.limits import MAX_ROUNDS
from qkdcert.records.numbers import exact, refusal

from ..checker.balls import rounded
from .spaces import AnyTuning

_LEAST_KAPPA = Fraction(1, 10**100)
# Above the error of the fast engine's counts, so that the true expectation reaches the block.
_COUNT_MARGIN = 1 + Fraction(1, 10**11)
# Below this, the steps of whole rounds would swamp the search's finite differences.
_SMOOTH_ROUNDS = 10**9
MOST_SECRECY = Fraction(1, 2)
_MOST_STEPS, _TOLERANCE = 40, 1e-5
_SEARCH_DIGITS, _SHORT_DIGITS = 13, 4
# How far the proved length may lie under the estimate: shares of it, and of the sifted bits.
_LENGTH_MARGIN, _SIFTED_MARGIN = 1e-4, 1e-8

Outcome = tuple[float, float]
"""A run's unrounded length and, if that is not positive, what its single photons earn."""


def outcome_of(run: Run, tuning: AnyTuning) -> Outcome:
    result = numerics.key_length(run)
    if result.unrounded_length is None:
        raise PrecisionError(f"the channel's own expected counts failed: {result.reason}")
    length = result.unrounded_length
    return length, 0 if length > 0 else tuning.earned_bits(result)


@dataclass(frozen=True)
class Sizing:
    """The options `block_size` and `kappa`. With neither, a run stays as it is."""

    block_size: int | None = None
    kappa: Fraction | None = None

    @classmethod
    def read(cls, run: Run, block_size: object, kappa: object) -> "Sizing":
        if block_size is not None and not run.is_design:
            allowed = "none, as [block] gives the size; or [channel] with rounds in its place"
            raise refusal("block_size", block_size, allowed)
        return cls(
            None if block_size is None else ROUNDS(block_size, "block_size"),
            None if kappa is None else _kappa(kappa),
        )

    def applied(self, run: Run, tuning: AnyTuning) -> Run:
        """An ordinary run. Its ε_sec is at most κ times its key length, or κ if it has no key."""
        run = self.with_rounds(run, tuning)
        if self.kappa is None:
            return run
        sifted = tuning.block_bits(run)
        bits = max(1.0, self._outcome(run, tuning)[0])
        while True:
            settled = self._secured(run, tuning, bits, _SHORT_DIGITS)
            length, _ = outcome_of(settled, tuning)
            safe = math.floor(length * (1 - _LENGTH_MARGIN) - sifted * _SIFTED_MARGIN)
            if safe >= bits or bits == 1:
                return settled
            bits = max(1, safe)

    def with_rounds(self, run: Run, tuning: AnyTuning) -> Run:
        if self.block_size is None:
            return run
        return replace(run, rounds=math.ceil(_rounds_for(self.block_size, run, tuning)))

    def measure(self, tuning: AnyTuning, run: Run) -> Outcome:
        """For a search. With a block size, it is in proportion to the key per pulse."""
        if self.block_size is None:
            return self._outcome(run, tuning)
        rounds = _rounds_for(self.block_size, run, tuning)
        whole = math.ceil(rounds)
        length, earned = self._outcome(replace(run, rounds=whole), tuning)
        if 1 < whole < _SMOOTH_ROUNDS:
            fewer = self._outcome(replace(run, rounds=whole - 1), tuning)
            length += float(whole - rounds) * (fewer[0] - length)
            earned += float(whole - rounds) * (fewer[1] - earned)
        # Never below 1: the merit is flat for a fraction of a bit, and a climb would stall there.
        scale = float(MAX_ROUNDS / rounds)
        return scale * length, scale * earned

    def settings(self, run: Run, tuning: AnyTuning) -> dict[str, object]:
        """The tuned settings and what follows from them, under the run file's names."""
        found = dict(tuning.settings(run))
        if self.block_size is not None:
            found["rounds"] = run.rounds
        if self.kappa is not None:
            found |= {name: getattr(run.security, name) for name in tuning.secrecy_parts(run)}
        return found

    def _outcome(self, run: Run, tuning: AnyTuning) -> Outcome:
        """With κ, near the fixed point. From above, the iteration meets the greatest one first."""
        if self.kappa is None:
            return outcome_of(run, tuning)
        bits = max(1.0, self.block_size or tuning.block_bits(run))
        for _ in range(_MOST_STEPS):
            found = outcome_of(self._secured(run, tuning, bits, _SEARCH_DIGITS), tuning)
            before, bits = bits, max(1.0, found[0])
            if math.isclose(bits, before, rel_tol=_TOLERANCE):
                break
        return found

    def _secured(self, run: Run, tuning: AnyTuning, bits: float, digits: int) -> Run:
        """The run with the parts of ε_sec scaled to κ · bits, each rounded down."""
        assert self.kappa is not None, "only kappa changes the security"
        scale = min(self.kappa * Fraction(bits), MOST_SECRECY) / tuning.epsilon_sec(run)
        parts = {
            name: Fraction(rounded(getattr(run.security, name) * scale**power, digits, ROUND_FLOOR))
            for name, power in tuning.secrecy_parts(run).items()
        }
        return replace(run, security=replace(run.security, **parts))


def _kappa(value: object) -> Fraction:
    if not _LEAST_KAPPA <= (kappa := exact(value, "kappa")) < 1:
        raise refusal("kappa", value, "a number at least 1e-100 and below 1")
    return kappa


def _rounds_for(block_size: int, run: Run, tuning: AnyTuning) -> Fraction:
    assert run.rounds is not None, "a design has rounds"
    per_round = Fraction(tuning.block_bits(run)) / run.rounds / _COUNT_MARGIN
    if per_round * MAX_ROUNDS < block_size:
        raise PrecisionError(f"a block of {block_size} bits takes more than 1e30 rounds")
    return block_size / per_round
