"""What a batch returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qkdcert.records import InputError, PrecisionError, Run
from qkdcert.records.display import Displayed, Row, View, data_frame

from ..floats import Floats
from ..lanes import Mask
from ..single import key_length
from .keys import key_of
from .points import Points

Index: TypeAlias = int | tuple[int, ...]

_SHOWN_POINTS = 20


@dataclass(frozen=True, eq=False)
class KeyLengths(Displayed):
    """Arrays in the shape to which the inputs broadcast. A point has at most one mark."""

    key_length: NDArray[Any]
    """0 at a marked point. int64, or Python's ints if a length reaches 2^63."""
    unrounded_length: Floats
    """NaN at a marked point."""
    key_rate: Floats
    """Per pulse. NaN at an invalid or a declined point, and without `rounds`."""
    invalid: Mask
    """Where the run's records refuse the values."""
    infeasible: Mask
    """Where no channel explains the counts."""
    declined: Mask
    """Where float64 cannot keep its promise."""
    _points: Points = field(kw_only=True)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._points.shape

    @property
    def ok(self) -> Mask:
        """Where there is no mark. The key length may still be 0."""
        return ~(self.invalid | self.infeasible | self.declined)

    def run_at(self, index: Index = ()) -> Run:
        """The run of one point. Raises InputError if it is invalid."""
        places = index if isinstance(index, tuple) else (index,)
        if len(places) != len(self.shape):
            raise IndexError(f"found {len(places)} indices for points in the shape {self.shape}")
        place = 0
        for step, size in zip(places, self.shape, strict=True):
            place = place * size + range(size)[step]
        return self._points.run_at(place)

    def reason(self, index: Index = ()) -> str | None:
        """Why a point is marked, in the words of a single call; None if it is not."""
        try:
            return key_length(self.run_at(index)).reason
        except (InputError, PrecisionError) as error:
            return str(error)

    def to_frame(self) -> Any:
        """A row for each point, under the index of the Series among the inputs."""
        return data_frame(self._columns(slice(None)), self._points.labels())

    def _columns(self, places: slice) -> dict[str, NDArray[Any]]:
        """The inputs and the results of the points, in flat order."""
        inputs = {key_of(path): values.floats for path, values in self._points.values.items()}
        results = {name: x for name, x in vars(self).items() if name != "_points"}
        return {
            name: np.broadcast_to(array, self.shape).flat[places]
            for name, array in (inputs | results).items()
        }

    def _rows(self, places: slice) -> Iterator[Row]:
        columns = self._columns(places)
        for cells in zip(*(column.tolist() for column in columns.values()), strict=True):
            yield dict(zip(columns, cells, strict=True))

    def _view(self) -> View:
        parts = [f"shape {self.shape}"]
        if (lengths := self.key_length[self.ok]).size:
            parts.append(f"estimates of {lengths.min()} to {lengths.max()} bits")
        for mark in ("invalid", "infeasible", "declined"):
            if count := np.count_nonzero(getattr(self, mark)):
                parts.append(f"{count} {mark}")
        title = f"The first {_SHOWN_POINTS} points" * (self._points.size > _SHOWN_POINTS)
        shown = {title: self._rows(slice(_SHOWN_POINTS))}
        return View(", ".join(parts), (), self._rows(slice(None)), shown)
