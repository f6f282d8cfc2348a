"""The second part of a decoy analysis: the photon-number bounds s₀, s₁ and v of one basis."""

from typing import NamedTuple, Protocol

from .decoys import Decoys, Range
from .deviations import Deviation


class Bounds(NamedTuple):
    vacuum_lower: float
    singles_lower: float
    errors_upper: float
    vacuum_upper: float | None = None
    """s₀ᵘ, where the analysis has one."""

    @property
    def reported(self) -> tuple[float, float, float]:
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
    return Bounds(vacuum, max(0.0, singles), _errors_upper(decoys, m))


class OneDecoyBounds(NamedTuple):
    """Rusca et al., with 1 − (μ₂/μ₁)² factored."""

    reading: str
    """Whose errors give s₀ᵘ: the run's `vacuum_upper`."""

    def __call__(self, decoys: Decoys, deviation: Deviation, n: Range, m: Range) -> Bounds:
        mu_1, mu_2 = decoys.mu
        errors = decoys.tau_0 * (min(m.plus) if self.reading == "least" else m.plus[1])
        vacuum_upper = 2 * (errors + deviation.excess(errors, n.total))
        slope = (mu_1 / mu_2 * n.minus[1] - mu_2 / mu_1 * n.plus[0]) / decoys.weakest_gap
        singles = decoys.tau_1 * (slope - (1 / mu_1 + 1 / mu_2) * vacuum_upper / decoys.tau_0)
        vacuum = _vacuum_lower(decoys, n)
        return Bounds(vacuum, max(0.0, singles), _errors_upper(decoys, m), vacuum_upper)


def _vacuum_lower(decoys: Decoys, n: Range) -> float:
    """s₀, from the two weakest intensities."""
    vacuum = decoys.tau_0 * (decoys.mu[-2] * n.minus[-1] - decoys.mu[-1] * n.plus[-2])
    return max(0.0, vacuum / decoys.weakest_gap)


def _errors_upper(decoys: Decoys, m: Range) -> float:
    """v, from the two weakest intensities."""
    errors = decoys.tau_1 * (m.plus[-2] - m.minus[-1]) / decoys.weakest_gap
    return min(errors, m.total) if decoys.run.analysis.cap_errors else errors
