"""The passive source's regions over a box of ranges.

Angles and rates enter by the mean value theorem. Edges enter by inclusion: an integral of a
function that keeps its sign lies between those over the narrowest and the widest interval.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

from flint import arb, arb_mat, ctx

from qkdcert.records.passive import Interval, PassiveSource

from ..balls import ball, end_points, ends_of, is_less, varies
from ..passive.quadrature import sine_integrals
from ..passive.source import Region, Regions, Table, quadrature_bits, series_length
from ..passive.wedges import greatest_edge, wedge_moments
from .affine import Affine

_UNIT = Fraction(0), Fraction(1)
_PIECES = 8


@dataclass(frozen=True)
class RangedRegion(Region):
    """Its moments are for the middle of the angle's range, and leave out the share of φ."""

    share: arb
    growth: Region
    """The moments' derivatives by t = tan(θ₀/2), anywhere in the range. They are moments too."""
    shift: arb
    """By how much t has grown the region."""
    widest: Region | None = None
    """With ranges on the edges: this is the narrowest interval's region, and that the widest's."""

    def integrals(self, over: Callable[[Region], list[arb]]) -> list[arb]:
        if self.widest is None:
            return over(self)
        ends = zip(over(self), over(self.widest), strict=True)
        return [_in_between(*pair) for pair in ends]

    @property
    def probability(self) -> arb:
        return self.share * (super().probability + self.shift * self.growth.probability)

    def damped(self, parity: int, rate_x: arb, rate_y: arb, rows: int = 1) -> Table:
        anywhere = parity, arb(rate_x), arb(rate_y)
        return _Damped(
            self,
            super().damped(parity, rate_x.mid(), rate_y.mid(), rows),
            super().damped(*anywhere, rows + 1),
            self.growth.damped(*anywhere, rows),
            (rate_x - rate_x.mid(), rate_y - rate_y.mid()),
        )


def _in_between(first: arb, second: arb) -> arb:
    """At a place of its own, which sums and ratios then remember."""
    if first.is_zero() and second.is_zero():
        return first
    share: arb = Affine.variable(object(), *_UNIT)
    return first + (second - first) * share


@dataclass(frozen=True)
class _Damped:
    """First the rates move from their middles, and then the angle does."""

    region: RangedRegion
    at_middle: Table
    at_any_rates: Table
    """A derivative by a rate is minus the next moment."""
    growth: Table
    shifts: tuple[arb, arb]

    def __getitem__(self, place: tuple[int, int]) -> arb:
        (i, j), (shift_x, shift_y), region = place, self.shifts, self.region
        by_rates = shift_x * self.at_any_rates[i + 1, j] + shift_y * self.at_any_rates[i, j + 1]
        return region.share * (self.at_middle[i, j] - by_rates + region.shift * self.growth[i, j])


class RangedRegions(Regions):
    def __init__(self, source: PassiveSource, cutoff: int, bits: int) -> None:
        self._scale, self._azimuth = ball(2 * source.nu_t), ball(source.test_phi)
        self._bits = quadrature_bits(cutoff, bits)
        self._size = cutoff + series_length(ends_of(2 * source.nu_t)[1], bits)
        self._slopes = {
            "cap": ball(source.key_cap / 2).tan(),
            "band": (arb.pi() / 4 - ball(source.test_theta / 2)).tan(),
        }

    def key(self, interval: Interval) -> Region | None:
        if not is_less(ball(interval[0]), greatest_edge(self._slopes["cap"])):
            return None
        return _over_edges(self._cap, interval)

    def test(self, interval: Interval) -> Region:
        return _over_edges(self._band, interval)

    def _cap(self, interval: Interval) -> RangedRegion:
        slope = self._slopes["cap"]
        growth = Region(self._growth(slope, interval), self._scale, None)
        moments = self._slice(slope.mid(), interval)
        return RangedRegion(moments, self._scale, None, arb(1), growth, slope - slope.mid())

    def _band(self, interval: Interval) -> RangedRegion:
        """The half with θ > π/2 is the other half with x and y exchanged."""
        slope, azimuth = self._slopes["band"], self._azimuth
        wedges = (self._slice(each, interval) for each in (arb(1), slope.mid()))
        halves = [outer - inner for outer, inner in zip(*wedges, strict=True)]
        moments, growth = (
            [half + half.transpose() for half in tables]
            for tables in (halves, self._growth(slope, interval))
        )
        changes = azimuth / arb.pi(), Region(growth, self._scale, azimuth), slope.mid() - slope
        return RangedRegion(moments, self._scale, azimuth, *changes)

    def _slice(self, slope: arb, interval: Interval) -> list[arb_mat]:
        rest = self._size, self._bits, ctx.prec
        inner, outer = (_wedge(end_points(slope)[0], edge, *rest) for edge in interval)
        return [whole - part for whole, part in zip(outer, inner, strict=True)]

    def _growth(self, slope: arb, interval: Interval) -> list[arb_mat]:
        """Along the ray sin v = t sin u: (4/π²) tᵇ ∫ sinᵃ⁺ᵇ⁺¹u / √(1 − t² sin²u) du."""
        t, size = arb(slope), self._size
        pieces = _PIECES if varies(slope) else 1
        start, stop = (_corner(t, edge) for edge in interval)
        places = [
            start,
            *(start.mid() + (stop - start).mid() * k / pieces for k in range(1, pieces)),
            stop,
        ]
        primitives = [_sine_integrals(place, 4 * size + 2) for place in places]
        integrals = [arb(0)] * (4 * size)
        for (left, right), (before, after) in zip(
            pairwise(places), pairwise(primitives), strict=True
        ):
            # With s = sin²u, 1/√(1 − t²s) is its value at s₀ plus some slope times s − s₀ ≥ 0.
            sine = left.sin().union(right.sin())
            least = (sine * sine).lower()
            level = (1 - t * t * least).rsqrt()
            rise = t * t * (1 - t * t * least.union(sine * sine)).rsqrt() ** 3 / 2
            parts = [b - a for a, b in zip(before, after, strict=True)]
            integrals = [
                x + level * parts[k] + rise * (parts[k + 2] - least * parts[k])
                for k, x in enumerate(integrals)
            ]
        powers = [t**b * 4 / arb.pi() ** 2 for b in range(2 * size)]
        return [
            arb_mat([[powers[b] * integrals[a + b + 1] for b in indices] for a in indices])
            for indices in (range(0, 2 * size, 2), range(1, 2 * size, 2))
        ]


def _corner(t: arb, edge: Fraction) -> arb:
    """The u at which the ray leaves a wedge."""
    lower, upper = end_points(ball(edge) / greatest_edge(t))
    ends = (ball(max(x, _UNIT[0])).sqrt().asin() if x < 1 else arb.pi() / 2 for x in (lower, upper))
    return arb.union(*ends)


def _sine_integrals(place: arb, count: int) -> list[arb]:
    """They rise with the place, and the reduction formula would widen a wide ball."""
    ends = (sine_integrals(end, count) for end in (place.lower(), place.upper()))
    return list(map(arb.union, *ends))


def _over_edges(region: Callable[[Interval], RangedRegion], interval: Interval) -> RangedRegion:
    if not varies(*interval):
        return region(interval)
    lower, upper = map(ends_of, interval)
    widest = region((max(lower[0], _UNIT[0]), upper[1]))
    return replace(region((lower[1], upper[0])), widest=widest)


# Neighbouring boxes share most of their wedges. The precision is a part of the key alone.
@lru_cache(maxsize=64)
def _wedge(slope: Fraction, edge: Fraction, size: int, bits: int, precision: int) -> list[arb_mat]:
    return wedge_moments(ball(slope), edge, size, bits)
