"""The slips that may lie behind a refuted claim, or a run of the sharp analysis without key."""

from collections.abc import Iterator

from qkdcert.records import SharpRun
from qkdcert.verify.certification.diagnosis import Hints
from qkdcert.verify.faults.models import Model

from ..passive.diagnosis import other_orders
from .doubts import programs_objection


class SharpHints(Hints[SharpRun]):
    def model(self, run: SharpRun) -> Model[SharpRun]:
        from .faults import SharpModel

        return SharpModel.of(run)

    def reorderings(self, run: SharpRun) -> Iterator[tuple[str, SharpRun]]:
        """A wrong order can give a key here, so the paper's programs have to accept each."""
        return (each for each in other_orders(run) if programs_objection(each[1]) is None)
