"""The source's regions as areas in the plane of the interferometer phases u and v.

Put x = sin²u = I cos²(θ/2) / 2νt and y = sin²v = I sin²(θ/2) / 2νt. Then (u, v) is uniform on
[0, π/2]². For θ₀ ≤ π/2, the set θ < θ₀, I < 4νt s is the wedge sin v < t sin u, x + y < 2s,
with t = tan(θ₀/2). It is the area under a ray and then, if the two meet, under an arc.
"""

from fractions import Fraction

from flint import acb, arb, arb_mat

from ..balls import ball, is_less
from .quadrature import Curve, moments_under


def greatest_edge(slope: arb) -> arb:
    """The largest s in a wedge: 1 / (2cos²(θ₀/2)), where the ray reaches x = 1."""
    return (1 + slope * slope) / 2


def wedge_moments(slope: arb, edge: Fraction, size: int, bits: int) -> list[arb_mat]:
    """⟨xⁱ yʲ⟩ and ⟨xⁱ yʲ √(xy)⟩ over the wedge with t = slope and s = edge, for every φ."""
    if edge == 0:
        return [arb_mat(size, size), arb_mat(size, size)]
    if not is_less(ball(edge), greatest_edge(slope)):
        curves = [(_ray(slope), arb.pi() / 2)]
    else:
        corner = (ball(edge) / greatest_edge(slope)).sqrt()
        curves = [(_ray(slope), corner.asin())]
        if 2 * edge < 1:
            curves.append((_arc_by_v(edge), (slope * corner).asin()))
        else:
            curves.append((_arc_by_u(edge), corner.acos()))
    parts = [moments_under(curve, arb(0), stop, size, bits) for curve, stop in curves]
    density = 4 / arb.pi() ** 2
    return [sum(tables[1:], tables[0]) * density for tables in zip(*parts, strict=True)]


def _ray(slope: arb) -> Curve:
    """sin v = t sin u, with τ = u."""

    def curve(u: acb) -> tuple[acb, acb, acb]:
        p = _sine(u)
        return p, u if slope == 1 else _arcsine(slope * p), acb(1)

    return curve


def _arc_by_v(edge: Fraction) -> Curve:
    """x + y = 2s < 1, with τ = v. The arc ends on v = 0, where it is vertical."""
    radius, rest = ball(2 * edge), ball(1 - 2 * edge)

    def curve(v: acb) -> tuple[acb, acb, acb]:
        sine, cosine = v.sin_cos()
        p = _root(radius - sine * sine)
        cosine_u = _root(rest + sine * sine)
        return p, v, sine * cosine / (p * cosine_u)

    return curve


def _arc_by_u(edge: Fraction) -> Curve:
    """x + y = 2s ≥ 1, with τ = π/2 − u. The arc ends on u = π/2; at 2s = 1 it is v = τ."""
    excess = ball(2 * edge - 1)

    def curve(tau: acb) -> tuple[acb, acb, acb]:
        cosine_u, p = tau.sin_cos()
        if 2 * edge == 1:
            return p, tau, acb(1)
        q = _root(excess + cosine_u * cosine_u)
        return p, _arcsine(q), acb(1)

    return curve


def _sine(u: acb) -> acb:
    return u.sin() if u.real < 1.5 else _sine_near_peak(u)


def _sine_near_peak(u: acb) -> acb:
    """sin u. Near π/2, Arb's own sine of a narrow box is far wider than this form."""
    return 1 - 2 * (acb.pi() / 4 - u / 2).sin() ** 2


def _root(z: acb) -> acb:
    """√z, or NaN unless the box certainly misses the cut (−∞, 0]."""
    return z.sqrt() if z.real > 0 or abs(z.imag) > 0 else acb(arb.nan())


def _arcsine(z: acb) -> acb:
    """arcsin z, or NaN unless the box certainly misses the cuts (−∞, −1] and [1, ∞)."""
    return z.asin() if abs(z.real) < 1 or abs(z.imag) > 0 else acb(arb.nan())
