"""The settings of a sharp run that a search may change. Each point gets weights of its own."""

from dataclasses import replace
from fractions import Fraction

from qkdcert.records import SharpRun
from qkdcert.verify.studies.spaces import Effort

from ..passive.audit import budget
from ..passive.tuning import ExperimentTuning, Shape, consecutive, nested


class SharpTuning(ExperimentTuning[SharpRun]):
    # An evaluation tunes the weights, which takes 30 times as long as the paper's programs, and
    # leaves the length smooth only to about 1e-8 of the sifted bits.
    effort = Effort(cost=4, step=2e-4, tolerance=1e-5)

    def test_shape(self, run: SharpRun) -> Shape:
        """Nested intervals stay so, as the lab counts that way. The key is the same."""
        return consecutive if run.test_shells == run.source.test_intervals else nested

    def design(self, run: SharpRun) -> SharpRun:
        return replace(super().design(run), weights=None)

    def secrecy_parts(self, run: SharpRun) -> dict[str, int]:
        return {"epsilon_pe": 2, "epsilon_pa": 1, "delta": 1}

    def epsilon_sec(self, run: SharpRun) -> Fraction:
        return budget.epsilon_sec(run.security, run.security.epsilon_pe)
