"""Ranges as people write them, in place of a number: "0.5 ± 0.005" or "0.5 +/- 1%"."""

import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from .common import Range
from .numbers import exact, refusal

_PLUS_MINUS = re.compile(r"±|\+/?[-\N{MINUS SIGN}]|\\pm")


def with_ranges_listed(document: dict[str, Any]) -> dict[str, Any]:
    """The table with each such range replaced by its midpoint, and listed under `ranges`."""
    found: list[Range] = []

    def midpoints(value: object, key: str) -> object:
        if isinstance(value, Mapping):
            inner = {name: f"{key}.{str(name).strip().lower()}" for name in value}
            return {name: midpoints(entry, inner[name]) for name, entry in value.items()}
        if isinstance(value, list | tuple):
            return [midpoints(entry, f"{key}[{i}]") for i, entry in enumerate(value)]
        if not isinstance(value, str) or not _PLUS_MINUS.search(value):
            return value
        middle, radius = _middle_and_radius(value, key)
        if radius:
            found.append(Range(key, middle - radius, middle + radius))
        return middle

    plain = {
        key: x if key in ("name", "ranges") else midpoints(x, key) for key, x in document.items()
    }
    if not found:
        return plain
    if not isinstance(listed := document.get("ranges") or [], list | tuple):
        raise refusal("ranges", listed, "a list of [key, lower, upper]")
    return plain | {"ranges": [*listed, *found]}


def _middle_and_radius(text: str, key: str) -> tuple[Fraction, Fraction]:
    first, *rest = (part.strip() for part in _PLUS_MINUS.split(text))
    if len(rest) != 1 or not first or not rest[0] or rest[0].startswith("-"):
        raise refusal(key, text, 'a range such as "0.5 ± 0.005" or "0.5 +/- 1%"')
    middle, radius = exact(first, key), exact(rest[0].removesuffix("%"), key)
    return middle, abs(middle) * radius / 100 if rest[0].endswith("%") else radius
