"""What an estimate for a decoy run has to say beside its numbers."""

import math
from collections.abc import Mapping
from dataclasses import replace

from qkdcert.records import ActiveRun, Rusca2018Run, Tupkary2024Run, Yin2020Run
from qkdcert.records.active import FixedLengthRun
from qkdcert.verify.caveats import Caveats
from qkdcert.verify.certification.certifying import certify
from qkdcert.verify.checker.verdicts import CERTIFIED
from qkdcert.verify.summaries import bits

from .equal_shares import sampling_epsilon

_GAMMA = "The sampling term gamma rests on an approximation of the hypergeometric distribution."


class DecoyCaveats(Caveats[ActiveRun]):
    def remarks(self, run: ActiveRun) -> list[str]:
        return super().remarks(run) + [_GAMMA] * (run.analysis.sampling == "gamma")

    def other_readings(self, run: ActiveRun) -> list[str]:
        if not isinstance(run, Rusca2018Run):
            return []
        if (run.analysis.sampling, run.analysis.gamma_constant) != ("gamma", 19):
            return []
        other = certify(replace(run, analysis=replace(run.analysis, gamma_constant=21), claim=None))
        is_proved = other.verdict == CERTIFIED
        outcome = f"{bits(other.key_length)}, proved" if is_proved else other.verdict
        return [f"With analysis.gamma_constant = 21, as most public programs have it: {outcome}."]

    def warnings(self, run: ActiveRun) -> list[str]:
        """Closed forms are quick enough to test every premise."""
        return [concern.text for concern in certify(run).concerns]

    def why_half(self, run: ActiveRun, stages: Mapping[str, float]) -> str:
        c, d, v = (
            stages[n] for n in ("test_singles_lower", "key_singles_lower", "test_errors_upper")
        )
        if c > 0 and d > 0 and v < 0:
            return "the bound on single-photon errors is negative, which no channel explains"
        if min(c, d) <= 0:
            return super().why_half(run, stages)
        if isinstance(run, Tupkary2024Run) and v / c < 0.5:
            return "its bound, with the sampling term and the detectors' mismatch, is that large"
        if isinstance(run, FixedLengthRun) and _is_beyond_gamma(run, c, d, v / c):
            return (
                "gamma's logarithm is not positive for so many counts and so large an epsilon_sec. "
                "A smaller epsilon_sec makes the formula apply again"
            )
        return super().why_half(run, stages)


def _is_beyond_gamma(run: FixedLengthRun, c: float, d: float, b: float) -> bool:
    """Whether the argument of γ's logarithm is 1 or less."""
    if run.analysis.sampling != "gamma" or b >= 0.5:
        return False
    variance = b * (1 - b) * (2 * math.pi if isinstance(run, Yin2020Run) else 1)
    return 1 / c + 1 / d <= variance * sampling_epsilon(run) ** 2
