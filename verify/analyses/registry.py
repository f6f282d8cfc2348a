"""The one place where `verify` learns of an analysis."""

from __future__ import annotations

from importlib.resources import files
from typing import TYPE_CHECKING, Any, Protocol

from qkdcert.records import Run
from qkdcert.records.protocols import not_a_run

from .decoy import DecoyAnalysis
from .pairs import PairAnalysis
from .passive import PassiveAnalysis
from .sharp import SharpAnalysis

if TYPE_CHECKING:
    from ..auditing.needs import Accounts
    from ..caveats import Caveats
    from ..certification.diagnosis import Hints
    from ..comparing import Alternatives
    from ..conformance.oracles.definitions import VectorSuite
    from ..crosscheck.comparison import Scales
    from ..studies.draws import Experiments
    from ..studies.spaces import Tuning


class Analysis(Protocol):
    """One part for each job, loaded when it is asked for. A part takes its own family's runs."""

    @property
    def accounts(self) -> Accounts[Any, Any]: ...
    @property
    def alternatives(self) -> Alternatives[Any]: ...
    @property
    def caveats(self) -> Caveats[Any]: ...
    @property
    def experiments(self) -> Experiments[Any]: ...
    @property
    def hints(self) -> Hints[Any]: ...
    @property
    def scales(self) -> Scales[Any, Any]: ...
    @property
    def tuning(self) -> Tuning[Any, Any]: ...
    @property
    def vectors(self) -> VectorSuite: ...


_ANALYSES: dict[str, Analysis] = {
    "passive": PassiveAnalysis(),
    "sharp": SharpAnalysis(),
    "active": DecoyAnalysis(),
    "pairs": PairAnalysis(),
}


def analysis_of(run: Run) -> Analysis:
    if not isinstance(run, Run):
        raise not_a_run(run)
    return _ANALYSES[run.family]


def all_analyses() -> list[Analysis]:
    return list(_ANALYSES.values())


def template_of(kind: type[Run]) -> str:
    """A commented run file to start from."""
    return (files(__package__) / "templates" / f"{kind.protocol}.toml").read_text(encoding="utf-8")
