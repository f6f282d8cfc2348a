"""Moments ∫∫ sinᵃu sinᵇv dv du of the area under a curve, with a proved error bound.

The inner integral is elementary. The outer one uses an n-point Gauss-Legendre rule. If f is
analytic inside the Bernstein ellipse of parameter ρ and |f| ≤ M there, the rule's error on
[−1, 1] is at most 64M / (15 (ρ² − 1) ρ^(2n−2)). docs/trusted-core.md has the derivation.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache

from flint import acb, arb, arb_mat, ctx

from ..balls import Undecided, working_precision

Curve = Callable[[acb], tuple[acb, acb, acb]]
"""τ ↦ (sin u, v, |du/dτ|), continued analytically; not finite on a box that meets a branch cut."""

_RHO = 4
_GRID = 4
_MOST_PIECES = 5000
# Shorter pieces keep the powers tame on the ellipse. This affects widths only.
_TAME_SINE = 2


def sine_integrals(v: arb, count: int) -> list[arb]:
    """∫₀^v sinᵇw dw for b < count, by the reduction formula."""
    sine, cosine = v.sin_cos()
    integrals, boundary = [v, 1 - cosine], cosine
    for b in range(2, count):
        boundary *= sine
        integrals.append(((b - 1) * integrals[b - 2] - boundary) / b)
    return integrals


def moments_under(curve: Curve, start: arb, stop: arb, size: int, bits: int) -> list[arb_mat]:
    """Two tables, indexed [i, j] below `size`: the moments (2i, 2j), and (2i + 1, 2j + 1)."""
    order = bits // 4 + 4
    factor = arb(64) / (15 * (_RHO**2 - 1) * arb(_RHO) ** (2 * order - 2))
    tables = [arb_mat(size, size), arb_mat(size, size)]
    for middle, half, (sine_u, sine_v, scale) in list(_pieces(curve, start, stop)):
        outer, inner = [], []
        for node, weight in _gauss_rule(order, ctx.prec):
            p, v, speed = curve(acb(middle + half * node))
            outer.append(_powers(half * weight * speed.real, p.real, 2 * size))
            inner.append(sine_integrals(v.real, 2 * size))
        # The error bound is a product of a power of sine_u and one of sine_v, like a node's term.
        outer.append(_powers(arb(0, 1) * half * factor * scale, sine_u, 2 * size))
        inner.append(_powers(arb(1), sine_v, 2 * size))
        for parity in (0, 1):
            left, right = (arb_mat([row[parity::2] for row in rows]) for rows in (outer, inner))
            tables[parity] += left.transpose() * right
    return tables


def _pieces(curve: Curve, start: arb, stop: arb) -> Iterator[tuple[arb, arb, list[arb]]]:
    """Halve [start, stop] until the curve is analytic on each piece's ellipse."""
    waiting = [((start + stop) / 2, (stop - start) / 2)]
    for _ in range(_MOST_PIECES):
        if not waiting:
            return
        middle, half = waiting.pop()
        bounds = _bounds_on_ellipse(curve, middle, half)
        if bounds is None:
            waiting += [(middle - half / 2, half / 2), (middle + half / 2, half / 2)]
        else:
            yield middle, half, bounds
    raise Undecided("a source integral cannot be bounded")


def _bounds_on_ellipse(curve: Curve, middle: arb, half: arb) -> list[arb] | None:
    """P, Q and C such that the integrand of the moment (a, b) is at most C Pᵃ Qᵇ in modulus."""
    width, height = (_RHO + arb(1) / _RHO) / 2 / _GRID, (_RHO - arb(1) / _RHO) / 2 / _GRID
    cells = [arb(centre, 1) for centre in range(1 - _GRID, _GRID, 2)]
    bounds = [arb(0)] * 3
    for box in (acb(across * width, up * height) for across in cells for up in cells):
        p, v, speed = curve(middle + half * box)
        if not (p.is_finite() and v.is_finite() and speed.is_finite()):
            return None
        # On the segment from 0 to v, |sin w|² = sin²(Re w) + sinh²(Im w), and each part is bounded.
        real, imaginary = v.real.abs_upper().min(arb(1)), v.imag.abs_upper().sinh()
        sine_v = (real * real + imaginary * imaginary).sqrt()
        found = (p.abs_upper(), sine_v, v.abs_upper() * speed.abs_upper())
        bounds = [old.max(new).upper() for old, new in zip(bounds, found, strict=True)]
    return bounds if bounds[0] < _TAME_SINE and bounds[1] < _TAME_SINE else None


def _powers(first: arb, ratio: arb, count: int) -> list[arb]:
    powers = [first]
    for _ in range(count - 1):
        first = first * ratio
        powers.append(first)
    return powers


@lru_cache(maxsize=16)
def _gauss_rule(order: int, precision: int) -> list[tuple[arb, arb]]:
    with working_precision(precision):
        return [arb.legendre_p_root(order, k, weight=True) for k in range(order)]
