"""What an estimate for a decoy run has to say beside its numbers."""

from collections.abc import Mapping

from qkdcert.records import ActiveRun
from qkdcert.verify.caveats import Caveats
from qkdcert.verify.certification.certifying import certify
from qkdcert.verify.checker.decoy.parts import sampling_epsilon

_GAMMA = "The sampling term gamma rests on an approximation of the hypergeometric distribution."


class DecoyCaveats(Caveats[ActiveRun]):
    def remarks(self, run: ActiveRun) -> list[str]:
        return [_GAMMA] * (run.analysis.sampling == "gamma") + super().remarks(run)

    def warnings(self, run: ActiveRun) -> list[str]:
        """Closed forms are quick enough to test every premise."""
        return [concern.text for concern in certify(run).concerns]

    def why_half(self, run: ActiveRun, stages: Mapping[str, float]) -> str:
        c, d, v = (
            stages[n] for n in ("test_singles_lower", "key_singles_lower", "test_errors_upper")
        )
        if c > 0 and d > 0 and v < 0:
            return "the bound on single-photon errors is negative, which no channel explains"
        rests_on_gamma = run.analysis.sampling == "gamma" and c > 0 and d > 0 and v / c < 0.5
        if rests_on_gamma and 1 / c + 1 / d <= v / c * (1 - v / c) * sampling_epsilon(run) ** 2:
            return (
                "gamma's logarithm is not positive for so many counts and so large an epsilon_sec. "
                "A smaller epsilon_sec makes the formula apply again"
            )
        return super().why_half(run, stages)
