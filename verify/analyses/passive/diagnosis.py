"""The slips that may lie behind a refuted claim, or a passive run without key."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from qkdcert.records import PassiveExperiment, PassiveRun
from qkdcert.records.passive import count_lists
from qkdcert.verify.certification.diagnosis import Hints
from qkdcert.verify.faults.models import Model

_Run = TypeVar("_Run", bound=PassiveExperiment)

_MOST_SWAPS = 8


class PassiveHints(Hints[PassiveRun]):
    def model(self, run: PassiveRun) -> Model[PassiveRun]:
        from .faults import PassiveModel

        return PassiveModel.of(run)

    def reorderings(self, run: PassiveRun) -> Iterator[tuple[str, PassiveRun]]:
        return other_orders(run)


def other_orders(run: _Run) -> Iterator[tuple[str, _Run]]:
    if run.observed is None:
        return
    lists = count_lists(run.observed)
    for names in (tuple(lists), *((name,) for name in lists)):
        subject = "both lists" if len(names) > 1 else f"observed.{names[0]}"
        for change, reorder in _orders(min(len(lists[name]) for name in names)):
            moved = replace(run.observed, **{name: reorder(lists[name]) for name in names})
            if moved != run.observed:
                yield f"{subject} {change}", replace(run, observed=moved)


def _orders(rows: int) -> Iterator[tuple[str, Callable[[Sequence[int]], Any]]]:
    yield "reversed", reversed
    yield "in rising order", sorted
    for j in range(1, min(rows, _MOST_SWAPS + 1)):
        yield f"swapped in rows {j} and {j + 1}", partial(_swapped, j)


def _swapped(j: int, counts: Sequence[int]) -> list[int]:
    return [*counts[: j - 1], counts[j], counts[j - 1], *counts[j + 1 :]]
