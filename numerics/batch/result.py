"""What a batch returns."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qkdcert.records import InputError, PrecisionError, Run

from ..floats import Floats
from ..lanes import Mask
from ..single import key_length
from .points import Points

Index: TypeAlias = int | tuple[int, ...]


@dataclass(frozen=True, eq=False, repr=False)
class KeyLengths:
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

    def __repr__(self) -> str:
        parts = [f"shape={self.shape}"]
        if (lengths := self.key_length[self.ok]).size:
            parts.append(f"key_length={lengths.min()} to {lengths.max()}")
        for mark in ("invalid", "infeasible", "declined"):
            if count := np.count_nonzero(getattr(self, mark)):
                parts.append(f"{mark}={count}")
        return f"KeyLengths({', '.join(parts)})"
