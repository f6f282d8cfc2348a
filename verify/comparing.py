"""The same data under every analysis and reading that applies to them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

from qkdcert.records import Run
from qkdcert.records.display import Displayed, View

from . import views
from .caveats import AnyRun
from .certification import Certificate
from .certification.certifying import certify
from .provenance import swapped_parts

NO_PROOF = (
    "Picking the best of these after seeing the data is no security proof. The analysis has to be "
    "chosen before the run."
)


class Alternatives(Protocol[AnyRun]):
    """What a comparison needs of an analysis."""

    def runs(self, run: AnyRun) -> Iterable[Run]:
        """The same data and claim under other analyses and readings."""
        return ()

    def left_out(self, run: AnyRun) -> Iterable[str]:
        """Why a related analysis does not apply, or what had to be chosen to make it apply."""
        return ()


@dataclass(frozen=True)
class Reading:
    protocol: str
    variant: tuple[str, ...]
    """The options that differ from the paper's analysis."""
    is_own: bool
    """Whether this is the run as it was given."""
    reaches_claim: bool | None
    """Whether the run's claim is certified under this reading. None if there is no claim."""
    certificate: Certificate


@dataclass(frozen=True)
class Readings(Displayed):
    readings: tuple[Reading, ...]
    """The run's own comes first."""
    notes: tuple[str, ...]

    def _view(self) -> View:
        return views.of_readings(self)


def compare(run: Run, alternatives: Alternatives[Run]) -> Readings:
    readings = []
    for each in dict.fromkeys((run, *alternatives.runs(run))):
        found = certify(each)
        is_claimed = found.claimed_length is not None or found.epsilon_verdict is not None
        reaches = found.verdict == "certified" if is_claimed else None
        variant = tuple(swapped_parts(each))
        readings.append(Reading(each.protocol, variant, each == run, reaches, found))
    return Readings(tuple(readings), (*alternatives.left_out(run), NO_PROOF))
