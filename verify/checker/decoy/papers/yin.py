"""Yin et al.: a true vacuum, Chernoff's bounds in both directions, and their own γ."""

from fractions import Fraction

from flint import arb

from qkdcert.records import Yin2020Run
from qkdcert.verify.checker.balls import ball, is_less

from ..bounds import PhotonBounds
from ..counts import Counts, source_of
from ..deviations import Chernoff
from ..parts import Parts, equal_shares
from ..sampling import Gamma, sampling_of


class VacuumAndWeak(PhotonBounds):
    """Each bound is first on a mean, and then on the count that has this mean."""

    def vacuum(self, counts: Counts) -> arb:
        return self._count_lower(self.source.emits(0) * self._background(counts)[0])

    def singles(self, counts: Counts, vacuum: arb) -> arb:
        (mu, nu, _), n = self.source.intensities, self.limits(counts.detections)
        ratio = nu * nu / (mu * mu)
        bracket = n.lower[1] - ratio * n.upper[0] - (1 - ratio) * self._background(counts)[1]
        return self._count_lower(self.source.emits(1) * mu / (nu * (mu - nu)) * bracket)

    def errors(self, counts: Counts) -> arb:
        """Half of the vacuum events are errors. A negative mean is left as it is: infeasible."""
        bracket = self.limits(counts.errors).upper[1] - self._background(counts)[0] / 2
        mean, beta = (
            self.source.emits(1) / self.source.intensities[1] * bracket,
            self.deviation.log_term,
        )
        if is_less(mean, 0):
            return mean
        return mean + beta / 2 + (2 * beta * mean + beta * beta / 4).sqrt()

    def _background(self, counts: Counts) -> tuple[arb, arb]:
        """P L(n₀)/p₀ and P U(n₀)/p₀."""
        assert counts.chosen is not None, "this protocol has a test probability"
        n, chosen = self.limits(counts.detections), ball(counts.chosen)
        return chosen * n.lower[2], chosen * n.upper[2]

    def _count_lower(self, mean: arb) -> arb:
        return (
            mean - (2 * self.deviation.log_term * mean).sqrt() if is_less(arb(0), mean) else arb(0)
        )


def yin_phase_error(c: arb, d: arb, v: arb, epsilon: Fraction) -> arb:
    """φ = min(b + γ^U, 1/2), and 1/2 wherever that formula does not apply."""
    zero, half = arb(0), ball(Fraction(1, 2))
    if not all(is_less(zero, each) for each in (c, d, v, c - 2 * v)):
        return half
    b, a, spread = v / c, c.max(d) / (c + d), (c + d) / (c * d)
    g = spread * (spread / (2 * arb.pi() * b * (1 - b) * ball(epsilon**2))).log()
    if not is_less(zero, g):
        return half
    root = (a * a * g * g + 4 * b * (1 - b) * g).sqrt()
    return (b + ((1 - 2 * b) * a * g + root) / (2 + 2 * a * a * g)).min(half)


def parts(run: Yin2020Run) -> Parts:
    epsilon_sec = run.security.epsilon_sec
    budget = equal_shares(epsilon_sec, run.security.epsilon_cor, 23)
    photons = VacuumAndWeak(source_of(run), Chernoff(budget.log_term), run.analysis)
    gamma = Gamma(yin_phase_error, budget.share, epsilon_sec)
    return Parts(photons, sampling_of(run.analysis.sampling, budget.share, gamma), budget)
