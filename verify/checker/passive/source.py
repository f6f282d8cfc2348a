"""Averages over the source's regions, from their moments in x and y. I = 2νt (x + y)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import factorial
from typing import Protocol

from flint import arb, arb_mat

from qkdcert.records.passive import Interval, PassiveSource

from ..balls import ball, ends_of, is_less
from .wedges import greatest_edge, wedge_moments

_USUAL_CUTOFF = 12


class Table(Protocol):
    def __getitem__(self, place: tuple[int, int], /) -> arb: ...


@dataclass(frozen=True)
class Region:
    """Ω^R or Ω^H of one interval. Ω^L and Ω^V mirror them, and double each probability."""

    moments: list[arb_mat]
    """⟨xⁱ yʲ⟩ and ⟨xⁱ yʲ √(xy)⟩, the share of φ included."""
    scale: arb
    """2νt."""
    azimuth: arb | None
    """Δφ, or None in a polar cap, where φ takes every value."""

    def integrals(self, over: Callable[["Region"], list[arb]]) -> list[arb]:
        """Integrals of functions that keep their sign, given those over a region of one shape."""
        return over(self)

    @property
    def probability(self) -> arb:
        return self.moments[0][0, 0]

    def damped(self, parity: int, rate_x: arb, rate_y: arb, rows: int = 1) -> "Table":
        """The leading block of a table of moments, weighted by e^−(rate_x x + rate_y y)."""
        table = self.moments[parity]
        left, right = (_exponential(rate, rows, table.nrows()) for rate in (rate_x, rate_y))
        return left * table * right.transpose()

    def fock_blocks(self, cutoff: int) -> list[list[list[arb]]]:
        """⟨e^−I Iⁿ/n! |n⟩⟨n|⟩ for n ≤ cutoff, in the basis |n − k, k⟩."""
        tables = [self.damped(parity, self.scale, self.scale, cutoff + 1) for parity in (0, 1)]
        steps = range(1, cutoff + 1)
        phases = [arb(1)]
        phases += [arb(0) if self.azimuth is None else (m * self.azimuth).sinc() for m in steps]
        blocks = []
        for n in range(cutoff + 1):
            norms = [arb(factorial(n - k) * factorial(k)).rsqrt() for k in range(n + 1)]
            power = self.scale**n
            moments = [tables[b % 2][(2 * n - b) // 2, b // 2] * power for b in range(2 * n + 1)]
            blocks.append(
                [
                    [
                        moments[k + m] * (phases[abs(k - m)] * norms[k] * norms[m])
                        for m in range(n + 1)
                    ]
                    for k in range(n + 1)
                ]
            )
        return blocks


def _exponential(rate: arb, rows: int, size: int) -> arb_mat:
    """Row i holds the coefficients of xⁱ e^(−rate x), for rate ≥ 0 and x ≥ 0.

    The last one carries Lagrange's remainder, a factor in [0, 1] that depends on x. A monomial
    is never negative, so its integral keeps the factor within the same interval.
    """
    terms = [arb(1)]
    for k in range(1, size):
        terms.append(-terms[-1] * rate / k)
    unit = arb(0).union(arb(1))
    return arb_mat(
        [[arb(0)] * i + terms[: size - 1 - i] + [terms[size - 1 - i] * unit] for i in range(rows)]
    )


class Regions:
    """Builds the regions of one source."""

    def __init__(self, source: PassiveSource, cutoff: int, bits: int) -> None:
        self._scale, self._azimuth = ball(2 * source.nu_t), ball(source.test_phi)
        self._slopes = {
            "cap": ball(source.key_cap / 2).tan(),
            "band": (arb.pi() / 4 - ball(source.test_theta / 2)).tan(),
            "equator": arb(1),
        }
        size, bits = cutoff + series_length(2 * source.nu_t, bits), quadrature_bits(cutoff, bits)
        # Neighbouring intervals share an edge. At high precision the tables are too large to keep.
        self._wedge = lru_cache(maxsize=4)(
            lambda name, edge: wedge_moments(self._slopes[name], edge, size, bits)
        )

    def key(self, interval: Interval) -> Region | None:
        """Ω^R, or None if the cap holds no intensity of the interval."""
        if not is_less(ball(interval[0]), greatest_edge(self._slopes["cap"])):
            return None
        return Region(self._between("cap", interval), self._scale, None)

    def test(self, interval: Interval) -> Region:
        """Ω^H. Its half with θ > π/2 is the other half with x and y exchanged."""
        pairs = zip(
            self._between("equator", interval), self._between("band", interval), strict=True
        )
        halves = [outer - inner for outer, inner in pairs]
        moments = [(half + half.transpose()) * (self._azimuth / arb.pi()) for half in halves]
        return Region(moments, self._scale, self._azimuth)

    def _between(self, name: str, interval: Interval) -> list[arb_mat]:
        inner, outer = (self._wedge(name, edge) for edge in interval)
        return [whole - part for whole, part in zip(outer, inner, strict=True)]


def series_length(rate: Fraction, bits: int) -> int:
    """Enough terms of e^(−rate x) for `bits`. Too few would widen the result, no more."""
    term, length = Fraction(1), 1
    while length < 3 or term * 2**bits > 1:
        term, length = term * rate / length, length + 1
    return length


def quadrature_bits(cutoff: int, bits: int) -> int:
    """The error bound grows with the powers of a large cut-off. This affects widths only."""
    return bits + 3 * max(0, cutoff - _USUAL_CUTOFF)


def _place(edge: Fraction) -> Fraction:
    """The ranges of two edges never meet, so their middles have their order."""
    return sum(ends_of(edge), Fraction(0))


def disjoint(intervals: Iterable[Interval]) -> list[Interval]:
    """The union of some intervals, as intervals that do not overlap."""
    merged: list[Interval] = []
    for lower, upper in sorted(intervals, key=lambda interval: _place(interval[0])):
        if merged and _place(lower) <= _place(merged[-1][1]):
            merged[-1] = (merged[-1][0], max(merged[-1][1], upper, key=_place))
        else:
            merged.append((lower, upper))
    return merged
