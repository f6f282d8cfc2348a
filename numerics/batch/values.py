"""A caller's values for one number of a run, and which of them that number's own rule allows."""

from bisect import bisect_left
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from qkdcert.records import InputError, Run, exact
from qkdcert.records.common import Counts
from qkdcert.records.numbers import refusal
from qkdcert.records.ranges import Path

from ..floats import Floats
from ..lanes import Mask
from .keys import held_at, key_of

# Whole numbers up to here are floats, and print with all their digits.
_LARGEST_PRINTED = 2**53
# Under this key a float stands for the nearest whole number, as in a single run.
_ROUNDED = "rounds"
_NUMBERS = "a number, or a regular array of real numbers"


class Values(NamedTuple):
    floats: Floats
    """NaN where a value is missing."""
    exact: NDArray[Any] | None
    """The numbers themselves, if some float does not print as the one that it stands for."""

    @classmethod
    def of(cls, given: object, key: str) -> "Values":
        """A copy, so that the caller may go on to change the array."""
        if isinstance(given, np.ma.MaskedArray):
            given = given.tolist()
        try:
            array = np.asarray(given)
        except (TypeError, ValueError):
            raise refusal(key, given, _NUMBERS) from None
        if array.dtype.kind == "f" and array.itemsize <= 8:
            # A shorter float, too, means the decimal that it prints as.
            floats = (array if array.itemsize == 8 else array.astype(str)).astype(float)
            return cls(np.rint(floats, out=floats) if key == _ROUNDED else floats, None)
        if array.dtype.kind in "iu":
            floats = array.astype(float)
            is_large = abs(floats).max(initial=0) >= _LARGEST_PRINTED
            return cls(floats, array.copy() if is_large else None)
        if array.dtype.kind not in "fOU":
            raise refusal(key, given, _NUMBERS)
        numbers = np.array([_number(entry, key) for entry in array.flat], dtype=object)
        floats = np.array([_nearest(number) for number in numbers], dtype=float)
        return cls(floats.reshape(array.shape), numbers.reshape(array.shape))

    def entry(self, place: tuple[int, ...]) -> "Values":
        """The values at one place of the last axes."""
        index: Any = (..., *place)
        return Values(self.floats[index], None if self.exact is None else self.exact[index])


def _number(entry: object, key: str) -> Fraction | float:
    """A missing or infinite entry spoils only its own point. pandas has its own `NA`."""
    if entry is None or type(entry).__name__ == "NAType":
        return np.nan
    if isinstance(entry, float | np.floating | Decimal) and not Decimal(str(entry)).is_finite():
        return float(entry)
    number = exact(str(entry) if isinstance(entry, str) else entry, key)
    return Fraction(round(number)) if key == _ROUNDED and isinstance(entry, float) else number


def _nearest(number: Fraction | float) -> float:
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
        return np.array(list(map(accepts, values.exact.flat)), dtype=bool).reshape(floats.shape)
    candidates: Mask = np.isfinite(floats)
    if not takes_fractions:
        candidates &= floats == np.rint(floats)
    numbers = floats if candidates.all() else floats[candidates]
    if not numbers.size or (accepts(float(numbers.min())) and accepts(float(numbers.max()))):
        return candidates
    inside = next(x for x in (1.0, 0.5) if accepts(x))
    rising = np.sort(numbers, axis=None)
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
