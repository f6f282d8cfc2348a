"""Decoy-state bounds, derived by eliminating photon numbers from the linear system.

The rescaled counts are e^μ n_μ / p_μ = Σ_i x_i μ^i / i!, where x_i = s_i / τ_i ≥ 0. Each bound is
the exact combination of them that keeps one photon number and cancels its neighbours; the terms
that remain all have one sign and are dropped. A weight's sign picks the end of each count's range.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import factorial
from typing import Protocol

import gmpy2

from qkdcert.records import ActiveRun

from ..elimination import Elimination
from ..precision import Rational, Real, exceeds, real, resolved_sum
from .deviation import Chernoff, Deviation, Hoeffding, Range


@dataclass(frozen=True)
class Choice:
    """The probabilities with which the parties pick one basis."""

    alice: Fraction
    bob: Fraction

    @property
    def both(self) -> Fraction:
        return self.alice * self.bob


ALWAYS = Choice(Fraction(1), Fraction(1))


@dataclass(frozen=True)
class Basis:
    """One basis's n_k and m_k in the order of the run's intensities; exact where observed."""

    detections: tuple[Real, ...]
    errors: tuple[Real, ...]
    choice: Choice


@dataclass(frozen=True)
class BasisBounds:
    vacuum: Real
    """s_0."""
    singles: Real
    """s_1."""
    single_errors: Real
    """v; exact where observed counts cap it, so that its floor is exact."""
    vacuum_upper: Real | None
    """s_0^u, where the analysis has one."""


class PhotonBounds(Protocol):
    def __call__(self, run: ActiveRun, basis: Basis) -> BasisBounds: ...


@dataclass(frozen=True)
class TwoDecoys:
    """Lim et al.'s bounds, which need no upper bound on the vacuum."""

    deviation: Deviation

    def __call__(self, run: ActiveRun, basis: Basis) -> BasisBounds:
        n, m = (_ranges(run, counts, self.deviation) for counts in (basis.detections, basis.errors))
        return _eliminate(run, basis, n, m, None)


@dataclass(frozen=True)
class OneDecoy:
    """Rusca et al.'s bounds, which use that half of the vacuum events are errors."""

    deviation: Deviation
    vacuum_deviation: Hoeffding
    """Of the vacuum's errors from half of its events."""
    reading: str
    """Whose errors give s_0^u: "decoy", "signal", the "least" of those two, or "all"."""
    capped: bool
    """Whether upper bounds stop at the basis's totals, as Wiesemann et al.'s do."""

    def __call__(self, run: ActiveRun, basis: Basis) -> BasisBounds:
        n, m = (
            _ranges(run, counts, self.deviation, capped=self.capped)
            for counts in (basis.detections, basis.errors)
        )
        decoy, signal = (emission_probability(run, 0) * high for _, high in m)
        errors = {
            "decoy": decoy,
            "signal": signal,
            "least": min(decoy, signal),
            "all": real(sum(basis.errors)),
        }[self.reading]
        detections = sum(basis.detections)
        vacuum_upper = 2 * self.vacuum_deviation.count_upper(errors, real(detections))
        if not self.capped:
            return _eliminate(run, basis, n, m, vacuum_upper)
        bounds = _eliminate(run, basis, n, m, min(vacuum_upper, real(detections)))
        return replace(bounds, single_errors=min(detections, bounds.single_errors))


@dataclass(frozen=True)
class VacuumAndWeak:
    """Yin et al.'s bounds: a true vacuum gives x_0, and each mean is turned back into a count."""

    deviation: Chernoff

    def __call__(self, run: ActiveRun, basis: Basis) -> BasisBounds:
        n, m = (_ranges(run, counts, self.deviation) for counts in (basis.detections, basis.errors))
        intensities = sorted(map(gmpy2.mpq, run.source.intensities))
        tau_0, tau_1 = emission_probability(run, 0), emission_probability(run, 1)
        # Vacuum pulses are not sifted, so only this share of them stands for the basis.
        low, high = (real(basis.choice.alice) * end for end in n[0])
        singles = tau_1 * _singles_lower(intensities[1:], n[1:], (low, high))
        errors = tau_1 * _single_errors_upper(intensities, [(low / 2, high / 2), m[1]])
        return BasisBounds(
            self.deviation.count_lower(tau_0 * low),
            self.deviation.count_lower(singles),
            _capped_errors(run, basis, self.deviation.count_upper(errors)),
            None,
        )


def is_sifted(run: ActiveRun, intensity: Fraction) -> bool:
    """Whether pulses of this intensity have a basis of Alice's."""
    return run.vacuum_has_basis or intensity > 0


def sifted_total(run: ActiveRun, counts: Sequence[Real]) -> Real:
    pairs = zip(run.source.intensities, counts, strict=True)
    return sum(count for intensity, count in pairs if is_sifted(run, intensity))


def emission_probability(run: ActiveRun, photons: int) -> Real:
    """τ_i, over the intensities that are sifted."""
    return gmpy2.fsum(
        real(probability * intensity**photons / factorial(photons)) * gmpy2.exp(-real(intensity))
        for intensity, probability in zip(
            run.source.intensities, run.source.probabilities, strict=True
        )
        if is_sifted(run, intensity)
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


def _ranges(
    run: ActiveRun, counts: Sequence[Real], deviation: Deviation, *, capped: bool = False
) -> list[Range]:
    """(n_k^-, n_k^+), from the weakest intensity up."""
    settings = zip(run.source.intensities, run.source.probabilities, counts, strict=True)
    total, ranges = real(sum(counts)), []
    for intensity, probability, count in sorted(settings):
        low, high = deviation.mean_range(real(count), total)
        low = max(low, real(0)) if run.analysis.clip_counts else low
        high = min(high, total) if capped else high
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

    x_1 = max(real(0), _singles_lower(intensities, n, vacuum))
    single_errors = _capped_errors(run, basis, tau_1 * _single_errors_upper(intensities, m))
    return BasisBounds(tau_0 * x_0, tau_1 * x_1, single_errors, vacuum_upper)


def _singles_lower(intensities: Sequence[Rational], n: Sequence[Range], vacuum: Range) -> Real:
    """The least x_1, given the range of x_0; not clipped."""
    weights = _weights(intensities, keep=1, cancel=2)
    return _least([*weights, -sum(weights)], [*n, vacuum])


def _single_errors_upper(intensities: Sequence[Rational], m: Sequence[Range]) -> Real:
    """The errors' largest x_1, from the two weakest intensities."""
    weights = _weights(intensities[:2], keep=1, cancel=0)
    return -_least([-weight for weight in weights], m[:2])


def _capped_errors(run: ActiveRun, basis: Basis, single_errors: Real) -> Real:
    errors = sifted_total(run, basis.errors)
    return errors if run.analysis.cap_errors and exceeds(single_errors, errors) else single_errors
