"""What an output has to say beside its numbers, where no certificate says it."""

from collections.abc import Iterable, Mapping
from typing import Protocol, TypeVar

from ..records import Run

AnyRun = TypeVar("AnyRun", bound=Run, contravariant=True)


class Caveats(Protocol[AnyRun]):
    def remarks(self, run: AnyRun) -> list[str]:
        """Where the numbers come from a model or an approximation."""
        if run.observed is None:
            return ["The counts are the channel model's expectations, not measurements."]
        if run.error_correction.leakage_bits is None:
            return ["The leakage is modelled as f n h(E), not measured."]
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
