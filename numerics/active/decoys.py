"""A run's intensities, and the ranges that its counts give for each."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import lcm
from operator import add, sub
from typing import NamedTuple, TypeVar

from qkdcert.records import ActiveRun, Wiesemann2024Run

from ..accuracy import data_error
from ..elementwise import Number, everywhere, exp, floor, fsum, maximum, minimum
from ..floats import Exact, rounded, varies
from .deviations import Deviation

_Entry = TypeVar("_Entry")


class Range(NamedTuple):
    """n_k^− and n_k^+, or m_k^− and m_k^+, from the strongest intensity down."""

    minus: Sequence[Number]
    plus: Sequence[Number]
    total: Number
    """n or m, of the sifted intensities."""


@dataclass(frozen=True)
class Decoys:
    """A run's intensities from the strongest down, and what the bounds need of them."""

    run: ActiveRun
    order: list[int]
    mu: list[Number]
    weights: list[Number]
    """e^μ_k / p_k."""
    tau_0: Number
    """Over the sifted intensities."""
    tau_1: Number
    weakest_gap: Number
    """The difference of the two weakest intensities, taken exactly."""
    signal_gap: Number
    """μ₁ less the other intensities, taken exactly."""
    caps_at_totals: bool
    """Whether clipping also holds upper limits to the basis's totals."""

    @classmethod
    def of(cls, run: ActiveRun) -> "Decoys":
        whole, unit = _multiples(run.source.intensities)
        order = sorted(range(len(whole)), key=whole.__getitem__, reverse=True)
        mu = [rounded(whole[k] / unit) for k in order]
        vacuum = [
            rounded(run.source.probabilities[k]) * exp(-x) for k, x in zip(order, mu, strict=True)
        ]
        return cls(
            run,
            order,
            mu,
            weights=[1 / share for share in vacuum],
            tau_0=fsum(vacuum if run.vacuum_has_basis else vacuum[:-1]),
            tau_1=fsum([share * x for share, x in zip(vacuum, mu, strict=True)]),
            weakest_gap=rounded((whole[order[-2]] - whole[order[-1]]) / unit),
            signal_gap=rounded((whole[order[0]] - sum([whole[k] for k in order[1:]])) / unit),
            caps_at_totals=run.analysis.clip_counts and isinstance(run, Wiesemann2024Run),
        )

    def sifted(self, counts: Sequence[_Entry]) -> Sequence[_Entry]:
        """The counts of the intensities for which Alice has a basis."""
        return counts if self.run.vacuum_has_basis else [counts[k] for k in self.order[:-1]]

    def ranges_of(
        self, counts: Sequence[Number], deviation: Deviation, chosen: Number
    ) -> list[Range]:
        """The ranges in a basis that Alice picks with probability `chosen`.

        They come as found, then widened and narrowed by the counts' rounding.
        """
        slack, (below, above) = data_error(), deviation.reaches(counts)
        weights = list(zip(self.order, self.weights, strict=True))
        minus = [w * (counts[k] - below[k]) for k, w in weights]
        plus = [w * (counts[k] + above[k]) for k, w in weights]
        if not self.run.vacuum_has_basis:
            # What sifting would have left of the vacuum's counts.
            minus[-1], plus[-1] = minus[-1] * chosen, plus[-1] * chosen
        # No mean lies farther below its count than above, so this serves both ends.
        give = [slack * count for count in plus]
        total = fsum(self.sifted(counts))
        # A total of whole counts is exact, also where it caps v and is then floored.
        seen = self.run.observed
        is_exact = seen and (not seen.simulated or all(everywhere(x == floor(x)) for x in counts))
        stray = 0 if is_exact else slack * total
        ranges = [
            Range(minus, plus, total),
            Range([*map(sub, minus, give)], [*map(add, plus, give)], total + stray),
            Range([*map(add, minus, give)], [*map(sub, plus, give)], total - stray),
        ]
        if not self.run.analysis.clip_counts:
            return ranges
        return list(map(self._clipped, ranges, (total, total * (1 + slack), total * (1 - slack))))

    def _clipped(self, found: Range, most: Number) -> Range:
        plus = found.plus
        if self.caps_at_totals:
            plus = list(map(minimum, plus, [weight * most for weight in self.weights]))
        return Range([maximum(0.0, count) for count in found.minus], plus, found.total)


def _multiples(intensities: Sequence[Exact]) -> tuple[Sequence[Exact], int]:
    """Whole multiples of one unit, which compare and subtract much faster than Fractions."""
    if varies(*intensities):
        return intensities, 1
    ratios = [intensity.as_integer_ratio() for intensity in intensities]
    unit = lcm(*[denominator for _, denominator in ratios])
    return [numerator * (unit // denominator) for numerator, denominator in ratios], unit
