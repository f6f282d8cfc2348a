"""Sends the points of a batch through their analysis: in arrays, or else one by one."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from qkdcert.records import InputError, PassiveRun, PrecisionError, Run, SharpRun
from qkdcert.records.foreign import numpy_defaults
from qkdcert.records.protocols import not_a_run

from ..active import length as active
from ..elementwise import Number, Truth
from ..floats import LARGEST_BATCH, Indices, rounded
from ..lanes import Lanes, NoLaneLeft, passing
from ..pairs import length as pairs
from ..passive import length as passive
from ..single import key_length
from . import sharp
from .points import Points, compact
from .result import KeyLengths

_InArrays: TypeAlias = Callable[[Any], tuple[Number, Truth]]
_IN_ARRAYS: dict[str, _InArrays] = {
    "active": active.batch_lengths,
    "pairs": pairs.batch_lengths,
    "passive": passive.batch_lengths,
    "sharp": sharp.batch_lengths,
}
_OK, _INVALID, _INFEASIBLE, _DECLINED = range(4)
# So many points at a time keep the arrays in the processor's cache.
_LANES = 16000
_PASSIVE_LANES = 4096
# Fewer are faster one by one.
_FEWEST = 4


@numpy_defaults()
def key_lengths(run: Run, inputs: Mapping[str, object]) -> KeyLengths:
    """The key lengths of a run with other values under some keys. The arrays broadcast.

    A point that is invalid, infeasible or beyond float64 is marked, and loses no other.
    """
    if not isinstance(run, Run):
        raise not_a_run(run)
    batch = _Batch(Points(run, inputs))
    # Once a block this large has been freed, glibc keeps the memory of one pass for the next.
    # Fetching it anew each time would take as long as the arithmetic. It is never touched.
    np.empty(200 * min(batch.points.size, _LANES))
    for group in batch.points.groups(np.flatnonzero(batch.points.allowed())):
        batch.settle_group(group)
    return batch.result()


def _is_tuned(run: Run) -> bool:
    """Whether each point needs weights of its own."""
    return isinstance(run, SharpRun) and run.weights is None


def _width(run: Run | None) -> int:
    """How many points share a pass. Each passive point has linear programs of its own."""
    if not isinstance(run, PassiveRun):
        return _LANES
    settings = max(len(run.source.key_intervals), len(run.source.test_intervals))
    entries = settings**2 * (run.analysis.photon_cutoff + 1)
    return max(_FEWEST, min(_PASSIVE_LANES, LARGEST_BATCH // entries))


class _Batch:
    """What is known of each point. One that is never settled is invalid."""

    def __init__(self, points: Points) -> None:
        self.points = points
        self.marks = np.full(points.size, _INVALID, dtype=np.uint8)
        self.lengths = np.full(points.size, np.nan)
        self.rounds = np.full(points.size, np.nan)

    def settle_group(self, places: Indices) -> None:
        run = None
        if len(places) >= _FEWEST and not _is_tuned(self.points.run):
            # Values that clash with the run's own may yet fit those of the points.
            with suppress(InputError):
                run = self.points.run_at(places[0], self.points.shared)
        width = _width(run)
        for start in range(0, len(places), width):
            waiting = places[start : start + width]
            while run is not None and len(waiting) >= _FEWEST:
                waiting = self._pass(run, waiting)
            self._one_by_one(waiting)

    def _pass(self, run: Run, places: Indices) -> Indices:
        """Settle the points that go one way together, and give back those that do not."""
        lanes = Lanes(len(places))
        try:
            with passing(lanes):
                spread = self.points.spread_over(run, places)
                lengths, infeasible = _IN_ARRAYS[run.family](spread)
                lanes.refer_unless(np.isfinite(lengths) | infeasible)
                rounds = np.nan if spread.rounds is None else rounded(spread.rounds)
        except InputError:
            # They all broke the same rule, so one real run speaks for them.
            first, others = np.split(places[lanes.together], [1])
            self._one_by_one(first)
            if self.marks[first[0]] != _INVALID:
                self._one_by_one(others)
        except (ArithmeticError, NoLaneLeft):
            self._one_by_one(places[lanes.together])
        else:
            # What this writes for the other lanes is replaced when their turn comes.
            own = compact(places)
            self.lengths[own], self.rounds[own] = lengths, rounds
            self.marks[own] = np.where(lanes.together, infeasible * _INFEASIBLE, _INVALID)
        self._one_by_one(places[lanes.referred])
        return places[~(lanes.together | lanes.referred)]

    def _one_by_one(self, places: Indices) -> None:
        for place in places.tolist():
            try:
                run = self.points.run_at(place)
                result = key_length(run)
            except InputError:
                self.marks[place] = _INVALID
            except PrecisionError:
                self.marks[place] = _DECLINED
            else:
                self.marks[place] = _INFEASIBLE if result.infeasible else _OK
                self.lengths[place] = result.unrounded_length or 0
                self.rounds[place] = run.rounds or np.nan

    def result(self) -> KeyLengths:
        invalid, infeasible, declined = (
            self.marks == mark for mark in (_INVALID, _INFEASIBLE, _DECLINED)
        )
        self.lengths[self.marks != _OK] = self.rounds[invalid | declined] = np.nan
        bits = np.floor(np.fmax(self.lengths, 0))
        rates = np.divide(bits, self.rounds, out=self.rounds)
        if bits.max(initial=0) < 2.0**63:
            whole = bits.astype(np.int64)
        else:
            whole = np.array(list(map(int, bits.tolist())), dtype=object)
        arrays = whole, self.lengths, rates, invalid, infeasible, declined
        shaped = [array.reshape(self.points.shape) for array in arrays]
        return KeyLengths(*shaped, _points=self.points)
