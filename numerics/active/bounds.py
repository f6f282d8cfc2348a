"""The decoy-state bounds s₀, s₁ and v of one basis."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import exp, fsum, sqrt
from typing import NamedTuple

from qkdcert.records import ActiveRun, Lim2014Run, OneDecoyOptions, Rusca2018Run

from ..floats import rounded


class Bounds(NamedTuple):
    vacuum_lower: float
    singles_lower: float
    errors_upper: float


class _Range(NamedTuple):
    """n_k^− and n_k^+, or m_k^− and m_k^+, from the strongest intensity down."""

    minus: list[float]
    plus: list[float]
    deviation: float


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

    def bounds(
        self, counts: Sequence[float], errors: Sequence[float], logarithm: float, slack: float = 0
    ) -> Bounds:
        """The bounds of one basis, with `logarithm` = ln(C/ε_sec), or 0 for no deviations.

        `slack` widens every range by that share, which shows what rounding can do.
        """
        n, m = self._range(counts, logarithm, slack), self._range(errors, logarithm, slack)
        vacuum = self.tau_0 * (self.mu[-2] * n.minus[-1] - self.mu[-1] * n.plus[-2])
        vacuum = max(0.0, vacuum / self.weakest_gap)
        singles = max(0.0, _ANALYSES[self.run.protocol].singles(self, n, m, vacuum))
        v = self.tau_1 * (m.plus[-2] - m.minus[-1]) / self.weakest_gap
        if self.run.analysis.cap_errors:
            v = min(v, fsum(errors))
        return Bounds(vacuum, singles, v)

    def _range(self, counts: Sequence[float], logarithm: float, slack: float) -> _Range:
        deviation = sqrt(fsum(counts) * logarithm / 2)
        minus, plus = [], []
        for k, weight in zip(self.order, self.weights, strict=True):
            reach = deviation + slack * (counts[k] + deviation)
            minus.append(weight * (counts[k] - reach))
            plus.append(weight * (counts[k] + reach))
        if self.run.analysis.clip_counts:
            minus = [max(0.0, count) for count in minus]
        return _Range(minus, plus, deviation)


def _two_decoy_singles(decoys: Decoys, n: _Range, m: _Range, vacuum: float) -> float:
    """s₁ of Lim et al., with the printed denominator factored as (μ₂ − μ₃)(μ₁ − μ₂ − μ₃)."""
    mu_1, mu_2, mu_3 = decoys.mu
    multiphoton = (mu_2 + mu_3) / mu_1 * (n.plus[0] - vacuum / decoys.tau_0)
    slope = mu_1 * (n.minus[1] - n.plus[2]) / decoys.weakest_gap
    return decoys.tau_1 * (slope - multiphoton) / decoys.signal_gap


def _one_decoy_singles(decoys: Decoys, n: _Range, m: _Range, vacuum: float) -> float:
    """s₁ of Rusca et al., with 1 − (μ₂/μ₁)² factored."""
    mu_1, mu_2 = decoys.mu
    options = decoys.run.analysis
    least = isinstance(options, OneDecoyOptions) and options.vacuum_upper == "least"
    vacuum_upper = 2 * (decoys.tau_0 * (min(m.plus) if least else m.plus[1]) + n.deviation)
    slope = (mu_1 / mu_2 * n.minus[1] - mu_2 / mu_1 * n.plus[0]) / decoys.weakest_gap
    return decoys.tau_1 * (slope - (1 / mu_1 + 1 / mu_2) * vacuum_upper / decoys.tau_0)


class _Analysis(NamedTuple):
    constant: int
    singles: Callable[[Decoys, _Range, _Range, float], float]


_ANALYSES = {
    Lim2014Run.protocol: _Analysis(21, _two_decoy_singles),
    Rusca2018Run.protocol: _Analysis(19, _one_decoy_singles),
}


def union_constants(run: ActiveRun) -> tuple[int, int]:
    """C, and the C inside γ's logarithm."""
    constant = _ANALYSES[run.protocol].constant
    options = run.analysis
    return constant, options.gamma_constant if isinstance(options, OneDecoyOptions) else constant
