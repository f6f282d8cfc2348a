"""The faults and variants that give a claimed length, unless chance would do as well."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from qkdcert.records import Run

from .models import LENGTH, MOST_CHANGES, NONE, Flags, Model, mixtures
from .roundings import moved_runs

CHANCE = 0.05
"""The most that unrelated claims of the same size may match as closely."""
_MOST_FITS = 3
# The candidates are float estimates, and so is the code that they imitate.
_FLOAT_SLACK = 1e-13


class _Candidate(NamedTuple):
    length: float
    flags: Flags


def matches(run: Run, model: Model[Any], claimed: tuple[float, float]) -> Iterator[str]:
    """`model` is of the run's middle, and `claimed` holds the lengths that print as the claim."""
    if (published := model.stage(LENGTH, NONE)) is None:
        return
    search = _Search(run, model, claimed, published if published > 0 else 0.0)
    for candidate in search.exact() or search.within_rounding():
        ordered = (flag for flag in model.meanings() if flag in candidate.flags)
        rounding = ", within the rounding of the inputs" * bool(search.distance(candidate))
        yield f"matches if {' and '.join(_clause(model, flag) for flag in ordered)}{rounding}"


def _clause(model: Model[Any], flag: str) -> str:
    if (variant := model.variants.get(flag)) is None:
        return model.meanings()[flag]
    value = f'"{variant.value}"' if isinstance(variant.value, str) else str(variant.value).lower()
    setting = "" if variant.key in variant.meaning else f": {variant.key} = {value}"
    return f"{variant.meaning} (valid{setting})"


@lru_cache(maxsize=4 * MOST_CHANGES)
def _candidates(model: Model[Any], size: int) -> list[_Candidate]:
    """The mixtures of so many changes, without those in which some change does nothing."""
    simpler = {each.length for fewer in range(size) for each in _candidates(model, fewer)}
    sets = mixtures(model.changes(LENGTH), model.variants, size)
    lengths = ((model.stage(LENGTH, flags), flags) for flags in sets)
    return [
        _Candidate(length, flags)
        for length, flags in lengths
        if length is not None and math.isfinite(length) and length not in simpler
    ]


@dataclass
class _Search:
    run: Run
    model: Model[Any]
    claimed: tuple[float, float]
    proved: float

    def exact(self) -> list[_Candidate]:
        """The simplest candidates that give the claim from the inputs as they stand."""
        for size in range(1, MOST_CHANGES + 1):
            if fits := [each for each in _candidates(self.model, size) if not self.distance(each)]:
                return self._if_telling(fits, size)
        return []

    def within_rounding(self) -> list[_Candidate]:
        """Likewise, from inputs that round to them. None if the published analysis does too."""
        for size in range(MOST_CHANGES + 1):
            nearest = sorted(_candidates(self.model, size), key=self.distance)[: _MOST_FITS + 1]
            if size and nearest and self._chance(self.distance(nearest[0]), size) > CHANCE:
                continue
            if fits := [each for each in nearest if self.distance(each) <= self._leeway(each)]:
                return self._if_telling(fits, size) if size else []
        return []

    def distance(self, candidate: _Candidate) -> float:
        (lower, upper), slack = self.claimed, _FLOAT_SLACK * abs(candidate.length)
        return max(0.0, lower - slack - candidate.length, candidate.length - upper - slack)

    def _if_telling(self, fits: list[_Candidate], size: int) -> list[_Candidate]:
        is_telling = (
            len(fits) <= _MOST_FITS and self._chance(self.distance(fits[0]), size) <= CHANCE
        )
        return fits if is_telling else []

    def _chance(self, distance: float, size: int) -> float:
        """The share of claims that lie as near to a candidate with no more changes. They are
        spread evenly in the logarithm of their excess, from half of this claim's to twice it."""
        lower, upper = self.claimed
        excess, reach = (lower + upper) / 2 - self.proved, (upper - lower) / 2 + distance
        if excess <= 0:
            return 1.0
        tiers = (_candidates(self.model, fewer) for fewer in range(size + 1))
        centres = sorted(each.length - self.proved for tier in tiers for each in tier)
        return _covered(centres, reach, excess / 2, 2 * excess) / math.log(4)

    def _leeway(self, candidate: _Candidate) -> float:
        """How far the rounding of the inputs can move its length, to first order."""
        total = 0.0
        for share, model in self._moved:
            length = model.stage(LENGTH, candidate.flags)
            if length is not None and math.isfinite(length):
                total += share * abs(length - candidate.length)
        return total

    @cached_property
    def _moved(self) -> list[tuple[float, Model[Any]]]:
        moved = moved_runs(self.run, self.model.run)
        return [(share, type(self.model).of(run)) for share, run in moved]


def _covered(centres: Iterable[float], reach: float, start: float, end: float) -> float:
    """The logarithmic measure of what lies near some of the rising centres, between two ends."""
    measure = 0.0
    for centre in centres:
        lower, upper = max(centre - reach, start), min(centre + reach, end)
        if lower < upper:
            measure, start = measure + math.log(upper / lower), upper
    return measure
