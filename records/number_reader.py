"""Turning a document's numbers into what the records take, and remembering how each was printed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from .common import Range
from .printed import PROBABILITIES, Readings, balanced
from .quantities import Reading, plain_reading, read
from .series import require_one_order


@dataclass
class NumberReader:
    as_printed: bool
    listed: Sequence[Range]
    """The document's own list of ranges."""
    readings: Readings = field(default_factory=dict)

    def section(self, table: Mapping[str, object], section: str) -> dict[str, object]:
        """Without units or ranges. What is no number stays, for the key's rule to judge."""
        require_one_order(table, section)
        plain = {
            name: value if name == "name" else self._plain(value, f"{section}.{name}".lstrip("."))
            for name, value in table.items()
        }
        if section == "source" and isinstance(shares := plain.get("probabilities"), list):
            plain["probabilities"] = self._adding_up(shares)
        return plain

    def ranges(self) -> list[Range]:
        """The largest probability comes first, so that it is the one that follows in a tie."""
        keys = sorted(
            self.readings, key=lambda key: -self.readings[key].value * (PROBABILITIES in key)
        )
        stated = ((key, self.readings[key]) for key in keys)
        return [
            Range(key, x.lower, x.upper) for key, x in stated if x.is_range and x.lower < x.upper
        ]

    def spread_width(self, key_intervals: object) -> None:
        """Each edge that the shorthand gives is a multiple of the width, and so is its range."""
        self.readings.pop("source.settings", None)
        if (width := self.readings.pop("source.width", None)) and isinstance(key_intervals, tuple):
            for j in range(1, len(key_intervals)):
                self.readings[f"source.key_intervals[{j}][0]"] = width.times(j)

    def _plain(self, value: object, key: str) -> object:
        if isinstance(value, list | tuple):
            return [self._plain(entry, f"{key}[{i}]") for i, entry in enumerate(value)]
        if isinstance(value, Fraction):
            return value
        if reading := plain_reading(value):
            self.readings[key] = reading
        elif reading := read(value, key):
            self.readings[key] = reading
            return reading.with_digits() if key.startswith("claim.") else reading.value
        return value

    def _adding_up(self, shares: list[object]) -> list[object]:
        keys = [f"{PROBABILITIES}[{k}]" for k in range(len(shares))]
        found: Readings = {}
        for key, share in zip(keys, shares, strict=True):
            if not (reading := self.readings.get(key) or plain_reading(share)):
                return shares
            found[key] = reading
        own = {key: ends for key, *ends in self.listed if key in found}
        if own and not self.as_printed:
            return shares
        found |= {
            key: Reading(found[key].value, ends[0], ends[1], True) for key, ends in own.items()
        }
        moved = balanced(found, self.as_printed)
        self.readings |= {key: x for key, x in moved.items() if key not in own}
        return [
            moved[key].value if key in moved else x for key, x in zip(keys, shares, strict=True)
        ]
