"""From counts to single-photon bounds: Kato's intervals, then the linear programs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from flint import arb

from qkdcert.records import PassiveRun

from ..balls import Infeasible, is_less
from ..rules import WitnessSource
from .decoy_lps import IDEAL_ERROR, YIELD, decoy_rows, noise_rows, variable
from .experiment import Counts
from .kato import kato_bound
from .programs import Program, Row, optimum
from .states import Setting


@dataclass(frozen=True)
class Basis:
    settings: Sequence[Setting | None]
    """None stands for an empty key interval."""
    distances: list[list[list[arb | None]]]
    pulses: arb
    """N q."""
    singles_probability: arb

    @property
    def photon_statistics(self) -> list[list[arb] | None]:
        return [each.photon_statistics if each else None for each in self.settings]

    @property
    def tails(self) -> list[arb | None]:
        return [each.tail if each else None for each in self.settings]


@dataclass(frozen=True)
class Gains:
    key_gain_lower: list[arb | None]
    key_gain_upper: list[arb | None]
    test_error_gain_lower: list[arb | None]
    test_error_gain_upper: list[arb | None]


@dataclass(frozen=True)
class Estimates:
    y1_lower: arb
    y1_upper: arb
    e1_upper: arb
    means: list[arb]
    """The arguments of the reverse bounds on M_key,1 (both ways), M_test,1 and m_test,1."""


@dataclass(frozen=True)
class Estimator:
    run: PassiveRun
    key: Basis
    test: Basis
    widest: int
    """The test setting whose error stands for the phase error without noise suppression."""
    guesses: Counts
    witnesses: WitnessSource

    def gains(self, counts: Counts) -> Gains:
        key = (self.key, counts.key_counts, self.guesses.key_counts)
        test = (self.test, counts.test_errors, self.guesses.test_errors)
        sides = ("kato_lower", "kato_upper")
        return Gains(*(self._gain(bound, *data) for data in (key, test) for bound in sides))

    def _gain(
        self, bound: str, basis: Basis, counts: list[arb], guesses: list[arb]
    ) -> list[arb | None]:
        rounds, epsilon = self.run.rounds, self.run.security.epsilon
        gains: list[arb | None] = []
        for setting, count, guess in zip(basis.settings, counts, guesses, strict=True):
            if setting is not None:
                mean = kato_bound(bound, rounds, epsilon, count, guess)
                gains.append(mean / (basis.pulses * setting.probability))
            elif is_less(arb(0), count + guess):
                raise Infeasible(
                    "a key interval that the source never reaches has counts or guesses"
                )
            else:
                gains.append(None)
        return gains

    def estimate(self, gains: Gains, label: str) -> Estimates:
        """Solve the three programs. `label` is "design" for the guesses, else "counts"."""
        key, test = self.key, self.test
        data = "the guesses" if label == "design" else "the counts"

        def solve(name: str, rows: Mapping[str, Row], target: str, sign: int, what: str) -> arb:
            program = Program(f"{label}.{name}", rows, target, sign)
            return optimum(program, self.witnesses(program), f"no {what} can explain {data}")

        limits = gains.key_gain_lower, gains.key_gain_upper
        rows = decoy_rows(key.photon_statistics, key.distances, *limits, 2, key.tails)
        y1_lower = solve("y1_lower", rows, YIELD, 1, "yields")
        y1_upper = solve("y1_upper", rows, YIELD, -1, "yields")

        limits = gains.test_error_gain_lower, gains.test_error_gain_upper
        rows = decoy_rows(test.photon_statistics, test.distances, *limits, 1, test.tails)
        target = variable(self.widest, 1, 1)
        if self.run.analysis.noise_suppression:
            rows |= noise_rows([each.lambda_factor for each in test.settings if each], y1_lower)
            target = IDEAL_ERROR
        e1_upper = solve("e1_ideal_upper", rows, target, -1, "error probabilities")

        in_key, in_test = (basis.pulses * basis.singles_probability for basis in (key, test))
        means = [in_key * y1_lower, in_key * y1_upper, in_test * y1_lower, in_test * e1_upper]
        return Estimates(y1_lower, y1_upper, e1_upper, means)
