"""The acceptance regions in the square of the two interferometer phases.

The phases u and v are independent and uniform on [0, π/2]. Put z = sin²u + sin²v = I/2νt and
t = sin²v / z = sin²(θ/2). By symmetry only v < u, or t < 1/2, is needed. A region is then a fan of
rays, one for each t in a band, cut off at the two edges z of its interval or, sooner, at the
square's side u = π/2. The *gap* of an edge on a ray is cos²u = 1 − z(1 − t) there: the ray reaches
the edge if the gap is positive.

Lengths and gaps are formed from the exact inputs, so that a thin or nearly empty region keeps its
relative accuracy.
"""

import math
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from ..floats import beyond_float64, rounded

Ratio: TypeAlias = tuple[int, int]
Edges: TypeAlias = tuple[Ratio, Ratio]
"""An interval of I/4νt in lowest terms; plain integers are much faster than Fractions."""

# A difference that is a smaller share of its terms than this is formed again exactly.
_CANCELLED = 1 / 8
# Products of several such sizes must not underflow.
_LEAST_SIZE = 1e-60


class Fan(NamedTuple):
    """Neighbouring rays that all end on the upper edge, or all on the square's side."""

    start: float
    """t of the first ray."""
    length: float
    """The range of t."""
    last_cosine: float
    """cos θ = 1 − 2t of the last ray."""
    lower_gap: float
    """The lower edge's gap on the first ray."""
    upper_gap: float
    """The upper edge's gap on the first ray; 0 if the rays end on the side."""
    upper: float
    """z of the upper edge; 0 if the rays end on the side."""


def edges_of(interval: tuple[Fraction, Fraction]) -> Edges:
    return interval[0].as_integer_ratio(), interval[1].as_integer_ratio()


def edge_sizes(edges: Edges) -> tuple[float, float, float]:
    """z of the lower and upper edge, and their difference."""
    (a, b), (c, d) = edges
    width = 2 * (c * b - a * d) / (b * d)
    if width < _LEAST_SIZE:
        raise beyond_float64(f"an interval is narrower than {_LEAST_SIZE}")
    return 2 * a / b, 2 * c / d, width


class Band(NamedTuple):
    """The range of t of a polar cap, or of half the equatorial stripe."""

    polar: bool
    angle: Fraction
    start: float
    length: float
    last_cosine: float

    @classmethod
    def of(cls, polar: bool, angle: Fraction) -> "Band":
        size = rounded(angle)
        if size < _LEAST_SIZE:
            raise beyond_float64(f"an angle is below {_LEAST_SIZE}")
        if polar:
            return cls(polar, angle, 0.0, math.sin(size / 2) ** 2, math.cos(size))
        length = math.sin(size) / 2
        start = 0.5 - length if size < 1 else _exact_gap((1, 2), angle, polar)
        return cls(polar, angle, start, length, 0.0)

    def gaps(self, edge: Ratio) -> tuple[float, float]:
        """An edge's gap on the first and on the last ray of the band."""
        numerator, denominator = edge
        rise = 2 * numerator / denominator * self.length
        if self.polar:
            first = (denominator - 2 * numerator) / denominator
            last = first + rise
            if abs(last) < _CANCELLED * rise:
                last = _exact_gap(edge, self.angle, self.polar)
        else:
            last = (denominator - numerator) / denominator
            first = last - rise
            if abs(first) < _CANCELLED * rise:
                first = _exact_gap(edge, self.angle, self.polar)
        return first, last

    def fans(self, edges: Edges, lower: float, upper: float, width: float) -> list[Fan]:
        """The rays of this band that cross an interval; none if its region is empty."""
        lower_first, lower_last = self.gaps(edges[0])
        if lower_last <= 0:
            return []
        if lower_last < _LEAST_SIZE**2:
            raise beyond_float64("a key interval is all but empty")
        upper_first, upper_last = self.gaps(edges[1])
        if upper_first >= 0:
            return [Fan(self.start, self.length, self.last_cosine, lower_first, upper_first, upper)]

        whole = upper_last <= 0
        if lower_first >= 0:
            start, gap = self.start, lower_first
            length = self.length if whole else -upper_first / upper
        else:
            start, gap = _first_reach(edges[0]), 0.0
            length = lower_last / lower if whole else width / (lower * upper)
        if whole:
            return [Fan(start, length, self.last_cosine, gap, 0.0, 0.0)]
        numerator, denominator = edges[1]
        turn = _first_reach(edges[1])
        return [
            Fan(start, length, (denominator - numerator) / numerator, gap, 0.0, 0.0),
            Fan(turn, upper_last / upper, self.last_cosine, width / upper, 0.0, upper),
        ]


def _first_reach(edge: Ratio) -> float:
    """t = 1 − 1/z, of the first ray that reaches an edge above 1/2."""
    numerator, denominator = edge
    return (2 * numerator - denominator) / (2 * numerator)


def _exact_gap(edge: Ratio, angle: Fraction, polar: bool) -> float:
    """1 − s(1 + cos Δθ′) or 1 − s(1 + sin Δθ), from the Taylor series in fixed point.

    The sine and cosine of a rational are irrational, so enough bits always settle the sign.
    """
    numerator, denominator = edge
    top, bottom = angle.as_integer_ratio()
    bits = 128
    while True:
        one = 1 << bits
        order, term = (0, one) if polar else (1, one * top // bottom)
        total, sign = one, 1
        while term:
            total += sign * term
            term = term * top * top // (bottom * bottom * (order + 1) * (order + 2))
            order, sign = order + 2, -sign
        gap = one - total * numerator // denominator
        if abs(gap) >> 72:
            return gap / one or math.copysign(math.ulp(0), 1 if gap > 0 else -1)
        bits *= 2
