"""The hypergeometric tail, and the most errors that it leaves possible outside a sample.

A sample of c items has x errors, and the other d items have k. That is a table of four cells: x,
c − x, k and d − k. T is the probability of this table or of one with fewer errors in the sample.
The cells stay exact integers until every difference of large numbers has been taken.
"""

import math
from typing import NamedTuple

import numpy as np

from .accuracy import DATA_ERROR
from .elementwise import Number, log
from .floats import ROUNDOFF, beyond_float64
from .gauss import gauss_legendre

# Terms below e^−42 of the first are left out. They fall ever faster, so their sum is negligible.
_DECAY = 42
# More terms than this vary slowly enough to be integrated: see _integrated_rest.
_DIRECT_TERMS = 2000
_NODES = 32
_ORDERS = np.arange(2.0, 14)
_NEWTON_STEPS = 60


class Tail(NamedTuple):
    logarithm: float
    """ln T."""
    drop: float
    """How much smaller ln T is for k + 1."""


def tail_error(logarithm: Number) -> Number:
    """An estimate of the error of ln T. The 100 stands for the Stirling terms and the sum."""
    return DATA_ERROR * (abs(logarithm) + 100)


def errors_upper(
    c: int, d: int, x: int, threshold: float, guess: int | None = None, cap: int | None = None
) -> int:
    """U, the largest k with ln T above `threshold`, capped at `cap` or else at ⌈d/2⌉.

    It needs x < c and d > 0. U is exact for some threshold within `tail_error` of the given one.
    It is at least ⌊xd/c⌋, which changes nothing for a threshold well below ln(1/2).
    """
    # Up to here the sample has at least its share of the errors, and T is about 1/2 or more.
    even = x * d // c
    if cap is None:
        cap = (d + 1) // 2
    if even >= cap:
        return cap
    k = even + _normal_excess(c, d, x, -threshold) if guess is None else guess
    # ln T is concave in k, so after one step Newton's method closes in from above.
    for _ in range(_NEWTON_STEPS):
        k = max(even + 1, min(k, cap))
        logarithm, drop = tail(c, d, x, k)
        excess = logarithm - threshold
        if excess > 0 and (excess <= drop or k == cap):
            return k
        if excess <= 0 and k == even + 1:
            return even
        k += math.ceil(excess / drop) - 1
        if abs(excess) <= tail_error(threshold):
            return max(even, min(k, cap))
    raise beyond_float64("the search for the exact sampling bound does not settle")


def _normal_excess(c: int, d: int, x: int, decay: float) -> int:
    """A guess at how far U lies above xd/c, with a Poisson term for few errors."""
    rate, spread = x / c, (1 / c + 1 / d) * max(decay, 0)
    return int(d * (math.sqrt(2 * rate * (1 - rate) * spread) + spread / 2))


def tail(c: int, d: int, x: int, k: int) -> Tail:
    """T, where the sample has less than its share of the errors: xd/c < k ≤ d."""
    rest = _rest(x, c - x, k, d - k)
    # T(k) − T(k + 1) is the first term times (c − x) / (c − x + d − k).
    remaining = (c - x) * rest + (d - k) * (1 + rest)
    drop = math.log1p((c - x) / remaining) if remaining else math.inf
    return Tail(_log_first_term(c, d, x, k) + math.log1p(rest), drop)


def _log_first_term(c: int, d: int, x: int, k: int) -> float:
    """The table's own probability in saddle-point form, where the n ln n have cancelled."""
    items, errors = c + d, x + k
    right = items - errors
    terms = [stirling_term(margin) for margin in (c, d, errors, right)]
    terms.append(-stirling_term(items))
    cells = (x, c * errors), (c - x, c * right), (k, d * errors), (d - k, d * right)
    for cell, margins in cells:
        terms += -stirling_term(cell), -_deviance(cell * items, margins) / items
    return math.fsum(terms)


def stirling_term(n: int) -> float:
    """ln n! − (n ln n − n)."""
    if n < 16:
        return math.log(math.factorial(n) / n**n) + n
    return float(stirling_series(n))


def stirling_series(n: Number) -> Number:
    """The same, for n from 16 up."""
    square = 1 / (n * n)
    series = 1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680 - square / 1188)))
    return log(2 * math.pi * n) / 2 + series / n


def _deviance(count: int, mean: int) -> float:
    """count ln(count/mean) − (count − mean), by the series of artanh where the two would cancel."""
    if count == 0:
        return mean
    gap = count - mean
    ratio = gap / (count + mean)
    if abs(ratio) > 1 / 3:
        return count * math.log(count / mean) - gap
    total, term, order = gap * ratio, 2 * count * ratio, 1
    while abs(term) > ROUNDOFF * total:
        term *= ratio * ratio
        order += 2
        total += term / order
    return total


def _rest(x: int, sample_right: int, k: int, rest_right: int) -> float:
    """The sum of the later terms over the first.

    Each term moves one more error out of the sample: x and d − k fall, and c − x and k rise.
    """
    if x == 0 or rest_right == 0:
        return 0.0
    falling, rising = (x, rest_right), (sample_right, k)
    # ln of the first term over the second, with 1/2 added to each cell in place of 0 or 1.
    before, after = (2 * x + 1) * (2 * rest_right + 1), (2 * sample_right + 1) * (2 * k + 1)
    slope = math.log1p((after - before) / before)
    variance = 1 / sum(1 / (cell + 1) for cell in (*falling, *rising))
    # After t terms, ln has fallen by at least t · slope, and by Bernstein's t² / 2(variance + t/3).
    reach = math.sqrt(2 * _DECAY * variance) + _DECAY
    if slope * reach > _DECAY:
        reach = _DECAY / slope + 1
    if reach > _DIRECT_TERMS:
        return _integrated_rest(falling, rising, slope, reach)
    moved = np.arange(float(min(*falling, math.ceil(reach))))
    ratios = (float(x) - moved) * (float(rest_right) - moved)
    ratios /= (float(sample_right + 1) + moved) * (float(k + 1) + moved)
    return float(ratios.cumprod().sum())


def _integrated_rest(
    falling: tuple[int, int], rising: tuple[int, int], slope: float, reach: float
) -> float:
    """The same sum by the formula of Euler and Maclaurin.

    With so long a reach the slope is below 0.022, every cell is above 45000, and none moves by
    more than 5%. So ln of the t-th term is a short power series in t, which follows from
    ln Γ(h + 1/2) = h ln h − h − 1/(24h) + constant, and three end corrections are enough.
    """
    # Negative for the cells that rise.
    cells = np.array([*(cell + 0.5 for cell in falling), *(-cell - 0.5 for cell in rising)])
    sizes, orders = abs(cells), _ORDERS[:, None]
    factors = sizes / (orders * (orders - 1)) - 1 / (24 * sizes)
    # The series is in t / reach, which keeps its powers in range.
    series = ((reach / cells) ** orders * factors).sum(axis=1)
    slope -= float((1 / (24 * sizes * cells)).sum())

    nodes, _, weights = gauss_legendre(_NODES)
    integral = reach * float(weights @ np.exp(-slope * reach * nodes - series @ nodes**orders))
    second, third = float(series[0]) / reach**2, float(series[1]) / reach**3
    # The odd derivatives at t = 0, negated. The fifth needs only its largest terms.
    cubic = slope**3 - 6 * slope * second + 6 * third
    quintic = slope**5 - 20 * slope**3 * second + 60 * slope * second**2
    return integral - 1 / 2 + slope / 12 - cubic / 720 + quintic / 30240
