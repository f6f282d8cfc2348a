"""Quadrature for analytic integrands.

Known singularities fix how fast each rule converges, and so the nodes that a number of bits needs.
More bits always give another rule, so comparing two precisions checks the quadrature as well.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import gmpy2

from .precision import Real, Unresolved, real, working, working_bits

Node = tuple[Real, Real]
"""A point and its weight."""

# Tanh-sinh's strip is at most π/2 wide, and ordinary integrands grow too fast near that edge.
_WIDEST_STRIP = 1.1
_MOST_HALVINGS = 256


def rule(
    start: Real, end: Real, singularities: Sequence[Any], bits: int, degree: int
) -> list[Node]:
    """Gauss-Legendre or tanh-sinh nodes on [start, end], whichever are fewer.

    Singularities may be complex or lie at an end. Away from them, the integrand may vary like a
    polynomial of this degree.
    """
    width = end - start
    nats = bits * math.log(2)
    decay = min(
        abs(gmpy2.acosh(gmpy2.mpc(2 * (point - start) / width - 1)).real) for point in singularities
    )
    density = (nats + degree) / (2 * math.pi * _WIDEST_STRIP)
    for point in singularities:
        if point not in (start, end):
            place = gmpy2.log(gmpy2.mpc((point - start) / (end - point)))
            strip = abs(gmpy2.asinh(place / math.pi).imag)
            # A singularity close to an end disturbs only as much as lies between the two.
            density = max(density, float((nats - abs(place.real)) / (2 * math.pi * strip)))
    reach = math.asinh(nats / math.pi)
    if nats < 4 * decay * reach * density:
        order = math.ceil(float(nats / (2 * decay))) + degree // 2 + bits // 24
        unit: Any = _gauss_legendre(order, 64 * math.ceil(working_bits() / 64))
    else:
        unit = _tanh_sinh(1 / real(density), int(reach * density))
    return [(start + width * point, width * weight) for point, weight in unit]


def adaptive_integral(integrand: Callable[[Real], Real], start: int, end: int, bits: int) -> Real:
    """The integral of a positive function without narrow peaks, by halving Gauss-Legendre panels
    until that changes less than this many bits of the whole."""
    nodes = _gauss_legendre(8 * math.ceil(bits / 24), 64 * math.ceil(working_bits() / 64))

    def panel(low: Real, high: Real) -> tuple[Real, Real, Real]:
        values = (weight * integrand(low + (high - low) * point) for point, weight in nodes)
        return low, high, (high - low) * gmpy2.fsum(values)

    pending, total = [panel(real(start), real(end))], real(0)
    for _ in range(_MOST_HALVINGS):
        low, high, whole = pending.pop()
        middle = (low + high) / 2
        halves = panel(middle, high), panel(low, middle)
        finer = sum(area for _, _, area in halves)
        if abs(finer - whole) <= (total + finer) * gmpy2.exp2(-bits):
            total += finer
        else:
            pending += halves
        if not pending:
            return total
    raise Unresolved


def _tanh_sinh(step: Real, steps: int) -> Iterator[Node]:
    """Nodes on [0, 1]."""
    pi = gmpy2.const_pi()
    for index in range(-steps, steps + 1):
        sinh, cosh = gmpy2.sinh_cosh(index * step)
        odds = gmpy2.exp(pi * sinh)
        yield odds / (1 + odds), step * pi * cosh * odds / (1 + odds) ** 2


@lru_cache(maxsize=64)
def _gauss_legendre(order: int, bits: int) -> tuple[Node, ...]:
    """Nodes on [0, 1], by Newton's method on the Legendre polynomial."""
    nodes = []
    with working(bits + 32):
        for index in range((order + 1) // 2):
            x = real(math.cos(math.pi * (index + 0.75) / (order + 0.5)))
            while True:
                before, legendre = real(1), x
                for n in range(1, order):
                    before, legendre = legendre, ((2 * n + 1) * x * legendre - n * before) / (n + 1)
                slope = order * (before - x * legendre) / (1 - x * x)
                x -= legendre / slope
                if abs(legendre / slope) < gmpy2.exp2(-bits):
                    break
            weight = 1 / ((1 - x * x) * slope**2)
            nodes.append(((1 - x) / 2, weight))
            if 2 * index + 1 < order:
                nodes.append(((1 + x) / 2, weight))
    return tuple(nodes)
