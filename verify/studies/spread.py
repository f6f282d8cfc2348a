"""What a sample of key lengths says of their distribution, and how surely."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from qkdcert.numerics.floats import Floats

# Each interval leaves this chance on either side.
_TAIL = 0.025
_NORMAL_REACH = 1.959964


class Estimate(NamedTuple):
    """A value with its 95% confidence interval, which covers the sampling and nothing else."""

    value: float
    low: float
    high: float


def mean(lengths: Floats) -> Estimate:
    """The interval is the normal approximation."""
    reach = _NORMAL_REACH * _deviation(lengths) / math.sqrt(len(lengths))
    value = float(lengths[0] + (lengths - lengths[0]).mean())
    return Estimate(value, max(0.0, value - reach), value + reach)


def deviation(lengths: Floats) -> Estimate:
    """The interval is the normal approximation for the variance, with the sample's own kurtosis."""
    if not (value := _deviation(lengths)):
        return Estimate(0.0, 0.0, 0.0)
    count = len(lengths)
    kurtosis = float((((lengths - lengths.mean()) / value) ** 4).mean())
    variance = max(kurtosis - (count - 3) / (count - 1), 2 / (count - 1)) / count
    factor = math.exp(_NORMAL_REACH * math.sqrt(variance) / 2)
    return Estimate(value, value / factor, value * factor)


def _deviation(lengths: Floats) -> float:
    return float((lengths - lengths[0]).std(ddof=1))


def quantile(rising: Floats, share: float) -> Estimate:
    """The interval lies between two order statistics, and holds for any distribution."""
    from scipy.special import bdtr

    count = len(rising)

    def rank(chance: float) -> int:
        return bisect_left(range(count + 1), chance, key=lambda k: float(bdtr(k, count, share)))

    # Too small a sample leaves an end open.
    padded = np.concatenate([[0], rising, [math.inf]])
    places = [math.ceil(round(share * count, 6)), rank(_TAIL), rank(1 - _TAIL) + 1]
    return Estimate(*padded[places].tolist())


def chance(hits: int, count: int) -> Estimate:
    """The interval is that of Clopper and Pearson."""
    from scipy.special import betaincinv

    low = betaincinv(hits, count - hits + 1, _TAIL) if hits else 0
    high = betaincinv(hits + 1, count - hits, 1 - _TAIL) if hits < count else 1
    return Estimate(hits / count, float(low), float(high))
