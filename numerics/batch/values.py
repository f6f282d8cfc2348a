"""A caller's values for one number of a run, and which of them that number's own rule allows."""

from bisect import bisect_left
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from qkdcert.records import InputError, Run, exact
from qkdcert.records.common import Counts
from qkdcert.records.numbers import refusal
from qkdcert.records.ranges import Path
from qkdcert.records.series import indexes_of, values_of

from ..floats import Floats
from ..lanes import Mask
from .keys import held_at, key_of

# Whole numbers up to here are floats, and print with all their digits.
_LARGEST_PRINTED = 2**53
# Under this key a float stands for the nearest whole number, as in a single run.
_ROUNDED = "rounds"


def as_array(given: Any, key: str) -> NDArray[Any]:
    """Real numbers, or objects and text that may be some."""
    if isinstance(given, np.ma.MaskedArray) and given.mask.any():
        given = np.where(given.mask, np.nan, _as_objects(given.data))
    elif len(indexes_of(given)) == 2 and len(set(given.dtypes)) > 1:
        # One type for all columns would widen a float32, or round a large integer.
        given = np.column_stack([_as_objects(values_of(column)) for _, column in given.items()])
    with suppress(TypeError, ValueError):
        if (array := np.asarray(values_of(given))).dtype.kind in "fiuO":
            return array
        if array.dtype.kind == "U":
            # The numbers beside a text must not turn into text.
            return np.asarray(given, dtype=object)
    raise refusal(key, given, "a number, or a regular array of real numbers")


def _as_objects(array: NDArray[Any]) -> NDArray[Any]:
    """Each entry keeps its own type."""
    return np.fromiter(array.flat, object, array.size).reshape(array.shape)


class Values:
    """A copy, so that the caller may go on to change the array."""

    def __init__(self, array: NDArray[Any], key: str) -> None:
        kind = array.dtype.kind
        self.exact: NDArray[Any] | None = None
        """The numbers themselves, if a float may not print as the one that it stands for."""
        if kind == "O" or array.itemsize > 8:
            numbers = [_number(entry, key) for entry in array.flat]
            if numbers and not any(isinstance(each, Fraction | float) for each in numbers):
                raise refusal(key, numbers[0], "numbers, of which this array has none")
            self.exact = np.fromiter(numbers, object, len(numbers)).reshape(array.shape)
            array = np.reshape(list(map(_nearest, numbers)), array.shape)
        elif kind == "f" and array.itemsize < 8:
            # A shorter float, too, means the decimal that it prints as.
            array = array.astype(str)
        self.floats: Floats = array.astype(float, order="C")
        """NaN where a value is missing."""
        if key == _ROUNDED:
            np.rint(self.floats, out=self.floats)
        self.least = float(self.floats.min(initial=np.inf))
        self.most = float(self.floats.max(initial=-np.inf))
        self.is_whole = kind in "iu" or (key == _ROUNDED and self.exact is None)
        """Whether all are known to be whole."""
        if kind in "iu" and self.most >= _LARGEST_PRINTED:
            self.exact = array.copy()

    @property
    def given(self) -> NDArray[Any]:
        return self.floats if self.exact is None else self.exact


def _number(entry: object, key: str) -> object:
    """A bad entry is kept, and spoils only its own point. pandas has its own `NA`."""
    if entry is None or type(entry).__name__ == "NAType":
        return np.nan
    if isinstance(entry, float | np.floating | Decimal) and not Decimal(str(entry)).is_finite():
        return np.nan if Decimal(str(entry)).is_nan() else float(entry)
    entry = str(entry) if isinstance(entry, str) else entry
    try:
        number = exact(entry, key)
    except InputError:
        return entry
    is_rounded = key == _ROUNDED and isinstance(entry, float | np.floating)
    return Fraction(round(number)) if is_rounded else number


def _nearest(number: object) -> float:
    if not isinstance(number, Fraction | float):
        return np.nan
    with suppress(OverflowError):
        return float(number)
    return np.inf if number > 0 else -np.inf


def allowed(run: Run, path: Path, values: Values) -> Mask:
    """Where the rule of this one field holds.

    Each rule allows an interval, or the whole numbers in one. So it is enough to ask it about the
    two extremes, or else to find its ends by bisection.
    """
    accepts, takes_fractions = _rule_at(run, path)
    floats = values.floats
    if values.exact is not None and values.exact.dtype == object:
        passes: Mask = np.reshape(list(map(accepts, values.exact.flat)), floats.shape)
        return np.logical_and(passes, ~np.isnan(floats))
    candidates: Mask = np.isfinite(floats)
    if not takes_fractions and not values.is_whole:
        candidates &= floats == np.rint(floats)
    if accepts(values.least) and accepts(values.most):
        return candidates
    inside = next(x for x in (1.0, 0.5) if accepts(x))
    rising = np.sort(floats[candidates])
    middle = int(rising.searchsorted(inside))
    first = bisect_left(rising, True, hi=middle, key=accepts)
    end = bisect_left(rising, True, lo=middle, key=lambda x: not accepts(x))
    if first == end:
        return np.zeros_like(candidates)
    within: Mask = candidates & (floats >= rising[first]) & (floats <= rising[end - 1])
    return within


def _rule_at(run: Run, path: Path) -> tuple[Callable[[object], bool], bool]:
    """Whether a value is allowed, and whether any but whole numbers are."""
    is_entry = isinstance(path[-1], int)
    *section, name = path[:-1] if is_entry else path
    record, key = held_at(run, tuple(section)), key_of(path)
    if isinstance(record, Counts):
        return partial(_accepts, record._count, key, False), record.simulated
    (field,) = (field for field in fields(record) if field.name == name)
    is_whole = int in (field.type, *get_args(field.type))
    return partial(_accepts, field.metadata["rule"], key, is_entry), not is_whole


def _accepts(rule: Callable[[object, str], object], key: str, listed: bool, value: object) -> bool:
    try:
        rule([value] if listed else value, key)
    except InputError:
        return False
    return True
