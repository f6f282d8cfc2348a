"""The best split of ε_sec between parameter estimation and privacy amplification.

The variable is u = ln(ε_sec/ε_pe), which keeps its digits where ε_pe is next to ε_sec. A split
costs n h(δ + ν) − 2 log₂(1 − e^−u) bits, and that tends to n as u grows without bound.
"""

from typing import NamedTuple

from ..elementwise import Number, everywhere, expm1, log1p, log2, minimum, where
from ..entropy import entropy
from ..floats import beyond_float64
from ..lanes import met
from .margins import Margin, MarginBound

_STEPS = 200
# The cost is stationary in u, so its error is about the square of this.
_SETTLED = 1e-8


class Split(NamedTuple):
    cost: Number
    margin: Margin | None
    """None for the limit, in which h is 1 and ε_pe is 0."""


def best_split(bound: MarginBound, n: Number, threshold: Number, exponent: Number) -> Split:
    """The least cost, for `exponent` = ln(2/ε_sec).

    The first term is concave in u and the second convex. Each step puts the first one's tangent in
    its place and solves that exactly. From u = 0 the steps rise to the one local minimum, or
    pass δ + ν = 1/2 if there is none. The limit is the only other candidate.
    """
    limit = Split(n, None)
    u, margin = 0.0, bound(exponent)
    for _ in range(_STEPS):
        rate = threshold + margin.nu
        if everywhere(passed := rate >= 0.5):
            return limit
        tangent = n * log1p((1 - 2 * rate) / rate) * margin.slope
        previous, u = u, where(passed, u, log1p(2 / tangent))
        margin = bound(exponent + u)
        if everywhere(settled := abs(u - previous) <= _SETTLED * u):
            break
    cost = n * entropy(minimum(threshold + margin.nu, 0.5)) - 2 * log2(-expm1(-u))
    # The steps are slow only where the minimum is about to vanish, and then the limit is lower.
    if everywhere(useless := cost >= n):
        return limit
    if not met(settled | useless):
        raise beyond_float64("the search for the best nu does not settle")
    return Split(minimum(cost, n), margin)
