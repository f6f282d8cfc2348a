"""Integrals of f(θ, I) over the northern half of a polar cap or of the equatorial band.

Each integrand is a power series in I, so the integral over I is a sum of the moments of
density.py, and θ is left to quadrature. An interval is the difference of two integrals from I = 0.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, pairwise, repeat
from operator import add, mul
from typing import Any

import gmpy2

from qkdcert.records import Channel, PassiveSource
from qkdcert.records.passive import Interval

from ..link import transmittance
from ..precision import Real, Unresolved, bits_below_one, real, resolved_sum, working, working_bits
from ..quadrature import rule
from .density import density, ray_moments

_HALF = Fraction(1, 2)
_NOISE_BITS = 20


@dataclass(frozen=True)
class Averages:
    """A region's probability, and averages over it that are conditional on it."""

    probability: Real
    """⟨1⟩ over both of the basis's regions."""
    photon_statistics: tuple[Real, ...]
    """p_0 ... p_cutoff."""
    tail: Real
    """1 − Σ p_n, from its own series."""
    polarisation: tuple[Sequence[Real], ...]
    """[n][i]: e^-I I^n/n! · cos^(2n−i)(θ/2) sin^i(θ/2), over the northern half."""
    arrivals: tuple[Real, ...]
    """The chance that a photon reaches any of Bob's detectors, the wrong one, and the right one.
    Empty without a channel."""


class Zone:
    """The key or the test regions of a source, at the working precision."""

    def __init__(
        self,
        source: PassiveSource,
        *,
        polar: bool,
        cutoff: int,
        channel: Channel | None = None,
    ) -> None:
        self.source, self.polar, self.cutoff = source, polar, cutoff
        self.eta = None if channel is None else transmittance(channel)
        self.misalignment = Fraction(0) if channel is None else channel.misalignment
        self._bits = working_bits()
        self._cumulative: dict[Fraction, list[Real]] = {}

    def is_beyond_reach(self, edge: Fraction) -> bool:
        """Whether I / 4νt is below `edge` throughout the zone."""
        if edge == 1 or edge <= _HALF or not self.polar:
            return edge == 1
        widest = gmpy2.sin(real(self.source.key_cap) / 2) ** 2
        return bool(resolved_sum(real(1 - 1 / (2 * edge)), -widest) > 0)

    def averages(self, *intervals: Interval) -> Averages | None:
        """Over the union of the intervals; None if that is empty."""
        parts = [
            self._between(lower, upper)
            for lower, upper in _union(intervals)
            if not self.is_beyond_reach(lower)
        ]
        if not parts:
            return None
        mass, *rest = (sum(column) for column in zip(*parts, strict=True))
        values = (entry / mass for entry in rest)
        arc = 1 if self.polar else 2 * real(self.source.test_phi) / gmpy2.const_pi()
        return Averages(
            probability=2 * arc * mass,
            tail=next(values),
            photon_statistics=_take(values, self.cutoff + 1),
            polarisation=tuple(_take(values, 2 * n + 1) for n in range(self.cutoff + 1)),
            arrivals=tuple(values),
        )

    def _between(self, lower: Fraction, upper: Fraction) -> list[Real]:
        whole = self._up_to(Fraction(1) if self.is_beyond_reach(upper) else upper)
        if lower == 0:
            return whole
        parts = [total - below for total, below in zip(whole, self._up_to(lower), strict=True)]
        noise = gmpy2.exp2(_NOISE_BITS - self._bits)
        if any(part <= noise * total for part, total in zip(parts, whole, strict=True)):
            raise Unresolved
        return parts

    def _up_to(self, edge: Fraction) -> list[Real]:
        if edge not in self._cumulative:
            with working(self._bits + self._guard_bits(edge)):
                self._cumulative[edge] = self._integrate(edge)
        return self._cumulative[edge]

    def _guard_bits(self, edge: Fraction) -> int:
        """Arithmetic that the quadrature need not match."""
        source = self.source
        alternation = math.ceil(12 * source.nu_t)
        low_moments = (self.cutoff + 2) * (bits_below_one(edge) + 1)
        scales = (source.key_cap, source.test_theta, source.test_phi, abs(edge - _HALF), 1 - edge)
        return 16 + alternation + low_moments + 2 * max(bits_below_one(x) for x in scales if x)

    def _integrate(self, edge: Fraction) -> list[Real]:
        integrand = _RayIntegrals(self, edge, self._bits)
        degree = 2 * self.cutoff + math.ceil(8 * self.source.nu_t)
        totals: Iterable[Real] = repeat(0)
        for start, end, level, singularities in self._pieces(edge):
            for theta, weight in rule(start, end, singularities, self._bits, degree):
                totals = list(map(add, totals, integrand.at(theta, level, weight)))
        nu_t = real(self.source.nu_t)
        scale = 2 * nu_t * density(real(0), real(0), nu_t, gmpy2, gmpy2.const_pi())
        return [scale * total for total in totals]

    def _pieces(self, edge: Fraction) -> Iterator[tuple[Real, Real, Real | None, list[Any]]]:
        """The ranges of θ in which I*_θ or the edge ends the rays, and their singularities."""
        pi = gmpy2.const_pi()
        if self.polar:
            start, end = real(0), real(self.source.key_cap)
        else:
            start, end = pi / 2 - real(self.source.test_theta), pi / 2
        # The angle at which I*_θ meets the edge; imaginary if it never does.
        meeting = 2 * gmpy2.asin(gmpy2.sqrt(gmpy2.mpc(real(1 - 1 / (2 * edge)))))
        split = end if edge == 1 else min(max(meeting.real, start), end)
        if start < split:
            yield start, split, None, [pi / 2]
        if split < end:
            yield split, end, real(2 * edge), [meeting, -meeting, pi - meeting]


class _RayIntegrals:
    """Everything that `Averages` holds, integrated over I and averaged over φ at one θ."""

    def __init__(self, zone: Zone, edge: Fraction, bits: int) -> None:
        scale, cutoff = 2 * real(zone.source.nu_t), zone.cutoff
        self._azimuth = None if zone.polar else real(zone.source.test_phi)
        self._stray, self._visibility = real(zone.misalignment), real(1 - 2 * zone.misalignment)
        decay = _exponential_series(scale, real(2 * edge), bits)
        # Each list holds coefficients of the level's powers, from the first that is not 0.
        self._poisson = [
            [scale**n / math.factorial(n) * term for term in decay] for n in range(cutoff + 2)
        ]
        self._tail = [
            term * (cutoff + 1) / (cutoff + 1 + k) for k, term in enumerate(self._poisson.pop())
        ]
        self._arrival: list[Real] = []
        if zone.eta is not None:
            series = _exponential_series(scale * zone.eta, real(2 * edge), bits)
            self._arrival = [term * scale * zone.eta / (k + 1) for k, term in enumerate(series)]
        self._count = cutoff + 1 + len(decay)

    def at(self, theta: Real, level: Real | None, weight: Real) -> list[Real]:
        sin, cos = gmpy2.sin_cos(theta / 2)
        moments = [weight * moment for moment in ray_moments(sin * sin, level, self._count)]
        photons = [_dot(series, moments[n:]) for n, series in enumerate(self._poisson)]
        values = [moments[0], _dot(self._tail, moments[len(photons) :]), *photons]
        for n, chance in enumerate(photons):
            values += accumulate(repeat(sin / cos, 2 * n), mul, initial=chance * cos ** (2 * n))
        if self._arrival:
            terms = list(map(mul, self._arrival, moments[1:]))
            values += [sum(terms), *(_dot(terms, powers) for powers in self._shares(sin, cos))]
        return values

    def _shares(self, sin: Real, cos: Real) -> list[Iterator[Real]]:
        """The powers of the wrong and the right detector's share of the light, averaged over φ."""
        if self._azimuth is None:
            shares = (self._stray + self._visibility * meant for meant in (sin * sin, cos * cos))
            return [accumulate(repeat(share), mul) for share in shares]
        contrast = 2 * sin * cos * self._visibility
        return [_share_powers(sign * contrast, self._azimuth) for sign in (1, -1)]


def _share_powers(contrast: Real, azimuth: Real) -> Any:
    """The means over |φ| < Δφ of ((1 − contrast·cos φ) / 2)^m, for m = 1, 2, ...

    The recurrence comes from differentiating sin φ times the m-th power.
    """
    sin, cos = gmpy2.sin_cos(azimuth)
    boundary, rim = contrast * sin / azimuth, (1 - contrast * cos) / 2
    spread = (1 - contrast * contrast) / 2
    m, before, mean = 0, real(0), real(1)
    while True:
        before, mean = mean, ((2 * m + 1) * mean - m * spread * before - boundary) / (2 * m + 2)
        yield mean
        m, boundary = m + 1, boundary * rim


def _exponential_series(rate: Real, reach: Real, bits: int) -> list[Real]:
    """The coefficients of e^(−rate·x), as many as give it to `bits` bits up to x = reach."""
    negligible = gmpy2.exp2(-bits - 8) * gmpy2.exp(-rate * reach)
    terms = [real(1)]
    while abs(terms[-1]) * reach ** (len(terms) - 1) > negligible:
        terms.append(-terms[-1] * rate / len(terms))
    return terms


def _dot(first: Iterable[Real], second: Iterable[Real]) -> Real:
    return sum(map(mul, first, second))


def _take(values: Iterator[Real], count: int) -> tuple[Real, ...]:
    return tuple(next(values) for _ in range(count))


def _union(intervals: Iterable[Interval]) -> list[Interval]:
    merged: list[Interval] = []
    for lower, upper in sorted(intervals):
        if merged and lower <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], upper)
        else:
            merged.append((lower, upper))
    return merged


def foreseen_loss(source: PassiveSource, intervals: Iterable[Interval]) -> int:
    """The bits that cancel between the states of narrow regions or of close intervals."""
    edges = sorted({edge for interval in intervals for edge in interval})
    closest = min(upper - lower for lower, upper in pairwise(edges))
    angle = min(source.key_cap, source.test_theta, source.test_phi)
    return 2 * bits_below_one(closest) + 4 * bits_below_one(angle) + bits_below_one(source.nu_t)
