"""The active decoy-state analyses, described for the jobs of `verify`."""

from __future__ import annotations

from typing import TYPE_CHECKING, SupportsFloat

if TYPE_CHECKING:
    from qkdcert.records import ActiveResult, ActiveRun
    from qkdcert.verify.auditing.needs import Accounts
    from qkdcert.verify.caveats import Caveats
    from qkdcert.verify.certification.diagnosis import Hints
    from qkdcert.verify.comparing import Alternatives
    from qkdcert.verify.conformance.oracles.definitions import VectorSuite
    from qkdcert.verify.crosscheck.comparison import Scales
    from qkdcert.verify.studies.draws import Experiments
    from qkdcert.verify.studies.spaces import Tuning


class DecoyAnalysis:
    @property
    def accounts(self) -> Accounts[ActiveRun, ActiveResult[SupportsFloat]]:
        from .audit import DecoyAccounts

        return DecoyAccounts()

    @property
    def alternatives(self) -> Alternatives[ActiveRun]:
        from .alternatives import DecoyAlternatives

        return DecoyAlternatives()

    @property
    def caveats(self) -> Caveats[ActiveRun]:
        from .caveats import DecoyCaveats

        return DecoyCaveats()

    @property
    def experiments(self) -> Experiments[ActiveRun]:
        from .experiments import experiment

        return experiment

    @property
    def hints(self) -> Hints[ActiveRun]:
        from .diagnosis import DecoyHints

        return DecoyHints()

    @property
    def scales(self) -> Scales[ActiveRun, ActiveResult[SupportsFloat]]:
        from .scales import scales

        return scales

    @property
    def tuning(self) -> Tuning[ActiveRun, ActiveResult[float]]:
        from .tuning import DecoyTuning

        return DecoyTuning()

    @property
    def vectors(self) -> VectorSuite:
        from .vectors import VECTORS

        return VECTORS
