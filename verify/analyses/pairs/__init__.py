"""The analyses for entangled pairs and single photons, described for the jobs of `verify`."""

from __future__ import annotations

from typing import TYPE_CHECKING, SupportsFloat

if TYPE_CHECKING:
    from qkdcert.records import PairResult, PairRun
    from qkdcert.verify.auditing.needs import Accounts
    from qkdcert.verify.caveats import Caveats
    from qkdcert.verify.certification.diagnosis import Hints
    from qkdcert.verify.comparing import Alternatives
    from qkdcert.verify.conformance.oracles.definitions import VectorSuite
    from qkdcert.verify.crosscheck.comparison import Scales
    from qkdcert.verify.studies.draws import Experiments
    from qkdcert.verify.studies.spaces import Tuning


class PairAnalysis:
    @property
    def accounts(self) -> Accounts[PairRun, PairResult[SupportsFloat]]:
        from .audit import PairAccounts

        return PairAccounts()

    @property
    def alternatives(self) -> Alternatives[PairRun]:
        from .alternatives import PairAlternatives

        return PairAlternatives()

    @property
    def caveats(self) -> Caveats[PairRun]:
        from .caveats import PairCaveats

        return PairCaveats()

    @property
    def experiments(self) -> Experiments[PairRun]:
        from .experiments import experiment

        return experiment

    @property
    def hints(self) -> Hints[PairRun]:
        from .faults import PairHints

        return PairHints()

    @property
    def scales(self) -> Scales[PairRun, PairResult[SupportsFloat]]:
        from .scales import scales

        return scales

    @property
    def tuning(self) -> Tuning[PairRun, PairResult[float]]:
        from .tuning import PairTuning

        return PairTuning()

    @property
    def vectors(self) -> VectorSuite:
        from .vectors import VECTORS

        return VECTORS
