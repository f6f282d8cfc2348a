"""Long sums of slowly varying terms, in a time that does not depend on their number.

Gregory's formula is Euler-Maclaurin's with differences for derivatives: the sum is an integral plus
a correction from the first few terms at each end.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise

import gmpy2

from .precision import Rational, Real, Unresolved
from .quadrature import adaptive_integral


def smooth_sum(term: Callable[[Real], Real], first: int, last: int, bits: int) -> Real:
    """term(first) + ... + term(last), to about this many bits.

    The terms are positive, analytic, and change by a small part of the largest in each step.
    """
    integral = adaptive_integral(term, first, last, bits)
    weights, corrections = _gregory_weights(bits // 2), []
    for end, inward in ((first, 1), (last, -1)):
        differences = [term(end + inward * step) for step in range(len(weights))]
        series = []
        for weight in weights:
            series.append(weight * differences[0])
            differences = [after - before for before, after in pairwise(differences)]
        if max(map(abs, series[-2:])) > integral * gmpy2.exp2(-bits):
            raise Unresolved
        corrections += series
    return integral + gmpy2.fsum(corrections)


@lru_cache(maxsize=16)
def _gregory_weights(count: int) -> tuple[Rational, ...]:
    """1/2, −1/12, 1/24, ...: the coefficients of z / ln(1 + z) after the first."""
    series = [gmpy2.mpq(1)]
    for _ in range(count):
        earlier = enumerate(reversed(series))
        series.append(sum((-1) ** i * coefficient / (i + 2) for i, coefficient in earlier))
    return tuple(series[1:])
