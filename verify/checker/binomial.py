"""The exact upper tail of a binomial count."""

import math
from dataclasses import dataclass
from fractions import Fraction

from flint import arb, ctx

from .balls import Undecided, ball, end_points, floors, varies
from .rules import WitnessSource
from .tails import Tail, log_choose


@dataclass(frozen=True)
class Binomial(Tail):
    trials: int
    chance: arb
    """Above 0 and below 1."""
    limit: Fraction
    name: str

    def span(self) -> tuple[int, int]:
        return max(0, math.floor(end_points(self.trials * self.chance)[0])), self.trials

    def tail(self, k: int) -> arb:
        """The probability of k or more."""
        size, p = self.trials, self.chance
        if k > size:
            return arb(0)
        if k == 0:
            return arb(1)
        with ctx.extraprec(2 * size.bit_length()):
            exactly_k = (log_choose(size, k) + k * p.log() + (size - k) * (-p).log1p()).exp()
        gap = k - size * p
        return self._fraction(
            k * (1 - p) * exactly_k, gap, lambda n: (p * n * (size - k - n + 1), gap + n * (1 + p))
        )


def upper_quantile(
    size: arb, chance: arb, limit: Fraction, name: str, witnesses: WitnessSource
) -> arb:
    """The least count that ⌊size⌋ trials exceed with no more than the limit's probability.

    It rises with the number of trials and with the chance, so their ends enclose it.
    """
    (fewest, most), (lowest, highest) = floors(size), map(ball, end_points(chance))
    if not 0 < chance < 1:
        raise Undecided(f"{name}: a probability may leave (0, 1)")
    found = Binomial(most, highest, limit, name).quantile(witnesses)
    least = Binomial(max(fewest, 0), lowest, limit, f"{name}_least")
    # A chance that has forgotten a box's variables is still as wide as the box makes it.
    if fewest == most and not varies(chance) and least.admits(found):
        return arb(found)
    return arb(found).union(arb(least.quantile(witnesses)))
