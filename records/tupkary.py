"""Runs of the analysis with detector mismatch of Tupkary et al., arXiv:2408.17349."""

from dataclasses import dataclass, field
from fractions import Fraction

from .active import ActiveOptions, ActiveRun
from .common import OPEN_UNIT, Security
from .numbers import refusal
from .rules import Record, boolean, choice, nested, number, ruled

_BELOW_ONE = ruled(number(least=0, below=1))


@dataclass(frozen=True, kw_only=True)
class TupkarySecurity(Security):
    """ε_d, ε_a, ε_b, ε_c, ε_PA and ε_EV."""

    epsilon_decoy: Fraction = field(metadata=ruled(OPEN_UNIT))
    epsilon_sampling: Fraction = field(metadata=ruled(OPEN_UNIT))
    epsilon_mismatch_1: Fraction = field(metadata=ruled(OPEN_UNIT))
    epsilon_mismatch_2: Fraction = field(metadata=ruled(OPEN_UNIT))
    epsilon_pa: Fraction = field(metadata=ruled(OPEN_UNIT))
    epsilon_cor: Fraction = field(metadata=ruled(OPEN_UNIT))


@dataclass(frozen=True, kw_only=True)
class Detectors(Record):
    """p_dc, the relative tolerances Δ_η and Δ_dc, and whether Bob swaps his detectors at random."""

    section = "detectors"

    dark_count: Fraction = field(metadata=_BELOW_ONE)
    efficiency_tolerance: Fraction = field(metadata=_BELOW_ONE)
    dark_count_tolerance: Fraction = field(metadata=ruled(number(least=0, most=1)))
    random_swap: bool = field(default=False, metadata=ruled(boolean))

    def _validate(self) -> None:
        if self.dark_count * (1 + self.dark_count_tolerance) > 1:
            raise refusal("detectors.dark_count", self.dark_count, "at most 1 within its tolerance")
        if not self.random_swap and self.dark_count * (1 - self.dark_count_tolerance) == 0:
            allowed = "above 0 within its tolerance, as the bound for fixed detectors divides by it"
            raise refusal("detectors.dark_count", self.dark_count, allowed)


@dataclass(frozen=True, kw_only=True)
class TupkaryOptions(ActiveOptions):
    sampling: str = field(default="serfling", metadata=ruled(choice("serfling")))


@dataclass(frozen=True, kw_only=True)
class Tupkary2024Run(ActiveRun):
    protocol = "decoy-bb84-tupkary2024"
    title = "Tupkary, Nahar, Sinha and Lütkenhaus (2024), two decoys with detector mismatch"
    checked_against = (
        "the authors' code, and not the paper; the sum that gives epsilon_sec, against nothing"
    )
    is_fixed_length = False
    intensity_count = 3

    security: TupkarySecurity = field(metadata=nested(TupkarySecurity))
    analysis: TupkaryOptions = field(default=TupkaryOptions(), metadata=nested(TupkaryOptions))
    detectors: Detectors = field(metadata=nested(Detectors))
