"""Decoy-state bounds, derived by eliminating photon numbers from the linear system.

The rescaled counts are e^μ n_μ / p_μ = Σ_i x_i μ^i / i!, where x_i = s_i / τ_i ≥ 0. Each bound is
the exact combination of them that keeps one photon number and cancels its neighbours; the terms
that remain all have one sign and are dropped. A weight's sign picks the end of each count's range.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import factorial
from typing import Protocol

import gmpy2

from qkdcert.records import ActiveRun

from ..elimination import Elimination
from ..precision import Rational, Real, exceeds, real, resolved_sum
from .deviation import Deviation, Range


@dataclass(frozen=True)
class Basis:
    """One basis's n_k and m_k in the order of the run's intensities; ints where observed."""

    detections: Sequence[Real]
    errors: Sequence[Real]


@dataclass(frozen=True)
class BasisBounds:
    vacuum: Real
    """s_0."""
    singles: Real
    """s_1."""
    single_errors: Real
    """v; an int where observed errors cap it, so that its floor is exact."""
    vacuum_upper: Real | None
    """s_0^u, where the analysis has one."""


class PhotonBounds(Protocol):
    def __call__(self, run: ActiveRun, basis: Basis, deviation: Deviation) -> BasisBounds: ...


@dataclass(frozen=True)
class TwoDecoys:
    """Lim et al.'s bounds, which need no upper bound on the vacuum."""

    def __call__(self, run: ActiveRun, basis: Basis, deviation: Deviation) -> BasisBounds:
        n, m = (_ranges(run, counts, deviation) for counts in (basis.detections, basis.errors))
        return _eliminate(run, basis, n, m, None)


@dataclass(frozen=True)
class OneDecoy:
    """Rusca et al.'s bounds, which use that half of the vacuum events are errors."""

    reading: str
    """Whose errors give s_0^u: "decoy", or "least" for the intensity that gives less."""

    def __call__(self, run: ActiveRun, basis: Basis, deviation: Deviation) -> BasisBounds:
        n, m = (_ranges(run, counts, deviation) for counts in (basis.detections, basis.errors))
        errors = min(high for _, high in m) if self.reading == "least" else m[0][1]
        mean = emission_probability(run, 0) * errors
        vacuum_upper = 2 * deviation.count_upper(mean, real(sum(basis.detections)))
        return _eliminate(run, basis, n, m, vacuum_upper)


def emission_probability(run: ActiveRun, photons: int) -> Real:
    """τ_i."""
    return gmpy2.fsum(
        real(probability * intensity**photons / factorial(photons)) * gmpy2.exp(-real(intensity))
        for intensity, probability in zip(
            run.source.intensities, run.source.probabilities, strict=True
        )
    )


def _weights(intensities: Sequence[Rational], keep: int, cancel: int) -> list[Rational]:
    """Weights, from the weakest intensity up, that leave x_keep and no x_cancel."""
    conditions = [[mu**i / factorial(i) for mu in intensities] for i in (keep, cancel)]
    if len(intensities) == 3:
        # Lim et al. spend the third weight on cancelling the vacuum between the two decoys.
        conditions.append([gmpy2.mpq(1), gmpy2.mpq(1), gmpy2.mpq(0)])
    rows = [{k: entry for k, entry in enumerate(row) if entry} for row in conditions]
    return Elimination(rows).solve([1, 0, 0][: len(rows)])


def _least(weights: Sequence[Rational], ranges: Sequence[Range]) -> Real:
    """The least value of a weighted sum whose terms lie in these ranges."""
    pairs = zip(weights, ranges, strict=True)
    return resolved_sum(*(weight * (low if weight > 0 else high) for weight, (low, high) in pairs))


def _ranges(run: ActiveRun, counts: Sequence[Real], deviation: Deviation) -> list[Range]:
    """(n_k^-, n_k^+), from the weakest intensity up."""
    settings = zip(run.source.intensities, run.source.probabilities, counts, strict=True)
    total, ranges = real(sum(counts)), []
    for intensity, probability, count in sorted(settings):
        low, high = deviation.mean_range(real(count), total)
        low = max(low, real(0)) if run.analysis.clip_counts else low
        scale = gmpy2.exp(real(intensity)) / real(probability)
        ranges.append((scale * low, scale * high))
    return ranges


def _eliminate(
    run: ActiveRun, basis: Basis, n: Sequence[Range], m: Sequence[Range], vacuum_upper: Real | None
) -> BasisBounds:
    intensities = sorted(map(gmpy2.mpq, run.source.intensities))
    tau_0, tau_1 = emission_probability(run, 0), emission_probability(run, 1)

    x_0 = max(real(0), _least(_weights(intensities[:2], keep=0, cancel=1), n[:2]))
    vacuum = x_0, gmpy2.inf() if vacuum_upper is None else vacuum_upper / tau_0

    weights = _weights(intensities, keep=1, cancel=2)
    x_1 = max(real(0), _least([*weights, -sum(weights)], [*n, vacuum]))

    weights = _weights(intensities[:2], keep=1, cancel=0)
    single_errors = -tau_1 * _least([-weight for weight in weights], m[:2])
    if run.analysis.cap_errors and exceeds(single_errors, sum(basis.errors)):
        single_errors = sum(basis.errors)
    return BasisBounds(tau_0 * x_0, tau_1 * x_1, single_errors, vacuum_upper)
