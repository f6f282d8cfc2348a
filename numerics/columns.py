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

    __slots__ = ("_error", "is_whole", "share", "source", "values")
    __array_ufunc__ = None

    def __init__(
        self,
        values: Any,
        share: float | None = None,
        *,
        error: Any = 0.0,
        is_whole: bool = False,
        source: object = None,
    ) -> None:
        self.values = values
        self.share = share
        """For values that are not negative, the bound as a share of them, which costs no array."""
        self._error = error
        self.is_whole = is_whole
        """Whether the values are whole, and exact."""
        self.source = source
        """The one exact number of a constant, or `float` if each value means what it prints."""

    @classmethod
    def nearest(cls, values: Any, is_whole: bool, source: object) -> "Column":
        """From the floats nearest to exact values that are not negative."""
        return cls(values, 0.0 if is_whole else _HALF_ULP, is_whole=is_whole, source=source)

    @classmethod
    def of(cls, value: Any) -> "Column":
        if type(value) is cls:
            return value
        if type(value) in (float, np.ndarray):
            return cls(value, 2 * _HALF_ULP)
        numerator, denominator = value.as_integer_ratio()
        if numerator < 0:
            return -cls.of(-value)
        nearest = numerator / denominator
        if numerator and nearest < 1e-100:
            # Products of such numbers could underflow unseen.
            return cls(nearest, error=1e-100)
        return cls.nearest(nearest, denominator == 1 and numerator <= LARGEST_WHOLE, value)

    @property
    def error(self) -> Any:
        return self.share * self.values if self.share else self._error

    def rounded(self) -> NDArray[np.float64]:
        """The floats. Points at which they have lost too many digits are referred."""
        if self.share is None and not self.is_whole:
            current().refer_unless(self._error <= LARGEST_LOSS * abs(self.values))
        values: NDArray[np.float64] = self.values
        return values

    def _sum(self, other: "Column", values: Any) -> "Column":
        if self.is_whole and other.is_whole:
            return Column(values, is_whole=True)
        return Column(values, error=self.error + other.error + _HALF_ULP * abs(values))

    def __add__(self, other: Any) -> "Column":
        if type(other) is int and not other:
            return self
        term = Column.of(other)
        values = self.values + term.values
        if self.share is None or term.share is None:
            return self._sum(term, values)
        if self.is_whole and term.is_whole:
            return Column(values, 0.0, is_whole=True)
        return Column(values, max(self.share, term.share) + _HALF_ULP)

    __radd__ = __add__

    def __sub__(self, other: Any) -> "Column":
        term = Column.of(other)
        return self._sum(term, self.values - term.values)

    def __rsub__(self, other: Any) -> "Column":
        return Column.of(other) - self

    def __mul__(self, other: Any) -> "Column":
        factor = Column.of(other)
        values = self.values * factor.values
        if self.share is not None and factor.share is not None:
            return Column(values, self.share + factor.share + 2 * _HALF_ULP)
        error = self.error * abs(factor.values) + factor.error * abs(self.values)
        return Column(values, error=error + _HALF_ULP * abs(values))

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Column":
        if type(other) is int and other == 1:
            return self
        divisor = Column.of(other)
        values = np.divide(self.values, divisor.values)
        if self.share is not None and divisor.share is not None:
            return Column(values, self.share + divisor.share + 2 * _HALF_ULP)
        error = (self.error + divisor.error * abs(values)) / abs(divisor.values)
        return Column(values, error=error + _HALF_ULP * abs(values))

    def __rtruediv__(self, other: Any) -> "Column":
        return Column.of(other) / self

    def __neg__(self) -> "Column":
        return Column(-self.values, error=self.error, is_whole=self.is_whole)

    def __abs__(self) -> "Column":
        return Column(abs(self.values), error=self.error, is_whole=self.is_whole)

    @property
    def _is_nearest(self) -> bool:
        return self.is_whole or self.source is not None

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
        if self._is_nearest and side._is_nearest:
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
