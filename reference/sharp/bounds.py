"""The two uses of the inequality, which bound M₁ from below and m_ph from above."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import gmpy2

from qkdcert.records import SharpRun

from ..passive.channel import Regions
from ..precision import Real, real
from .drift import drift
from .signs import Signs


@dataclass(frozen=True)
class Tally:
    """M_j of the key intervals, and m_i of the test shells."""

    key: Sequence[Any]
    shells: Sequence[Any]


def bonuses(singles_scale: Any, phase_scale: Any) -> tuple[tuple[Any, Any], tuple[Any, Any]]:
    """(s, r) for `weights.singles`, and for `weights.phase`."""
    return (-singles_scale, 0), (0, phase_scale)


def surplus_terms(scores: Any, tally: Tally, rounds: Any, c: Any, log_inverse: Any) -> list[Any]:
    """The terms of S, given ln(1/ε)."""
    pairs = zip((*scores.key, *scores.test), (*tally.key, *tally.shells), strict=True)
    return [*(weight * count for weight, count in pairs), -rounds * gmpy2.log1p(c), -log_inverse]


def solved(surplus: Any, s: Any, r: Any) -> Any:
    """The count at which S + s M₁ + r m_ph is 0, where one of s and r is 0."""
    return -surplus / (s + r)


class Inequalities:
    """A run's weights with their drifts, at the working precision."""

    def __init__(self, run: SharpRun, regions: Regions) -> None:
        weights = run.required_weights()
        self._rounds = run.rounds
        self._scores = weights.singles, weights.phase
        self._bonuses = bonuses(weights.singles.scale, weights.phase.scale)
        self.drifts = tuple(
            drift(run, regions, scores, Fraction(s), Fraction(r))
            for scores, (s, r) in zip(self._scores, self._bonuses, strict=True)
        )

    def bounds(self, tally: Tally, log_inverse: Real, signs: Signs) -> tuple[Real, ...]:
        """On M₁ and on m_ph, before their clips at 0."""
        return tuple(
            solved(
                signs.total(*surplus_terms(scores, tally, self._rounds, c, log_inverse)),
                *map(real, bonus),
            )
            for scores, c, bonus in zip(self._scores, self.drifts, self._bonuses, strict=True)
        )
