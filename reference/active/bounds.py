"""Decoy-state bounds, derived by eliminating photon numbers from the linear system.

The rescaled counts are e^μ n_μ / p_μ = Σ_i x_i μ^i / i!, where x_i = s_i / τ_i ≥ 0. Each bound is
the exact combination of them that keeps one photon number and cancels its neighbours; the terms
that remain all have one sign and are dropped. A weight's sign picks the end of each count's range.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import factorial

import gmpy2

from qkdcert.records import ActiveRun, OneDecoyOptions

from ..elimination import Elimination
from ..precision import Rational, Real, real, resolved_sum

Range = tuple[Real, Real]


@dataclass(frozen=True)
class BasisBounds:
    vacuum: Real
    """s_0."""
    singles: Real
    """s_1."""
    single_errors: Real
    """v."""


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


def basis_bounds(
    run: ActiveRun, detections: Sequence[Real], errors: Sequence[Real], log_inverse: Real
) -> BasisBounds:
    """The bounds from one basis's counts; `log_inverse` is ln(C/ε_sec), or 0 for exact gains."""
    source, options = run.source, run.analysis
    order = sorted(range(len(detections)), key=source.intensities.__getitem__)
    intensities = [gmpy2.mpq(source.intensities[k]) for k in order]
    scales = [gmpy2.exp(real(source.intensities[k])) / real(source.probabilities[k]) for k in order]
    tau_0, tau_1 = emission_probability(run, 0), emission_probability(run, 1)

    def deviation(counts: Sequence[Real]) -> Real:
        return gmpy2.sqrt(gmpy2.fsum(counts) * log_inverse / 2)

    def ranges(counts: Sequence[Real]) -> list[Range]:
        """(n_k^-, n_k^+), from the weakest intensity up."""
        delta, found = deviation(counts), []
        for k, scale in zip(order, scales, strict=True):
            low = resolved_sum(counts[k], -delta)
            low = max(low, real(0)) if options.clip_counts else low
            found.append((scale * low, scale * (counts[k] + delta)))
        return found

    n, m = ranges(detections), ranges(errors)
    vacuum_lower = max(real(0), _least(_weights(intensities[:2], keep=0, cancel=1), n[:2]))

    # Half of the vacuum events are errors. Only the one-decoy weights call for this upper end.
    use_both = isinstance(options, OneDecoyOptions) and options.vacuum_upper == "least"
    vacuum_errors = min(high for _, high in m) if use_both else m[0][1]
    vacuum = vacuum_lower, 2 * (vacuum_errors + deviation(detections) / tau_0)

    weights = _weights(intensities, keep=1, cancel=2)
    singles_lower = max(real(0), _least([*weights, -sum(weights)], [*n, vacuum]))

    weights = _weights(intensities[:2], keep=1, cancel=0)
    single_errors = -tau_1 * _least([-weight for weight in weights], m[:2])
    if options.cap_errors:
        single_errors = min(single_errors, gmpy2.fsum(errors))
    return BasisBounds(tau_0 * vacuum_lower, tau_1 * singles_lower, single_errors)
