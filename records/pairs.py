"""Runs of the analyses for entangled pairs and single photons."""

from dataclasses import dataclass, field
from fractions import Fraction

from .active import ActiveChannel, ActiveSecurity
from .common import OPEN_UNIT, ROUNDS, Run
from .numbers import exact, refusal
from .rules import Record, nested, number, ruled

_HALF = Fraction(1, 2)


@dataclass(frozen=True, kw_only=True)
class Block(Record):
    """n, k, and the test error rate δ above which the run aborts."""

    section = "block"

    key_bits: int = field(metadata=ruled(ROUNDS))
    test_bits: int = field(metadata=ruled(ROUNDS))
    error_threshold: Fraction = field(metadata=ruled(number(least=0, most=_HALF)))


def _overlap(value: object, key: str) -> Fraction:
    if not _HALF <= (overlap := exact(value, key)) <= 1:
        raise refusal(key, value, "a number from 0.5, for ideal measurements, to 1")
    return overlap


@dataclass(frozen=True, kw_only=True)
class PairOptions(Record):
    section = "analysis"

    overlap: Fraction = field(default=_HALF, metadata=ruled(_overlap))
    """c̄, of Alice's two measurements."""


def _no_counts(value: object, key: str) -> None:
    raise refusal(key, value, "[block] in its place, with key_bits, test_bits and error_threshold")


@dataclass(frozen=True, kw_only=True)
class PairRun(Run):
    """Without `block`, the channel's expected block is analysed, at its expected error rate."""

    family = "pairs"

    test_probability: Fraction | None = field(default=None, metadata=ruled(OPEN_UNIT))
    """The share of the sifted bits that is tested."""
    block: Block | None = field(default=None, metadata=nested(Block))
    channel: ActiveChannel | None = field(default=None, metadata=nested(ActiveChannel))
    security: ActiveSecurity = field(metadata=nested(ActiveSecurity))
    analysis: PairOptions = field(default=PairOptions(), metadata=nested(PairOptions))
    observed: None = field(default=None, metadata=ruled(_no_counts))

    def _validate(self) -> None:
        if self.channel is not None:
            self.channel.require_fit(self, 1)
        if self.block is None:
            for key in ("channel", "rounds", "test_probability"):
                if getattr(self, key) is None:
                    allowed = "either [block], or [channel] with rounds and test_probability"
                    raise refusal(key, None, allowed)
        elif self.rounds and (sifted := self.block.key_bits + self.block.test_bits) > self.rounds:
            raise refusal("rounds", self.rounds, f"at least the {sifted} bits of the block")

    @property
    def is_design(self) -> bool:
        return self.block is None


@dataclass(frozen=True, kw_only=True)
class Tomamichel2017Run(PairRun):
    protocol = "bbm92-tomamichel2017"
    title = "Tomamichel and Leverrier (2017), entangled pairs or single photons"
    checked_against = "a third party's code and the authors' numbers in it, and not the paper"


@dataclass(frozen=True, kw_only=True)
class Lim2021Run(PairRun):
    protocol = "bbm92-lim2021"
    title = "Lim, Xu, Pan and Ekert (2021), entangled pairs or single photons"
    checked_against = "a third party's code and one published figure, and not the paper"

    def _validate(self) -> None:
        super()._validate()
        allowed = "at most half of the sifted bits, as this sampling bound needs"
        if self.block is not None and self.block.test_bits > self.block.key_bits:
            raise refusal("block.test_bits", self.block.test_bits, allowed)
        if self.block is None and (self.test_probability or 0) > _HALF:
            raise refusal("test_probability", self.test_probability, allowed)
        if self.analysis.overlap != _HALF:
            allowed = "0.5, as this analysis is for ideal measurements"
            raise refusal("analysis.overlap", self.analysis.overlap, allowed)
