"""The values and the labels of pandas's Series. pandas is not imported."""

import sys
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

from .errors import InputError
from .numbers import shown


def values_of(given: Any) -> Any:
    """A Series, an Index or a column's array as a numpy array. Anything else stays as it is.

    Looping over a Series would turn the float32 0.1 into 0.10000000149, and `to_numpy()` alone
    rounds the long integers of a column with a gap to floats.
    """
    if not hasattr(given, "to_numpy") or len(getattr(given, "shape", ())) != 1:
        return given
    array = given.to_numpy()
    are_widened = getattr(given.dtype, "kind", None) in ("i", "u") and array.dtype.kind == "f"
    if are_widened and (abs(array) >= 10**sys.float_info.dig).any():
        return given.to_numpy(dtype=object)
    return array


def indexes_of(given: Any) -> list[Any]:
    """One for each axis of a Series or a DataFrame; none for anything else."""
    return list(given.axes) if hasattr(given, "iloc") else []


def unequal_indexes(keys: tuple[str, str], first: Any, second: Any) -> InputError:
    if len(first) != len(second):
        found = f"with {len(first)} and {len(second)} labels"
    else:
        at = bisect_left(
            range(len(first)), True, key=lambda k: not first[: k + 1].equals(second[: k + 1])
        )
        found = f"with the labels {shown(first[at])} and {shown(second[at])} at position {at}"
    return InputError(
        f"{keys[0]} and {keys[1]}: found unequal indexes, {found}; allowed: equal indexes. Pair "
        "the values by label with .reindex(), or by position with .to_numpy()"
    )


def require_one_order(lists: Mapping[str, object], section: str = "") -> None:
    """A run's lists go by position, so Series with the same labels have to agree in their order."""
    for (key, first), (other, second) in combinations(_list_indexes(lists, section), 2):
        if len(first) == len(second) and set(first) == set(second) and not first.equals(second):
            raise unequal_indexes((key, other), first, second)


def _list_indexes(table: Mapping[str, object], section: str) -> Iterator[tuple[str, Any]]:
    for name, given in table.items():
        key = f"{section}.{name}".lstrip(".")
        if isinstance(given, Mapping):
            yield from _list_indexes(given, key)
        elif len(indexes := indexes_of(given)) == 1:
            yield key, indexes[0]
