"""Runs of the passive protocol under qkdcert's own analysis, with two exponential inequalities."""

from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import ClassVar

from .common import OPEN_UNIT, Security, require_one_each
from .errors import InputError
from .limits import MAX_PHOTON_CUTOFF, MAX_WEIGHT, MIN_WEIGHT
from .numbers import refusal
from .passive import Interval, PassiveExperiment, require_scale
from .rules import Record, each, integer, nested, number, ruled

_WEIGHT_LIST = ruled(each(number(least=MIN_WEIGHT, most=MAX_WEIGHT)))


@dataclass(frozen=True, kw_only=True)
class SharpSecurity(Security):
    """ε_PE for both inequalities together, ε_cor, ε_PA and δ."""

    epsilon_pe: Fraction = field(metadata=ruled(OPEN_UNIT))
    epsilon_cor: Fraction = field(metadata=ruled(OPEN_UNIT))
    epsilon_pa: Fraction = field(metadata=ruled(OPEN_UNIT))
    delta: Fraction = field(metadata=ruled(OPEN_UNIT))


@dataclass(frozen=True, kw_only=True)
class SharpOptions(Record):
    section = "analysis"

    photon_cutoff: int = field(default=4, metadata=ruled(integer(1, MAX_PHOTON_CUTOFF)))


@dataclass(frozen=True, kw_only=True)
class Scores(Record):
    """One inequality's t, its w_j for the key intervals, and its v_i for the test shells."""

    scale: Fraction = field(metadata=ruled(number(above=0, most=MAX_WEIGHT)))
    key: tuple[Fraction, ...] = field(metadata=_WEIGHT_LIST)
    test: tuple[Fraction, ...] = field(metadata=_WEIGHT_LIST)

    def _validate(self) -> None:
        require_scale(self._key("scale"), self.scale)


class SinglesScores(Scores):
    section = "weights.singles"


class PhaseScores(Scores):
    section = "weights.phase"


@dataclass(frozen=True, kw_only=True)
class Weights(Record):
    """A part of the protocol: they have to be fixed before the counts are seen."""

    section = "weights"

    singles: SinglesScores = field(metadata=nested(SinglesScores))
    phase: PhaseScores = field(metadata=nested(PhaseScores))


@dataclass(frozen=True, kw_only=True)
class SharpRun(PassiveExperiment):
    """Test intervals are disjoint, or nested with one lower edge. Each then stands for its shell:
    what it adds to the next smaller one."""

    protocol = "passive-bb84-sharp"
    family = "sharp"
    title = "qkdcert's own sharp analysis of fully passive BB84, which has not been peer reviewed"
    checked_against = "a separate evaluation of the same argument, and no publication"
    caution: ClassVar[str] = "This analysis is qkdcert's own, and has not been peer reviewed."
    guessed_for = "the weights"

    security: SharpSecurity = field(metadata=nested(SharpSecurity))
    analysis: SharpOptions = field(default=SharpOptions(), metadata=nested(SharpOptions))
    weights: Weights | None = field(default=None, metadata=nested(Weights))

    def _validate(self) -> None:
        super()._validate()
        for first, second in pairwise(sorted(self.source.test_intervals)):
            if first == second or first[0] < second[0] < first[1]:
                allowed = "test intervals that are disjoint, or nested with the same lower edge"
                raise refusal("source.test_intervals", [first, second], allowed)
        for lower, upper in self.test_shells:
            require_scale("what a nested test interval adds", upper - lower)
        for scores in vars(self.weights).values() if self.weights else ():
            for basis in ("key", "test"):
                count = len(getattr(self.source, f"{basis}_intervals"))
                given = getattr(scores, basis)
                require_one_each(scores._key(basis), given, count, f"{basis} interval")

    def _lacks_guesses(self) -> bool:
        return self.guesses is None and self.lacks_weights

    @property
    def lacks_weights(self) -> bool:
        return self.weights is None

    @property
    def inner_tests(self) -> tuple[int | None, ...]:
        """For each test interval, the place of the largest one inside it."""
        intervals = self.source.test_intervals
        inside = (
            [i for i, (start, end) in enumerate(intervals) if start == lower and end < upper]
            for lower, upper in intervals
        )
        return tuple(max(found, key=lambda i: intervals[i][1], default=None) for found in inside)

    @property
    def test_shells(self) -> tuple[Interval, ...]:
        """The disjoint intervals to which the test weights belong, in the order of the run's."""
        intervals = self.source.test_intervals
        return tuple(
            (lower if inner is None else intervals[inner][1], upper)
            for (lower, upper), inner in zip(intervals, self.inner_tests, strict=True)
        )

    def required_weights(self) -> Weights:
        if self.weights is None:
            raise InputError(
                "weights: found nothing; allowed: a [weights] section, as neither the reference "
                "nor check tunes them. certify does, and so does numerics.sharp.with_weights"
            )
        return self.weights
