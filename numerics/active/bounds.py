"""The second part of a decoy analysis: the photon-number bounds s₀, s₁ and v of one basis."""

from functools import reduce
from typing import NamedTuple, Protocol

from ..elementwise import Number, maximum, minimum
from .decoys import Decoys, Range
from .deviations import Deviation, count_lower, count_upper


class Bounds(NamedTuple):
    vacuum_lower: Number
    singles_lower: Number
    errors_upper: Number
    vacuum_upper: Number | None = None
    """s₀ᵘ, where the analysis has one."""

    @property
    def reported(self) -> tuple[Number, Number, Number]:
        """s₀, s₁ and v."""
        return self.vacuum_lower, self.singles_lower, self.errors_upper


class PhotonBounds(Protocol):
    def __call__(self, decoys: Decoys, deviation: Deviation, n: Range, m: Range) -> Bounds:
        """The bounds from one basis's detections n and errors m."""


def two_decoy_bounds(decoys: Decoys, deviation: Deviation, n: Range, m: Range) -> Bounds:
    """Lim et al., with the printed denominator of s₁ factored as (μ₂ − μ₃)(μ₁ − μ₂ − μ₃)."""
    mu_1, mu_2, mu_3 = decoys.mu
    vacuum = _vacuum_lower(decoys, n)
    multiphoton = (mu_2 + mu_3) / mu_1 * (n.plus[0] - vacuum / decoys.tau_0)
    slope = mu_1 * (n.minus[1] - n.plus[2]) / decoys.weakest_gap
    singles = decoys.tau_1 * (slope - multiphoton) / decoys.signal_gap
    return Bounds(vacuum, maximum(0.0, singles), _errors_upper(decoys, m))


class OneDecoyBounds(NamedTuple):
    """Rusca et al. and Wiesemann et al."""

    reading: str
    """Whose errors give s₀ᵘ: the run's `vacuum_upper`."""

    def __call__(self, decoys: Decoys, deviation: Deviation, n: Range, m: Range) -> Bounds:
        vacuum_upper = 2 * (self._vacuum_errors(decoys, m) + deviation.excess(n.total))
        errors = _errors_upper(decoys, m)
        if decoys.caps_at_totals:
            vacuum_upper, errors = minimum(vacuum_upper, n.total), minimum(errors, n.total)
        singles = _singles_lower(decoys, n, vacuum_upper / decoys.tau_0)
        return Bounds(_vacuum_lower(decoys, n), maximum(0.0, singles), errors, vacuum_upper)

    def _vacuum_errors(self, decoys: Decoys, m: Range) -> Number:
        if self.reading == "all":
            return m.total
        if self.reading == "least":
            return decoys.tau_0 * reduce(minimum, m.plus)
        return decoys.tau_0 * m.plus[0 if self.reading == "signal" else 1]


def vacuum_weak_bounds(decoys: Decoys, deviation: Deviation, n: Range, m: Range) -> Bounds:
    """Yin et al.: bounds on the means, and from those on the numbers of events."""
    beta = deviation.logarithm
    errors = decoys.tau_1 * (m.plus[1] - n.minus[2] / 2) / decoys.mu[1]
    return Bounds(
        count_lower(decoys.tau_0 * n.minus[2], beta),
        count_lower(_singles_lower(decoys, n, n.plus[2]), beta),
        _capped(decoys, count_upper(errors, beta), m),
    )


def _singles_lower(decoys: Decoys, n: Range, vacuum: Number) -> Number:
    """s₁ from the signal, one decoy and `vacuum` = s₀ᵘ/τ₀, with 1 − (μ₂/μ₁)² factored."""
    mu_1, mu_2 = decoys.mu[:2]
    slope = (mu_1 / mu_2 * n.minus[1] - mu_2 / mu_1 * n.plus[0]) / decoys.signal_gap
    return decoys.tau_1 * (slope - (1 / mu_1 + 1 / mu_2) * vacuum)


def _vacuum_lower(decoys: Decoys, n: Range) -> Number:
    """s₀, from the two weakest intensities."""
    vacuum = decoys.tau_0 * (decoys.mu[-2] * n.minus[-1] - decoys.mu[-1] * n.plus[-2])
    return maximum(0.0, vacuum / decoys.weakest_gap)


def _errors_upper(decoys: Decoys, m: Range) -> Number:
    """v, from the two weakest intensities."""
    return _capped(decoys, decoys.tau_1 * (m.plus[-2] - m.minus[-1]) / decoys.weakest_gap, m)


def _capped(decoys: Decoys, errors: Number, m: Range) -> Number:
    return minimum(errors, m.total) if decoys.run.analysis.cap_errors else errors
