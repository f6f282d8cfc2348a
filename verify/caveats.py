"""What an output has to say beside its numbers, where no certificate says it."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Protocol, TypeVar

from ..records import Run
from .provenance import provenance

if TYPE_CHECKING:
    from .checker.rules import Concern

AnyRun = TypeVar("AnyRun", bound=Run, contravariant=True)


class Caveats(Protocol[AnyRun]):
    def remarks(self, run: AnyRun) -> list[str]:
        """The analysis, and where the numbers come from a model or an approximation."""
        found = provenance(run)
        if run.is_simulated:
            origin = "the channel model's expectations" if run.is_design else "a simulator's"
            found.append(f"The counts are {origin}, not measurements.")
        if not run.is_design and run.error_correction.leakage_bits is None:
            found.append("The leakage is modelled, not measured.")
        return found + self.derived_inputs(run)

    def derived_inputs(self, run: AnyRun) -> list[str]:
        """What the analysis works with, though the run file does not say it."""
        return []

    def doubts(self, run: AnyRun) -> "list[Concern]":
        """Beside a certificate: warnings that rest on estimates, which the core cannot give."""
        return []

    def other_readings(self, run: AnyRun) -> list[str]:
        """The length under a reading that is as common as the run's own."""
        return []

    def warnings(self, run: AnyRun) -> Iterable[str]:
        """Beside an estimate: quick signs that the analysis does not apply to this run."""
        return ()

    def why_half(self, run: AnyRun, stages: Mapping[str, float]) -> str:
        """Why the phase error is 1/2, from estimates of the scalar stages."""
        if min(stages["key_singles_lower"], stages["test_singles_lower"]) <= 0:
            return "the counts are too few to bound the single photons of both bases above 0"
        return "its bound, with the sampling term, is that large"

    def explanations(self, run: AnyRun, stages: Mapping[str, float]) -> list[str]:
        """Why the single photons give no key, if they do not."""
        if stages.get("phase_error_upper", 0) < 0.5:
            return []
        return [f"The phase error is taken as 1/2, because {self.why_half(run, stages)}."]
