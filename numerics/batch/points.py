"""The points of a batch, in flat order, and the run at each."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qkdcert.records import InputError, Run, exact
from qkdcert.records.numbers import refusal
from qkdcert.records.ranges import Path, changed
from qkdcert.records.series import indexes_of, require_one_order, unequal_indexes

from ..columns import LARGEST_WHOLE, Column
from ..floats import SMALLEST, Indices
from ..lanes import Mask, met
from .keys import key_of, located, require_compatible, shapes_the_analysis, with_ties
from .spreading import spread
from .values import Values, allowed, as_array

# Products of a few numbers above this size do not underflow.
_LEAST_SIZE = 1e-100


class Points:
    def __init__(self, run: Run, inputs: Mapping[str, object]) -> None:
        # A range says nothing about the other values that are tried here.
        self.run = replace(run, ranges=None) if run.ranges else run
        self.values = _read(self.run, inputs)
        require_compatible(self.run, self.values)
        self._indexes = _indexes(self.run, inputs)
        shapes = {key_of(path): values.floats.shape for path, values in self.values.items()}
        try:
            self.shape = np.broadcast_shapes(*shapes.values())
        except ValueError:
            found = ", ".join(f"{key} of shape {shape}" for key, shape in shapes.items())
            raise InputError(f"found {found}; allowed: shapes that broadcast together") from None
        self.size = math.prod(self.shape)
        self.shared = [path for path in self.values if shapes_the_analysis(run, path, self.values)]
        """The numbers in which the points of one pass agree."""
        self.varied = [path for path in self.values if path not in self.shared]

    def _at(self, array: NDArray[Any], places: Indices | slice | int) -> Any:
        if array.size == self.size:
            return array.reshape(-1)[places]
        return np.broadcast_to(array, self.shape).flat[places]

    def labels(self) -> Any:
        """A pandas Index with the label of each point, or None if no input has one."""
        if not self._indexes:
            return None
        index = self._indexes[axis := min(self._indexes)]
        places = np.arange(len(index)).reshape([len(index)] + [1] * (-1 - axis))
        return index.take(np.broadcast_to(places, self.shape).ravel())

    def allowed(self) -> Mask:
        """Where each varied number passes its own rule."""
        passes = np.ones(self.shape, dtype=bool)
        for path in self.varied:
            passes &= allowed(self.run, path, self.values[path])
        return passes.reshape(-1)

    def run_at(self, place: int, paths: list[Path] | None = None) -> Run:
        """The run of one point, or with only some of its values. Raises InputError."""
        values = {
            path: exact(self._at(self.values[path].given, place), key_of(path))
            for path in (self.values if paths is None else paths)
        }
        run: Run = changed(self.run, with_ties(self.run, values), replace) if values else self.run
        return run

    def groups(self, places: Indices) -> Iterator[Indices]:
        """The places, split by their shared numbers."""
        if not self.shared or not len(places):
            yield places
            return
        labels = []
        for path in self.shared:
            values = self.values[path]
            # Different exact numbers may have one float.
            names = values.floats if values.exact is None else values.exact.astype(str)
            ranks = np.unique(names, return_inverse=True)[1]
            labels.append(self._at(ranks.reshape(names.shape), places))
        order = np.lexsort(labels)
        changes = np.diff(np.array(labels)[:, order], axis=1).any(axis=0)
        yield from np.split(places[order], np.flatnonzero(changes) + 1)

    def spread_over(self, run: Run, places: Indices) -> Run:
        """A group's run with a Column for each varied number. Raises InputError."""
        columns = {path: self._column(path, compact(places)) for path in self.varied}
        return spread(run, with_ties(run, columns))

    def _column(self, path: Path, places: Indices | slice) -> Column:
        # Of an ε, the analyses need only the logarithm.
        values, least = self.values[path], SMALLEST if path[0] == "security" else _LEAST_SIZE
        floats = self._at(values.floats, places)
        if not (values.is_whole or values.least >= least):
            met((floats >= least) | (self._at(values.given, places) == 0))
        is_whole = values.is_whole or (
            floats[0].is_integer() and (self._at(values.given, places) == np.rint(floats)).all()
        )
        is_whole = is_whole and (values.most <= LARGEST_WHOLE or floats.max() <= LARGEST_WHOLE)
        return Column.nearest(floats, is_whole, float if values.exact is None else None)


def compact(places: Indices) -> Indices | slice:
    """Rising places as a slice, if they have no gap, since that copies nothing."""
    first, end = places.item(0), places.item(-1) + 1
    return slice(first, end) if end - first == len(places) else places


def _indexes(run: Run, inputs: Mapping[str, object]) -> dict[int, Any]:
    """Those of the Series and DataFrames, by the axis of the points, counted from the end."""
    found: dict[int, tuple[str, Any]] = {}
    lists = {}
    for key, given in inputs.items():
        indexes = indexes_of(given)
        if indexes and (depth := len(located(run, key)[1])):
            lists[key], indexes = given, indexes[:-depth]
        for axis, index in enumerate(indexes, -len(indexes)):
            first_key, first = found.setdefault(axis, (key, index))
            if not first.equals(index):
                raise unequal_indexes((first_key, key), first, index)
    require_one_order(lists)
    return {axis: index for axis, (_, index) in found.items()}


def _read(run: Run, inputs: Mapping[str, object]) -> dict[Path, Values]:
    """The values of each single number. A list's entries lie along the last axis."""
    if not hasattr(inputs, "items"):
        raise refusal("inputs", type(inputs).__name__, "a mapping from keys to arrays")
    found: dict[Path, Values] = {}
    for key, given in inputs.items():
        path, shape = located(run, key)
        array = as_array(given, key)
        if shape and array.shape[-len(shape) :] != shape:
            raise InputError(
                f"{key}: found an array of shape {array.shape}; allowed: one that ends in "
                f"{shape}, the shape of this list, or a key with a place, as in {key}[0]"
            )
        for place in np.ndindex(shape):
            if (entry := (*path, *place)) in found:
                raise InputError(f"{key_of(entry)}: found twice; allowed: once")
            index: Any = (..., *place)
            found[entry] = Values(array[index], key_of(entry))
    return found
