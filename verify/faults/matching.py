"""The faults and variants that give a claimed length, unless chance would do as well."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from heapq import nsmallest
from typing import Any, NamedTuple

from qkdcert.records import Run

from .models import LENGTH, MOST_CHANGES, NONE, Flags, Model, mixtures
from .roundings import moved_runs

_CHANCE = {1: (0.05, 0.1), 2: (0.005, 0.005), 3: (0.002, 0.002), 4: (0.001, 0.001)}
"""By the number of changes, the largest share of unrelated claims that may match as well: within
the claim's own digits, and with the rounding of the inputs too."""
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
    for candidate in search.best():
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

    def best(self) -> list[_Candidate]:
        """Those with some number of changes that reach the claim, if there are only a few."""
        for _, nearest in sorted(self._prospects(), key=lambda prospect: prospect[0]):
            if not self.distance(nearest[0]):
                fits = [each for each in nearest if not self.distance(each)]
            elif not (fits := list(filter(self._is_in_reach, nearest))):
                continue
            elif any(map(self._is_in_reach, _candidates(self.model, 0))):
                continue  # The rounding explains the claim without any change.
            return fits if len(fits) <= _MOST_FITS else []
        return []

    def _prospects(self) -> Iterator[tuple[float, list[_Candidate]]]:
        """For each number of changes, the nearest candidates if chance is unlikely to put them so
        near, and how likely, against the limit. More changes than an exact match has are idle."""
        for size, (by_digits, limit) in _CHANCE.items():
            nearest = nsmallest(_MOST_FITS + 1, _candidates(self.model, size), key=self.distance)
            if not nearest:
                continue
            distance = self.distance(nearest[0])
            chance = self._chance(distance, size)
            if chance <= limit and self._chance(0, size) <= by_digits:
                yield chance / limit, nearest
            if not distance:
                return

    def distance(self, candidate: _Candidate) -> float:
        (lower, upper), slack = self.claimed, _FLOAT_SLACK * abs(candidate.length)
        return max(0.0, lower - slack - candidate.length, candidate.length - upper - slack)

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

    def _is_in_reach(self, candidate: _Candidate) -> bool:
        """Whether the rounding of the inputs can move its length to the claim, to first order."""
        total = 0.0
        for share, model in self._moved:
            length = model.stage(LENGTH, candidate.flags)
            if length is not None and math.isfinite(length):
                total += share * abs(length - candidate.length)
        return self.distance(candidate) <= total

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
