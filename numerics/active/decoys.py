"""A run's intensities, and the ranges that its counts give for each."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, fsum
from typing import NamedTuple

from qkdcert.records import ActiveRun

from ..floats import rounded
from .deviations import Deviation


class Range(NamedTuple):
    """n_k^− and n_k^+, or m_k^− and m_k^+, from the strongest intensity down."""

    minus: list[float]
    plus: list[float]
    total: float
    """n or m."""


@dataclass(frozen=True)
class Decoys:
    """A run's intensities from the strongest down, and what the bounds need of them."""

    run: ActiveRun
    order: list[int]
    mu: list[float]
    weights: list[float]
    """e^μ_k / p_k."""
    tau_0: float
    tau_1: float
    weakest_gap: float
    """The difference of the two weakest intensities, taken exactly."""
    signal_gap: float
    """μ₁ less the other intensities, taken exactly."""

    @classmethod
    def of(cls, run: ActiveRun) -> "Decoys":
        intensities = run.source.intensities
        order = sorted(range(len(intensities)), key=intensities.__getitem__, reverse=True)
        mu = [rounded(intensities[k]) for k in order]
        vacuum = [
            rounded(run.source.probabilities[k]) * exp(-x) for k, x in zip(order, mu, strict=True)
        ]
        return cls(
            run,
            order,
            mu,
            weights=[1 / share for share in vacuum],
            tau_0=fsum(vacuum),
            tau_1=fsum(share * x for share, x in zip(vacuum, mu, strict=True)),
            weakest_gap=rounded(intensities[order[-2]] - intensities[order[-1]]),
            signal_gap=rounded(2 * intensities[order[0]] - sum(intensities)),
        )

    def range_of(self, counts: Sequence[float], deviation: Deviation, slack: float) -> Range:
        """`slack` widens every range by that share, which shows what rounding can do."""
        below, above = deviation.reaches(counts)
        minus, plus = [], []
        for k, weight in zip(self.order, self.weights, strict=True):
            count = counts[k]
            minus.append(weight * (count - (below[k] + slack * (count + below[k]))))
            plus.append(weight * (count + (above[k] + slack * (count + above[k]))))
        if self.run.analysis.clip_counts:
            minus = [max(0.0, count) for count in minus]
        # An observed total is exact, also where it caps v and is then floored.
        return Range(minus, plus, fsum(counts) * (1 if self.run.observed else 1 + slack))
