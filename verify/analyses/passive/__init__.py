"""The passive analysis, described for the jobs of `verify`."""

from __future__ import annotations

from typing import TYPE_CHECKING, SupportsFloat

if TYPE_CHECKING:
    from qkdcert.records import PassiveResult, PassiveRun
    from qkdcert.verify.auditing.needs import Accounts
    from qkdcert.verify.caveats import Caveats
    from qkdcert.verify.certification.diagnosis import Hints
    from qkdcert.verify.comparing import Alternatives
    from qkdcert.verify.conformance.oracles.definitions import VectorSuite
    from qkdcert.verify.crosscheck.comparison import Scales
    from qkdcert.verify.studies.draws import Experiments
    from qkdcert.verify.studies.spaces import Tuning


class PassiveAnalysis:
    @property
    def accounts(self) -> Accounts[PassiveRun, PassiveResult[SupportsFloat]]:
        from .audit import PassiveAccounts

        return PassiveAccounts()

    @property
    def alternatives(self) -> Alternatives[PassiveRun]:
        from .alternatives import PassiveAlternatives

        return PassiveAlternatives()

    @property
    def caveats(self) -> Caveats[PassiveRun]:
        from .caveats import PassiveCaveats

        return PassiveCaveats()

    @property
    def experiments(self) -> Experiments[PassiveRun]:
        from .experiments import experiment

        return experiment

    @property
    def hints(self) -> Hints[PassiveRun]:
        from .diagnosis import PassiveHints

        return PassiveHints()

    @property
    def scales(self) -> Scales[PassiveRun, PassiveResult[SupportsFloat]]:
        from .scales import scales

        return scales

    @property
    def tuning(self) -> Tuning[PassiveRun, PassiveResult[float]]:
        from .tuning import PassiveTuning

        return PassiveTuning()

    @property
    def vectors(self) -> VectorSuite:
        from .vectors import VECTORS

        return VECTORS
