"""Many points that go through an analysis together, each in one lane of every array.

Arrays never refuse a point, and never decide a close call. They refer it to a single call, which
is why a batch and single calls give the same marks.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Mask: TypeAlias = NDArray[np.bool_]


class NoLaneLeft(Exception):
    """Every point has left the pass."""


class Lanes:
    """One pass. A point that is neither `together` nor `referred` waits for another pass."""

    def __init__(self, count: int) -> None:
        self.together: Mask = np.ones(count, dtype=bool)
        self.referred: Mask = np.zeros(count, dtype=bool)
        self.count = count
        """How many are together."""

    def branch(self, holds: Mask) -> bool:
        """Go the way of the majority, and leave the others behind."""
        taking = holds & self.together
        count = int(np.count_nonzero(taking))
        if 2 * count > self.count:
            self.together, self.count = taking, count
            return True
        if count:
            self.together, self.count = self.together ^ taking, self.count - count
        return False

    def refer_unless(self, holds: Mask) -> None:
        if np.count_nonzero(holds) == len(self.together):
            return
        staying = self.together & holds
        self.referred |= self.together ^ staying
        self.together, self.count = staying, int(np.count_nonzero(staying))
        if not self.count:
            raise NoLaneLeft


_CURRENT: ContextVar[Lanes | None] = ContextVar("lanes", default=None)


@contextmanager
def passing(lanes: Lanes) -> Iterator[None]:
    """A lane that has left, or whose branch is not taken, may hold NaN without harm."""
    token = _CURRENT.set(lanes)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _CURRENT.reset(token)


def in_batch() -> bool:
    return _CURRENT.get() is not None


def current() -> Lanes:
    lanes = _CURRENT.get()
    assert lanes is not None
    return lanes


def met(condition: Any) -> bool:
    """A guard's verdict. An array passes, once the points that fail it have been referred."""
    if type(condition) is not np.ndarray:
        return bool(condition)
    current().refer_unless(condition)
    return True


def pointwise(
    function: Callable[..., Sequence[float]], results: int, wanted: Any, *arguments: Any
) -> NDArray[np.float64]:
    """A function of floats, called for each wanted point. Indexed [result, lane]; NaN elsewhere."""
    lanes = current()
    places = np.flatnonzero(lanes.together & wanted)
    shape = lanes.together.shape
    columns = [np.broadcast_to(argument, shape)[places].tolist() for argument in arguments]
    found, delivered = np.full((results, *shape), np.nan), np.ones(shape, dtype=bool)
    with np.errstate(all="raise", under="ignore"):
        for place, point in zip(places.tolist(), zip(*columns, strict=True), strict=True):
            try:
                found[:, place] = function(*point)
            except ArithmeticError:  # PrecisionError is one.
                delivered[place] = False
    lanes.refer_unless(delivered)
    return found
