"""The slips that may lie behind a refuted claim, or a decoy run without key."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from typing import Any

from qkdcert.records import ActiveRun
from qkdcert.verify.certification.diagnosis import Hints
from qkdcert.verify.faults.models import Model


class DecoyHints(Hints[ActiveRun]):
    def model(self, run: ActiveRun) -> Model[ActiveRun]:
        from .faults import DecoyModel

        return DecoyModel.of(run)

    def reorderings(self, run: ActiveRun) -> Iterator[tuple[str, ActiveRun]]:
        if run.observed is None:
            return
        _, *orders = permutations(range(run.intensity_count))
        for prefix, subject in (("", "both bases'"), ("key", "the key"), ("test", "the test")):
            for order in orders:
                lists: dict[str, Any] = {
                    name: tuple(values[k] for k in order)
                    for name, values in run.observed.lists().items()
                    if name.startswith(prefix)
                }
                rows = ", ".join(str(k + 1) for k in order)
                moved = replace(run, observed=replace(run.observed, **lists))
                yield f"{subject} rows in the order {rows}", moved
