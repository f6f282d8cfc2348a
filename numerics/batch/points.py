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

from ..columns import LARGEST_WHOLE, Column
from ..floats import Indices
from ..lanes import Mask, met
from .keys import key_of, located, require_compatible, shapes_the_analysis, with_ties
from .spreading import spread
from .values import Values, allowed

# Products of a few numbers above this size do not underflow.
_LEAST_SIZE = 1e-100


class Points:
    def __init__(self, run: Run, inputs: Mapping[str, object]) -> None:
        # A range says nothing about the other values that are tried here.
        self.run = replace(run, ranges=None) if run.ranges else run
        self.values = _read(self.run, inputs)
        require_compatible(self.run, self.values)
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

    def _at(self, array: NDArray[Any], places: Indices | int) -> Any:
        if array.size == self.size and array.ndim == 1:
            return array[places]
        if array.size == self.size and array.flags.c_contiguous:
            return array.reshape(-1)[places]
        return np.broadcast_to(array, self.shape).flat[places]

    def allowed(self) -> Mask:
        """Where each varied number passes its own rule."""
        passes = np.ones(self.shape, dtype=bool)
        for path in self.varied:
            passes &= allowed(self.run, path, self.values[path])
        return passes.reshape(-1)

    def run_at(self, place: int, paths: list[Path] | None = None) -> Run:
        """The run of one point, or with only some of its values. Raises InputError."""
        values = {}
        for path in self.values if paths is None else paths:
            floats, numbers = self.values[path]
            values[path] = exact(
                self._at(floats if numbers is None else numbers, place), key_of(path)
            )
        run: Run = changed(self.run, with_ties(self.run, values), replace) if values else self.run
        return run

    def groups(self, places: Indices) -> Iterator[Indices]:
        """The places, split by their shared numbers."""
        if not self.shared or not len(places):
            yield places
            return
        labels = []
        for path in self.shared:
            floats, numbers = self.values[path]
            # Different exact numbers may have one float.
            names = floats if numbers is None else numbers.astype(str)
            labels.append(
                self._at(np.unique(names, return_inverse=True)[1].reshape(floats.shape), places)
            )
        order = np.lexsort(labels)
        changes = np.diff(np.array(labels)[:, order], axis=1).any(axis=0)
        yield from np.split(places[order], np.flatnonzero(changes) + 1)

    def spread_over(self, run: Run, places: Indices) -> Run:
        """A group's run with a Column for each varied number. Raises InputError."""
        columns = {path: self._column(self.values[path], places) for path in self.varied}
        return spread(run, with_ties(run, columns))

    def _column(self, values: Values, places: Indices) -> Column:
        floats = self._at(values.floats, places)
        sizes = abs(floats)
        if sizes.min() < _LEAST_SIZE:
            zero = self._at(values.floats if values.exact is None else values.exact, places) == 0
            met((sizes >= _LEAST_SIZE) | zero)
        is_whole = sizes.max() <= LARGEST_WHOLE and (floats == np.rint(floats)).all()
        if values.exact is None:
            return Column(floats, is_whole=is_whole, source=float)
        return Column(
            floats, is_whole=is_whole and (self._at(values.exact, places) == floats).all()
        )


def _read(run: Run, inputs: Mapping[str, object]) -> dict[Path, Values]:
    """The values of each single number. A list's entries lie along the last axis."""
    if not hasattr(inputs, "items"):
        raise refusal("inputs", type(inputs).__name__, "a mapping from keys to arrays")
    found: dict[Path, Values] = {}
    for key, given in inputs.items():
        path, shape = located(run, key)
        values = Values.of(given, key_of(path))
        if shape and values.floats.shape[-len(shape) :] != shape:
            raise InputError(
                f"{key}: found an array of shape {values.floats.shape}; allowed: one that ends in "
                f"{shape}, the shape of this list, or a key with a place, as in {key}[0]"
            )
        for place in np.ndindex(shape):
            if (entry := (*path, *place)) in found:
                raise InputError(f"{key_of(entry)}: found twice; allowed: once")
            found[entry] = values.entry(place)
    return found
