"""What the sharp analysis takes from a run: its two bases, and its counts by shell."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, combinations

from flint import arb

from qkdcert.records import PassiveCounts, PassiveGuesses, SharpRun

from ..balls import Undecided, ball
from ..passive.experiment import Counts, Expected, expected_counts, regions_of
from ..passive.states import setting
from ..rules import Stage
from .drift import Basis


@dataclass(frozen=True)
class Experiment:
    run: SharpRun
    key: Basis
    test: Basis
    expected: Expected | None
    observed: Counts | None
    guesses: Counts | None

    @property
    def surprise(self) -> arb:
        """ln(1/ε), for each of the two inequalities."""
        return -ball(self.run.security.epsilon_pe / 2).log()

    @property
    def beyond_cutoff(self) -> list[arb]:
        """N K_{j,>}, and then N T_{i,>}."""
        return [
            self.run.rounds * basis.share * each.probability * each.tail if each else arb(0)
            for basis in (self.key, self.test)
            for each in basis.settings
        ]

    def source_stages(self) -> Iterator[Stage]:
        for name, settings in (("key", self.key.settings), ("test", self.test.settings)):
            yield f"{name}_probability", [s.probability if s else arb(0) for s in settings]
            yield (
                f"{name}_photon_statistics",
                [s.photon_statistics if s else None for s in settings],
            )
        yield "lambda_test", [s.lambda_factor for s in self.test.settings if s]

    def over_own_intervals(self, in_shells: Expected) -> Expected:
        inner = self.run.inner_tests

        def within(i: int | None) -> arb:
            return arb(0) if i is None else in_shells.test_errors[i] + within(inner[i])

        return replace(in_shells, test_errors=list(map(within, range(len(inner)))))


def experiment_of(run: SharpRun, bits: int) -> Experiment:
    cutoff = run.analysis.photon_cutoff
    # In a box, which interval lies inside which is told by comparing balls.
    for first, second in combinations(set(chain(*run.source.test_intervals)), 2):
        if not (first < second or second < first):
            raise Undecided("the ranges of two edges are too close to tell their order")
    regions = regions_of(run, cutoff, bits)
    caps = map(regions.key, run.source.key_intervals)
    keys = [None if cap is None else setting(cap, cutoff) for cap in caps]
    tests = [setting(regions.test(shell), cutoff) for shell in run.test_shells]
    return Experiment(
        run,
        Basis(keys, ball(1 - run.test_probability)),
        Basis(tests, ball(run.test_probability)),
        expected_counts(run, keys, tests),
        _in_shells(run, run.observed),
        _in_shells(run, run.guesses),
    )


def _in_shells(run: SharpRun, counts: PassiveCounts | PassiveGuesses | None) -> Counts | None:
    """Subtracted exactly, so that equal fractions leave 0 and not a ball around it."""
    if counts is None:
        return None
    errors = counts.test_errors
    pairs = zip(errors, run.inner_tests, strict=True)
    in_shells = [ball(x if i is None else x - errors[i]) for x, i in pairs]
    return Counts(list(map(ball, counts.key_counts)), in_shells)
