"""The sharp passive analysis, described for the jobs of `verify`."""

from __future__ import annotations

from typing import TYPE_CHECKING, SupportsFloat

if TYPE_CHECKING:
    from qkdcert.records import SharpResult, SharpRun
    from qkdcert.verify.auditing.needs import Accounts
    from qkdcert.verify.caveats import Caveats
    from qkdcert.verify.certification.diagnosis import Hints
    from qkdcert.verify.comparing import Alternatives
    from qkdcert.verify.conformance.oracles.definitions import VectorSuite
    from qkdcert.verify.crosscheck.comparison import Scales
    from qkdcert.verify.studies.draws import Experiments
    from qkdcert.verify.studies.spaces import Tuning


class SharpAnalysis:
    @property
    def accounts(self) -> Accounts[SharpRun, SharpResult[SupportsFloat]]:
        from .audit import SharpAccounts

        return SharpAccounts()

    @property
    def alternatives(self) -> Alternatives[SharpRun]:
        from .alternatives import SharpAlternatives

        return SharpAlternatives()

    @property
    def caveats(self) -> Caveats[SharpRun]:
        from .caveats import SharpCaveats

        return SharpCaveats()

    @property
    def experiments(self) -> Experiments[SharpRun]:
        from ..passive.experiments import experiment

        return experiment

    @property
    def hints(self) -> Hints[SharpRun]:
        from .diagnosis import SharpHints

        return SharpHints()

    @property
    def scales(self) -> Scales[SharpRun, SharpResult[SupportsFloat]]:
        from .scales import scales

        return scales

    @property
    def tuning(self) -> Tuning[SharpRun, SharpResult[float]]:
        from .tuning import SharpTuning

        return SharpTuning()

    @property
    def vectors(self) -> VectorSuite:
        from .vectors import VECTORS

        return VECTORS
