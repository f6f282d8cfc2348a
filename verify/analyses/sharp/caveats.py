"""What an output for a sharp run has to say beside its numbers."""

from collections.abc import Mapping

from qkdcert.records import SharpRun
from qkdcert.verify.caveats import Caveats
from qkdcert.verify.checker.rules import Concern
from qkdcert.verify.checker.sharp.length import epsilon_sec

from ..passive.caveats import quick_warnings
from .doubts import doubts
from .weights import derived_inputs


class SharpCaveats(Caveats[SharpRun]):
    def derived_inputs(self, run: SharpRun) -> list[str]:
        return list(derived_inputs(run))

    def doubts(self, run: SharpRun) -> list[Concern]:
        return doubts(run)

    def warnings(self, run: SharpRun) -> list[str]:
        return quick_warnings(run, lambda: epsilon_sec(run)) + [each.text for each in doubts(run)]

    def why_half(self, run: SharpRun, stages: Mapping[str, float]) -> str:
        if stages["key_singles_lower"] <= 0:
            return "these counts and weights do not bound the single photons above 0"
        return "the bound on the phase errors is half of that on the single photons, or more"
