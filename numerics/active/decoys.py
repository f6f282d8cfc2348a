"""A run's intensities, and the ranges that its counts give for each."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, fsum, lcm
from typing import NamedTuple, TypeVar

from qkdcert.records import ActiveRun, Wiesemann2024Run

from ..floats import rounded
from .deviations import Deviation

_Entry = TypeVar("_Entry")


class Range(NamedTuple):
    """n_k^− and n_k^+, or m_k^− and m_k^+, from the strongest intensity down."""

    minus: list[float]
    plus: list[float]
    total: float
    """n or m, of the sifted intensities."""


@dataclass(frozen=True)
class Decoys:
    """A run's intensities from the strongest down, and what the bounds need of them."""

    run: ActiveRun
    order: list[int]
    mu: list[float]
    weights: list[float]
    """e^μ_k / p_k."""
    tau_0: float
    """Over the sifted intensities."""
    tau_1: float
    weakest_gap: float
    """The difference of the two weakest intensities, taken exactly."""
    signal_gap: float
    """μ₁ less the other intensities, taken exactly."""
    caps_at_totals: bool
    """Whether clipping also holds upper limits to the basis's totals."""

    @classmethod
    def of(cls, run: ActiveRun) -> "Decoys":
        # Whole multiples of one unit compare and subtract much faster than Fractions.
        ratios = [intensity.as_integer_ratio() for intensity in run.source.intensities]
        unit = lcm(*[denominator for _, denominator in ratios])
        whole = [numerator * (unit // denominator) for numerator, denominator in ratios]
        order = sorted(range(len(whole)), key=whole.__getitem__, reverse=True)
        mu = [whole[k] / unit for k in order]
        vacuum = [
            rounded(run.source.probabilities[k]) * exp(-x) for k, x in zip(order, mu, strict=True)
        ]
        return cls(
            run,
            order,
            mu,
            weights=[1 / share for share in vacuum],
            tau_0=fsum(vacuum if run.vacuum_has_basis else vacuum[:-1]),
            tau_1=fsum(share * x for share, x in zip(vacuum, mu, strict=True)),
            weakest_gap=(whole[order[-2]] - whole[order[-1]]) / unit,
            signal_gap=(2 * whole[order[0]] - sum(whole)) / unit,
            caps_at_totals=run.analysis.clip_counts and isinstance(run, Wiesemann2024Run),
        )

    def sifted(self, counts: Sequence[_Entry]) -> Sequence[_Entry]:
        """The counts of the intensities for which Alice has a basis."""
        return counts if self.run.vacuum_has_basis else [counts[k] for k in self.order[:-1]]

    def range_of(
        self, counts: Sequence[float], deviation: Deviation, chosen: float, slack: float
    ) -> Range:
        """The ranges in a basis that Alice picks with probability `chosen`.

        `slack` widens every range by that share, which shows what rounding can do.
        """
        below, above = deviation.reaches(counts)
        minus, plus = [], []
        for k, weight in zip(self.order, self.weights, strict=True):
            count = counts[k]
            minus.append(weight * (count - (below[k] + slack * (count + below[k]))))
            plus.append(weight * (count + (above[k] + slack * (count + above[k]))))
        if not self.run.vacuum_has_basis:
            # What sifting would have left of the vacuum's counts.
            minus[-1] *= chosen
            plus[-1] *= chosen
        total = fsum(self.sifted(counts))
        if self.run.analysis.clip_counts:
            minus = [max(0.0, count) for count in minus]
        if self.caps_at_totals:
            caps = [weight * total * (1 + slack) for weight in self.weights]
            plus = list(map(min, plus, caps))
        # A total of whole counts is exact, also where it caps v and is then floored.
        seen = self.run.observed
        is_exact = seen and (not seen.simulated or all(map(float.is_integer, counts)))
        return Range(minus, plus, total if is_exact else total * (1 + slack))
