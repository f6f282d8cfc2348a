"""Functions of a float, or of an array with one float for each point of a batch.

With these, one formula serves both. A float takes the `math` module's way, which is many times
faster for one number, and raises where an array would hold NaN. So a formula with cases first
returns if the case holds `nowhere`, and in the end picks with `where`.
"""

import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy import ndarray

from .lanes import current

Number: TypeAlias = Any
"""A float, or an array of them."""
Truth: TypeAlias = Any
"""A bool, or an array of them."""


def _either(of_float: Callable[[float], float], of_array: np.ufunc) -> Callable[[Number], Number]:
    return lambda x: of_array(x) if type(x) is ndarray else of_float(x)


sqrt = _either(math.sqrt, np.sqrt)
exp = _either(math.exp, np.exp)
expm1 = _either(math.expm1, np.expm1)
log = _either(math.log, np.log)
log1p = _either(math.log1p, np.log1p)
log2 = _either(math.log2, np.log2)
floor = _either(math.floor, np.floor)


def where(condition: Truth, chosen: Number, otherwise: Number) -> Number:
    if type(condition) is not ndarray:
        return chosen if condition else otherwise
    return chosen if condition.all() else np.where(condition, chosen, otherwise)


def nowhere(condition: Truth) -> bool:
    return not (np.count_nonzero(condition) if type(condition) is ndarray else condition)


def everywhere(condition: Truth) -> Truth:
    """Points that have left the pass do not count."""
    return (condition >= current().together).all() if type(condition) is ndarray else condition


def minimum(first: Number, second: Number) -> Number:
    if type(first) is ndarray or type(second) is ndarray:
        return np.minimum(first, second)
    return second if second < first else first


def maximum(first: Number, second: Number) -> Number:
    if type(first) is ndarray or type(second) is ndarray:
        return np.maximum(first, second)
    return second if second > first else first


def largest(*values: Number) -> Number:
    return reduce(np.maximum, values) if ndarray in map(type, values) else max(values)


def fsum(terms: Sequence[Number]) -> Number:
    """The sum of a few terms of one sign."""
    return reduce(operator.add, terms) if ndarray in map(type, terms) else math.fsum(terms)


def hypot(*sides: Number) -> Number:
    return reduce(np.hypot, sides) if ndarray in map(type, sides) else math.hypot(*sides)
