"""What stands in a run for an exact number that differs from point to point."""

import operator
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..records import exact
from .lanes import current

_HALF_ULP = sys.float_info.epsilon / 2
# A difference may lose this share of itself. accuracy.data_error allows for it.
LARGEST_LOSS = 512 * _HALF_ULP
# Sums of a run's counts up to this size stay below 2^53.
LARGEST_WHOLE = 2**45


class Column:
    """Floats with a bound on their distance from the exact values.

    A comparison gives one bool, as the records' rules and `sorted` expect: the points for which it
    is wrong wait for another pass, and those for which rounding decides go to single calls.
    """

    __slots__ = ("_error", "is_whole", "source", "values")
    __array_ufunc__ = None

    def __init__(
        self, values: Any, error: Any = None, is_whole: bool = False, source: object = None
    ) -> None:
        self.values = values
        self._error = 0.0 if is_whole else error
        """None if each value is the float nearest to the exact one."""
        self.is_whole = is_whole
        """Whether the values are whole, and exact."""
        self.source = source
        """The one exact number of a constant, or `float` if each value means what it prints."""

    @classmethod
    def of(cls, value: Any) -> "Column":
        if type(value) is cls:
            return value
        if type(value) in (float, np.ndarray):
            return cls(value, _HALF_ULP * abs(value))
        numerator, denominator = value.as_integer_ratio()
        is_whole = denominator == 1 and abs(numerator) <= LARGEST_WHOLE
        nearest = numerator / denominator
        if numerator and abs(nearest) < 1e-100:
            # Products of such numbers could underflow unseen.
            return cls(nearest, 1e-100)
        return cls(nearest, None, is_whole, value)

    @property
    def error(self) -> Any:
        return _HALF_ULP * abs(self.values) if self._error is None else self._error

    def rounded(self) -> NDArray[np.float64]:
        """The floats. Points at which they have lost too many digits are referred."""
        if self._error is not None and not self.is_whole:
            current().refer_unless(self._error <= LARGEST_LOSS * abs(self.values))
        values: NDArray[np.float64] = self.values
        return values

    def _sum(self, other: "Column", values: Any) -> "Column":
        if self.is_whole and other.is_whole:
            return Column(values, is_whole=True)
        return Column(values, self.error + other.error + _HALF_ULP * abs(values))

    def __add__(self, other: Any) -> "Column":
        if type(other) is int and not other:
            return self
        term = Column.of(other)
        return self._sum(term, self.values + term.values)

    __radd__ = __add__

    def __sub__(self, other: Any) -> "Column":
        term = Column.of(other)
        return self._sum(term, self.values - term.values)

    def __rsub__(self, other: Any) -> "Column":
        return Column.of(other) - self

    def __mul__(self, other: Any) -> "Column":
        factor = Column.of(other)
        values = self.values * factor.values
        error = self.error * abs(factor.values) + factor.error * abs(self.values)
        return Column(values, error + _HALF_ULP * abs(values))

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Column":
        if type(other) is int and other == 1:
            return self
        divisor = Column.of(other)
        values = np.divide(self.values, divisor.values)
        error = (self.error + divisor.error * abs(values)) / abs(divisor.values)
        return Column(values, error + _HALF_ULP * abs(values))

    def __rtruediv__(self, other: Any) -> "Column":
        return Column.of(other) / self

    def __neg__(self) -> "Column":
        return Column(-self.values, self.error, self.is_whole)

    def __abs__(self) -> "Column":
        return Column(abs(self.values), self.error, self.is_whole)

    def _ties_are_exact(self) -> bool:
        if type(self.source) is Fraction:
            return exact(self.values) == self.source
        return self.is_whole or self.source is float

    def _compared(self, other: Any, relation: Callable[[Any, Any], Any]) -> bool:
        lanes, side = current(), Column.of(other)
        if type(self.source) is type(side.source) is Fraction:
            return bool(relation(self.source, side.source))
        if self.is_whole and side.is_whole:
            return lanes.branch(relation(self.values, side.values))
        if (self.is_whole or self._error is None) and (side.is_whole or side._error is None):
            # Rounding to the nearest float keeps the order.
            apart = self.values != side.values
            if not np.all(apart) and not (self._ties_are_exact() and side._ties_are_exact()):
                lanes.refer_unless(apart)
        else:
            lanes.refer_unless(abs(self.values - side.values) >= 2 * (self.error + side.error))
        return lanes.branch(relation(self.values, side.values))

    def __lt__(self, other: Any) -> bool:
        return self._compared(other, operator.lt)

    def __le__(self, other: Any) -> bool:
        return self._compared(other, operator.le)

    def __gt__(self, other: Any) -> bool:
        return self._compared(other, operator.gt)

    def __ge__(self, other: Any) -> bool:
        return self._compared(other, operator.ge)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Column | Fraction | int) and self._compared(other, operator.eq)

    def __bool__(self) -> bool:
        return self._compared(0, operator.ne)

    def __hash__(self) -> int:
        """One for all, so that a set of columns compares them."""
        return 0
