"""Tupkary et al.: two decoys, and Serfling's bound with detectors that differ."""

from dataclasses import dataclass
from fractions import Fraction

from flint import arb

from qkdcert.records import Detectors, Tupkary2024Run, TupkarySecurity
from qkdcert.verify.checker.balls import ball, is_less, log2, rounded_down, square_root
from qkdcert.verify.checker.binomial import upper_quantile
from qkdcert.verify.checker.rules import WitnessSource

from ..bounds import TwoDecoys
from ..counts import source_of
from ..deviations import deviation_of
from ..parts import Budget, Parts
from ..sampling import Phase, Sampling, Singles, serfling

# Above this, the authors' program takes the binomial tail in place of Hoeffding's bound on it.
_EXACT_ABOVE = Fraction(1, 10**8)


def mismatch(detectors: Detectors) -> tuple[arb, arb]:
    """δ₁ and δ₂."""
    low, high = (detectors.dark_count * (1 + s * detectors.dark_count_tolerance) for s in (-1, 1))
    gap = 1 - (1 - detectors.efficiency_tolerance) / (1 + detectors.efficiency_tolerance)
    w = (1 - low) ** 2 * (gap * gap / 2 if detectors.random_swap else gap)
    # 4(1 − √(1 − w)), without its cancellation.
    first = ball(4 * w) / (1 + ball(1 - w).sqrt())
    if detectors.random_swap:
        return first, ball(w)
    z = 1 - low * (2 - low) / (high * (2 - high))
    return first.max(ball(z * high / low)), ball(z).max(ball(w))


@dataclass(frozen=True)
class SerflingWithMismatch(Sampling):
    security: TupkarySecurity
    detectors: Detectors

    def phase(self, singles: Singles, witnesses: WitnessSource) -> Phase:
        (c, d, v), half, security = singles, arb(0.5), self.security
        first, second = mismatch(self.detectors)
        if not is_less(arb(0), c) or is_less(d, 1) or is_less(v, 0) or not is_less(first, half):
            return Phase(half, d)

        def at_most(chance: arb, epsilon: Fraction, name: str) -> arb:
            """δ + g(δ, ε), for δ below 1."""
            trials = rounded_down(d)
            if epsilon <= _EXACT_ABOVE:
                return chance + (-ball(epsilon).log() / trials).sqrt()
            if chance.is_zero():
                return chance
            return chance.max(upper_quantile(d, chance, epsilon**2, name, witnesses) / trials)

        errors = v / c + serfling(d, c, security.epsilon_sampling)
        errors += at_most(first, security.epsilon_mismatch_1, "mismatch_1")
        kept = 1 - at_most(second, security.epsilon_mismatch_2, "mismatch_2")
        return Phase(errors / kept if is_less(2 * errors, kept) else half, d)


def parts(run: Tupkary2024Run) -> Parts:
    security = run.security
    others = (security.epsilon_sampling, security.epsilon_mismatch_1, security.epsilon_mismatch_2)
    estimation = 9 * security.epsilon_decoy**2 + sum(epsilon**2 for epsilon in others)
    budget = Budget(
        epsilon_sec=square_root(4 * estimation, plus=security.epsilon_pa),
        share=security.epsilon_decoy**2 / 2,
        constant_bits=log2(ball(2 / security.epsilon_cor))
        - 2 * log2(ball(2 * security.epsilon_pa)),
        counts_vacuum=False,
    )
    deviation = deviation_of(run.analysis.deviation, budget.log_term)
    photons = TwoDecoys(source_of(run), deviation, run.analysis)
    return Parts(photons, SerflingWithMismatch(security, run.detectors), budget)
