"""A run with Columns in place of some numbers, checked by the records' own rules."""

from collections.abc import Mapping
from copy import copy
from fractions import Fraction
from functools import cache
from typing import Any

from qkdcert.records import ActiveChannel, ActiveSource, Run
from qkdcert.records.common import Counts
from qkdcert.records.ranges import Path, changed
from qkdcert.records.rules import Record

from ..accuracy import data_error
from ..columns import Column
from ..floats import Exact, varies
from ..link import transmittance

_LOSSES = ("loss_db", "distance_km", "attenuation_db_per_km")


def spread(run: Run, changes: Mapping[Path, object]) -> Run:
    """Raises InputError if the points that are still together break a rule that ties fields."""
    result: Run = changed(run, changes, _rebuilt)
    return result


def _rebuilt(record: Any, **changes: object) -> object:
    kind: type = type(record)
    return _lenient(kind)(**(vars(record) | changes))


class _WithoutFieldRules(Record):
    """values.allowed has applied them."""

    def __post_init__(self) -> None:
        self._validate()


class _Source(ActiveSource, _WithoutFieldRules):
    def _validate(self) -> None:
        """keys.with_ties has seen to the probabilities' sum, which floats cannot mend exactly."""
        if varies(*self.intensities):
            count, source = len(self.intensities), copy(self)
            # Only among columns does a set find the equal ones.
            intensities = tuple(map(Column.of, self.intensities))
            vars(source).update(
                intensities=intensities, probabilities=(Fraction(1, count),) * count
            )
            ActiveSource._validate(source)


class _Channel(ActiveChannel, _WithoutFieldRules):
    def require_fit(self, run: Run, brightest: Exact) -> None:
        """The rule takes a power of one float, so the loss goes into the efficiency first."""
        channel = copy(self)
        if self.afterpulse and varies(*map(vars(self).get, _LOSSES)):
            passed = Column(transmittance(self), data_error())
            vars(channel).update(dict.fromkeys(_LOSSES), detector_efficiency=passed)
        ActiveChannel.require_fit(channel, run, brightest)


@cache
def _lenient(kind: type[Record]) -> Any:
    special: dict[type, type] = {ActiveSource: _Source, ActiveChannel: _Channel}
    members = {"_count": lambda _, value, key: value} if issubclass(kind, Counts) else {}
    return special.get(kind) or type(kind.__name__, (kind, _WithoutFieldRules), members)
