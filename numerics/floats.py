"""The way from exact inputs into float64, and the guard on its range."""

import math
import sys
from collections.abc import Callable
from fractions import Fraction
from functools import wraps
from typing import Any, ParamSpec, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from ..records import PrecisionError, exact
from ..records.numbers import refusal
from .columns import Column
from .elementwise import Number
from .lanes import met

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Real: TypeAlias = float | Fraction | str
Exact: TypeAlias = Any
"""An int or a Fraction of a run, or in a batch the Column that stands for it."""

ROUNDOFF = sys.float_info.epsilon
SMALLEST = sys.float_info.min
# Arrays of more floats than this are built piece by piece, which bounds the memory.
LARGEST_BATCH = 2**20

_VARYING = frozenset((Column, np.ndarray))
_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


def guarded(function: Callable[_Arguments, _Value]) -> Callable[_Arguments, _Value]:
    """Turn an overflow, a division by an underflowed zero or a NaN into PrecisionError."""

    @wraps(function)
    def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Value:
        try:
            with np.errstate(all="raise", under="ignore"):
                return function(*arguments, **keywords)
        except (FloatingPointError, OverflowError, ZeroDivisionError) as error:
            raise beyond_float64("an intermediate value is out of range") from error

    return call


def beyond_float64(cause: str) -> PrecisionError:
    """The one form of every refusal to give a number."""
    return PrecisionError(f"float64 cannot deliver this result: {cause}; use the reference engine")


def varies(*values: Exact | Number) -> bool:
    """Whether any of these differs among the points of a batch."""
    return not _VARYING.isdisjoint(map(type, values))


def rounded(value: Exact | Number) -> Number:
    """float(value), at a third of its cost."""
    kind = type(value)
    if kind is not Fraction:
        return value.rounded() if kind is Column else value if kind is np.ndarray else float(value)
    numerator, denominator = value.as_integer_ratio()
    return numerator / denominator


def complement(value: Exact) -> Number:
    """1 − value, subtracted before it is rounded."""
    if type(value) is Column:
        return (1 - value).rounded()
    numerator, denominator = value.as_integer_ratio()
    return (denominator - numerator) / denominator


@overload
def log_inverse(probability: Fraction) -> float: ...
@overload
def log_inverse(probability: Column) -> Floats: ...
def log_inverse(probability: Exact) -> Number:
    """ln(1/p), also for p next to 1 or too small for a float."""
    if type(probability) is Column:
        values = probability.rounded()
        met(values < 0.99)
        return -np.log(values)
    numerator, denominator = probability.as_integer_ratio()
    if 2 * numerator > denominator:
        return math.log1p((denominator - numerator) / numerator)
    value = numerator / denominator
    return -math.log(value) if value >= SMALLEST else math.log(denominator) - math.log(numerator)


def failure_probability(epsilon: Real) -> Fraction:
    """A caller's ε, checked."""
    value = exact(epsilon, "epsilon")
    if not 0 < value < 1:
        raise refusal("epsilon", epsilon, "a number above 0 and below 1")
    return value


def finite_array(values: object, key: str, dimensions: int) -> Floats:
    """A caller's list or table of numbers, checked."""
    allowed = f"finite numbers in a regular array with {dimensions} dimension(s)"
    try:
        array = np.array(values, dtype=complex if _is_complex(values) else float)
    except (TypeError, ValueError, OverflowError):
        raise refusal(key, values, allowed) from None
    if array.dtype != float or array.ndim != dimensions or not np.isfinite(array).all():
        raise refusal(key, values, allowed)
    return array


def _is_complex(values: object) -> bool:
    # numpy would drop the imaginary parts with a mere warning.
    return np.iscomplexobj(np.asarray(values))
