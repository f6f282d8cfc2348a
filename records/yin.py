"""Runs of the vacuum-and-weak analysis of Yin et al., Sci. Rep. 10, 14312."""

from dataclasses import dataclass, field
from fractions import Fraction

from .active import ActiveOptions, FixedLengthRun
from .common import OPEN_UNIT
from .numbers import refusal
from .rules import boolean, choice, nested, ruled


@dataclass(frozen=True, kw_only=True)
class YinOptions(ActiveOptions):
    clip_counts: bool = field(default=True, metadata=ruled(boolean))
    deviation: str = field(default="chernoff", metadata=ruled(choice("chernoff")))


@dataclass(frozen=True, kw_only=True)
class Yin2020Run(FixedLengthRun):
    protocol = "decoy-bb84-yin2020"
    title = "Yin, Zhou, Gu, Xie, Lu and Chen (2020), a vacuum and a weak decoy"
    checked_against = "one third party's code, and not the paper"
    intensity_count = 3
    vacuum_has_basis = False

    test_probability: Fraction = field(metadata=ruled(OPEN_UNIT))
    analysis: YinOptions = field(default=YinOptions(), metadata=nested(YinOptions))

    def _validate_intensities(self, signal: Fraction, *decoys: Fraction) -> None:
        if decoys[-1] != 0:
            allowed = "a weakest intensity of exactly 0, as this analysis needs a true vacuum"
            raise refusal("source.intensities", self.source.intensities, allowed)
