"""The slips that may lie behind a refuted claim on a block."""

from collections.abc import Iterator

from qkdcert.records import PairRun
from qkdcert.verify.certification.diagnosis import Hints

from .faults import FAULTS, altered_lengths

_WORDING = FAULTS | {
    "no_constants": "the constant terms are left out",
    "no_efficiency": "the leakage is the Shannon limit",
}


class PairHints(Hints[PairRun]):
    def candidates(self, run: PairRun) -> Iterator[tuple[tuple[str, ...], float]]:
        for flag, length in altered_lengths(run).items():
            yield (_WORDING[flag],), float(length)
