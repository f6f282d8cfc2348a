"""The attack that has to explain observed counts, before they give a key.

The two bounds hold under every attack, so they say nothing of counts that no attack gives. There a
mistyped count can raise them without limit.

Eve counts the n photons of a pulse, and the k of them that are polarised V. She then makes Bob see
H, or V, or nothing, with the same chance of a click in either basis. Beyond the cut-off she knows
Alice's setting, as she does in the drift.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import comb
from typing import NamedTuple

from flint import arb, arb_mat, fmpz_poly

from ..balls import ball, figure, is_less, total
from ..passive.experiment import Counts
from ..rules import ATTACK, DESIGN, UNEXPLAINED, Concern, WitnessSource
from .drift import Basis
from .experiment import Experiment
from .mixtures import Choice, Mixture, relative_entropy

# In standard deviations. Honest counts are further off with chances of about 1e-9 and 1e-5.
RARE, UNUSUAL = 6, 4
_LARGEST_SHAPE = Fraction(3, 5)
# Above 1, as a gamma variable's tail falls more slowly than e^−x.
_PER_CHOICE = Fraction(5, 4)
_REMEDY = (
    "Check the counts, their order, and whether the test intervals are nested. If the source's "
    "calibration is uncertain, give it as ranges."
)


@dataclass(frozen=True)
class Attack(Mixture):
    design: Counts | None
    """The design channel's expected counts. That channel is an attack too."""

    @property
    def variables(self) -> list[str]:
        return [*super().variables, *DESIGN]

    def means(self, chances: Mapping[str, Fraction]) -> list[arb]:
        if chances == DESIGN and self.design is not None:
            return self.design.in_one_row
        return super().means(chances)


def attack_on(found: Experiment) -> Attack:
    assert found.observed is not None, "only observed counts have to be explained"
    counts, choices = found.observed.in_one_row, tail_choices(found)
    for n in range(found.run.analysis.photon_cutoff + 1):
        states = _linear_basis(n)
        in_key, in_test = (pulses_in(x, found.run.rounds, states) for x in (found.key, found.test))
        for k in range(n + 1):
            # Ω^L gives each k as often as Ω^R does, and Ω^V gives k where Ω^H gives n − k.
            clicks = [2 * pulses for pulses in in_key[k]]
            choices.append(
                {f"H({n},{k})": clicks + in_test[n - k], f"V({n},{k})": clicks + in_test[k]}
            )
    return Attack(ATTACK, counts, [arb(0)] * len(counts), choices, found.expected)


def tail_choices(found: Experiment) -> list[Choice]:
    """Each count can gain the pulses of its own interval that are beyond the cut-off."""
    pulses = found.beyond_cutoff
    places = range(len(pulses))
    return [{f"tail({j})": [pulses[j] if i == j else arb(0) for i in places]} for j in places]


def pulses_in(basis: Basis, rounds: int, states: arb_mat) -> list[list[arb]]:
    """For each row, an n-photon state, the sifted pulses of each Ω^R or Ω^H found in it."""
    size = states.nrows()
    blocks = (arb_mat(x.blocks[size - 1]) if x else arb_mat(size, size) for x in basis.settings)
    rotated = [states * block * states.transpose() for block in blocks]
    return [[rounds * basis.share * each[k, k] for each in rotated] for k in range(size)]


def _linear_basis(n: int) -> arb_mat:
    """Row k is the state of n − k photons H and k photons V, where H and V are (R ± L)/√2."""
    rows = []
    for k in range(n + 1):
        terms = (fmpz_poly([1, 1]) ** (n - k) * fmpz_poly([1, -1]) ** k).coeffs()
        norms = (ball(Fraction(comb(n, k), comb(n, m) * 2**n)).sqrt() for m in range(n + 1))
        rows.append([norm * term for norm, term in zip(norms, terms, strict=True)])
    return arb_mat(rows)


def limit(means: Sequence[arb], deviations: int) -> arb:
    """A quantile of the relative entropy between honest counts and these, their true means.

    Each count adds about a gamma variable. Its shape is 0.5 for a large mean and 0.6 near 1. It
    vanishes with the mean, so that empty intervals raise nothing, but slowly, as one rare event
    adds much. The last term is for the skew.
    """
    shape = total(mean.root(3).min(ball(_LARGEST_SHAPE)) for mean in means if mean > 0)
    return shape + deviations * shape.sqrt() + 2 + ball(Fraction(deviations**2, 3))


def limit_for_worst(some: int, of: int, deviations: int) -> arb:
    """The same for the counts that fit worst, which may be any of so many."""
    return limit([arb(1)] * some, deviations) + ball(_PER_CHOICE) * arb(comb(of, some)).log()


class Miss(NamedTuple):
    counts: str
    entropy: arb
    limit: arb


def misses(counts: Sequence[arb], means: Sequence[arb], deviations: int) -> Iterator[Miss]:
    """Of all counts, and of the worst few, so that these cannot spend the others' allowance."""
    terms = [relative_entropy([count], [mean]) for count, mean in zip(counts, means, strict=True)]
    yield Miss("them", total(terms), limit(means, deviations))
    terms.sort(key=arb.mid, reverse=True)
    for some in range(1, len(terms)):
        allowed = limit_for_worst(some, len(terms), deviations)
        yield Miss(f"{some} of them", total(terms[:some]), allowed)


def explained(found: Experiment, witnesses: WitnessSource) -> tuple[bool, list[Concern]]:
    attack = attack_on(found)
    chances = witnesses(attack).point or {}
    means = attack.means(chances)
    for miss in misses(attack.counts, means, RARE):
        if not is_less(miss.entropy, miss.limit):
            return False, [_unexplained(miss, chances)]
    for miss in misses(attack.counts, means, UNUSUAL):
        if miss.entropy > miss.limit:
            cause = (
                f"The counts are barely explained. The certificate's attack misses {miss.counts} "
                f"by a relative entropy of {figure(miss.entropy, 3)}, which fewer than 1 in 10,000 "
                "honest runs reach. A wrong count can raise the key."
            )
            return True, [Concern("counts_barely_explained", cause, _REMEDY, voids=False)]
    return True, []


def _unexplained(miss: Miss, chances: Mapping[str, Fraction]) -> Concern:
    cause, remedy = "No attack was found that gives these counts from this source.", _REMEDY
    if chances == DESIGN:
        cause = "The certificate holds no attack, and no design channel explains these counts."
        remedy = "qkdcert certify on this file seeks an attack."
    elif miss.entropy.is_finite():
        cause += (
            f" The one in the certificate misses {miss.counts} by a relative entropy of "
            f"{figure(miss.entropy, 3)}, and chance explains at most {figure(miss.limit, 3)}."
        )
    return Concern(UNEXPLAINED, cause, remedy, voids=False)
