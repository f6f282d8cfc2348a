"""Mean counts that are linear in some probabilities, and how far given counts are from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import arb

from ..balls import Undecided, ball, is_less, total

Choice = Mapping[str, Sequence[arb]]
"""Moves that exclude each other, by name, and what each adds to the mean counts."""


@dataclass(frozen=True)
class Mixture:
    """Its witness gives each move a probability."""

    name: str
    counts: Sequence[arb]
    idle: Sequence[arb]
    """The mean counts without any move."""
    choices: Sequence[Choice]

    rows = ()

    @property
    def variables(self) -> list[str]:
        return [name for choice in self.choices for name in choice]

    def means(self, chances: Mapping[str, Fraction]) -> list[arb]:
        means = list(self.idle)
        for choice in self.choices:
            made = {name: chances[name] for name in choice if name in chances}
            if any(chance < 0 for chance in made.values()) or sum(made.values()) > 1:
                raise Undecided(f"{self.name}: the witness does not hold probabilities")
            for name, chance in made.items():
                means = [x + ball(chance) * y for x, y in zip(means, choice[name], strict=True)]
        return means


def relative_entropy(counts: Sequence[arb], means: Sequence[arb]) -> arb:
    """Σ x ln(x/μ) − x + μ. For counts that are z standard deviations off, it is about Σ z²/2."""
    return total(_one_count(*pair) for pair in zip(counts, means, strict=True))


def _one_count(count: arb, mean: arb) -> arb:
    if count.is_zero():
        return mean
    if not (is_less(arb(0), count) and is_less(arb(0), mean)):
        return arb.pos_inf()
    return count * (count / mean).log() - count + mean
