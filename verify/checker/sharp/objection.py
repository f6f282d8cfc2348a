"""Observed counts that no attack gives, shown by weights that bet against them.

With s = r = 0, the inequality says that one list of d counts has a probability of at most e^−S,
whichever weights are taken for it. There are at most (N + 1)^d lists.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from flint import arb

from qkdcert.records import Scores, SharpRun

from ..balls import Undecided, figure, is_less
from ..rules import Concern, WitnessSource
from .drift import Bet, drift, excess
from .experiment import Experiment

_ZERO = Fraction(0)


@dataclass(frozen=True)
class Objection:
    """Its witness is optional: without one, the counts are only unexplained."""

    run: SharpRun
    surprise: arb
    """What the weights have to win."""

    name = "objection"
    rows = ()

    @property
    def variables(self) -> list[str]:
        source = self.run.source
        bases = {"key": source.key_intervals, "test": source.test_intervals}
        return [f"{name}({j})" for name, each in bases.items() for j in range(len(each))]


class _Weights(Scores):
    section = "witnesses.objection"


def objections(found: Experiment, witnesses: WitnessSource) -> Iterator[Concern]:
    run, counts, surprise = found.run, found.observed, found.surprise
    assert counts is not None, "only observed counts can be objected to"
    keys, shells = len(counts.key_counts), len(counts.test_errors)
    problem = Objection(run, surprise + (keys + shells) * arb(run.rounds + 1).log())
    try:
        point = witnesses(problem).point or {}
    except Undecided:
        return
    weights = tuple(point.get(name, _ZERO) for name in problem.variables)
    scores = _Weights(scale=Fraction(1), key=weights[:keys], test=weights[keys:])
    c = drift(found.key, found.test, scores, _ZERO, _ZERO, run.analysis.photon_cutoff)
    won = excess(Bet(problem.name, scores, _ZERO, _ZERO, c), counts, run.rounds, arb(0))
    if is_less(problem.surprise, won):
        yield Concern(
            "impossible_counts",
            "No channel gives these counts from this source: under any attack, their probability "
            f"is at most about e^-{figure(won.lower(), 3)}.",
            "Check the counts, their order, whether the test intervals are nested, and the source.",
        )
