"""The source's density f(θ, I): its change of variables, its normalisation and its moments."""

from collections.abc import Callable
from types import SimpleNamespace

import sympy
from sympy import I, cos, pi, sin

from . import printed
from .domain import ANY_SIGN, NONNEGATIVE, POSITIVE, symbols
from .normal_form import Expr
from .stand_ins import Term
from .statements import Theorem, theorem
from .ties import Proof

_INSIDE = "νt > 0, 0 < θ < π, 0 < I < I*_θ"
_DENSITY = "reference.passive.density"


class _Point:
    """A point (θ, I) inside the source's support."""

    def __init__(self, proof: Proof) -> None:
        self.half, self.mean, self.nu_t = symbols("half I nu_t")
        self.theta = 2 * self.half
        self.cos, self.sin = (proof.assume(f(self.half)) for f in (cos, sin))
        self.level = self.mean / (2 * self.nu_t)
        self.x, self.y = self.level * self.cos**2, self.level * self.sin**2
        for share in (self.x, self.y):
            proof.root(proof.assume(sympy.expand(2 * self.nu_t * (1 - share))))
        proof.root(self.nu_t)
        self.math = SimpleNamespace(sqrt=proof.sqrt, sin=sin, cos=cos, pi=pi)
        self.density = printed.density(self.theta, self.mean, self.nu_t, self.math)


@theorem(
    "source.beam_splitter",
    "Two pulses of intensity ν whose phases differ by π − 2u leave a 50:50 beam splitter and the "
    "attenuator with intensity 2νt sin²u.",
    "all phases",
)
def _beam_splitter(proof: Proof) -> None:
    phase, u = symbols("phase u", ANY_SIGN)
    (nu_t,) = symbols("nu_t,")
    amplitude = sum(cos(angle) + I * sin(angle) for angle in (phase, phase + pi - 2 * u))
    intensity = nu_t * amplitude * sympy.conjugate(amplitude) / 2
    proof.equal(intensity, 2 * nu_t * sin(u) ** 2, "the intensity")


@theorem(
    "source.change_of_variables",
    "With sin²u = I cos²(θ/2)/2νt and sin²v = I sin²(θ/2)/2νt, the printed f(θ, I) dθ dI is "
    "(4/π²) du dv. The reference's density is the printed one.",
    _INSIDE,
)
def _change_of_variables(proof: Proof) -> None:
    point = _Point(proof)
    proof.note(point.cos * point.sin)
    shares = point.x, point.y
    jacobian = sympy.Matrix(
        [
            [proof.derivative(share, point.half) / 2, proof.derivative(share, point.mean)]
            for share in shares
        ]
    ).det(method="laplace")
    # d(sin²u) = 2 sin u cos u du, and likewise for v.
    stretch = 4 * proof.sqrt(point.x * point.y) * sympy.prod(proof.sqrt(1 - s) for s in shares)
    proof.equal(point.density, 4 / pi**2 * -jacobian / stretch, "the density in u and v")
    arguments = point.theta, point.mean, point.nu_t, proof.stand_ins["math"], pi
    proof.equal(proof.run(f"{_DENSITY}:density", *arguments), point.density, "the reference's f")


@theorem(
    "source.normalisation",
    "That map takes 0 < I < I*_θ one to one onto the square (0, π/2)², so f integrates to 1. The "
    "trusted core's largest edge is I*_θ/4νt, and it gives half the square probability 1/2.",
    _INSIDE,
)
def _normalisation(proof: Proof) -> None:
    _change_of_variables.derive(proof.case())
    point = _Point(proof)
    greatest = printed.greatest_intensities(point.theta, point.nu_t, point.math)
    for share, limit in zip((point.x, point.y), greatest, strict=True):
        proof.equal(share, point.mean / limit, "I < I*_θ is sin²u < 1 and sin²v < 1")
    proof.equal(2 * point.nu_t * (point.x + point.y), point.mean, "I from u and v")
    proof.equal(point.y / point.x, (point.sin / point.cos) ** 2, "θ from u and v")
    u, v = symbols("u v")
    proof.equal(sympy.integrate(4 / pi**2, (u, 0, pi / 2), (v, 0, pi / 2)), 1, "the total")

    wedges = "verify.checker.passive.wedges"
    edge = proof.run(f"{wedges}:greatest_edge", point.sin / point.cos)
    proof.equal(edge, greatest[0] / (4 * point.nu_t), "the core's largest edge")

    def area_under(curve: Callable[..., object], start: Term, stop: Term, *_: object) -> list[Term]:
        _, height, speed = proof.run(curve, u)
        limits = u, start.expression, stop.expression
        return [proof.term(sympy.integrate(height * speed, limits))]

    # The core picks either of two forms of the sine, so it is enough that they are equal.
    near_peak = proof.run(f"{wedges}:_sine_near_peak", pi / 2 - 2 * v)
    proof.equal(near_peak, sympy.expand_trig(sympy.sin(pi / 2 - 2 * v)), "the core's sine")
    proof.stand_ins["_sine"] = proof.term.sin
    proof.stand_ins["moments_under"] = area_under
    half = proof.run(f"{wedges}:wedge_moments", sympy.S.One, 1, 1, 0)
    proof.equal(half, [sympy.S.Half], "the core's probability of θ < π/2")


@theorem(
    "source.ray_moments",
    "The reference's closed form for the integral of f over I, and its three-term relation for "
    "the higher moments, are antiderivatives of the printed f.",
    f"{_INSIDE}, every order m",
)
def _ray_moments(proof: Proof) -> None:
    point, (m,) = _Point(proof), symbols("m,", NONNEGATIVE)
    share = point.sin**2
    roots = [proof.sqrt(each) for each in proof.run(f"{_DENSITY}:radicands", share, point.level)]
    # The density per unit of level, without its constant 1/π².
    weight = 2 * point.nu_t * pi**2 * point.density

    def by_level(expression: Expr) -> Expr:
        return 2 * point.nu_t * proof.derivative(expression, point.mean)

    def zeroth(level: Expr, *at_level: Expr) -> Expr:
        return proof.run(f"{_DENSITY}:zeroth_moment", share, level, *at_level, math)

    math = proof.stand_ins["math"]
    proof.equal(by_level(zeroth(point.level, *roots)), weight, "the derivative of J_0")
    proof.equal(zeroth(*map(sympy.S, (0, 1, 1))), 0, "J_0 at I = 0")

    weights = proof.run(f"{_DENSITY}:moment_relation", m, share * point.cos**2)
    # Both sides are divided by level^m.
    integrand = sum(each * point.level ** (k - 1) for k, each in enumerate(weights)) * weight
    boundary = 2 * roots[0] * roots[1]
    proof.equal(integrand, m / point.level * boundary + by_level(boundary), "the relation")


@theorem(
    "source.mirror_symmetry",
    "f and I*_θ are unchanged by θ → π − θ, so the two caps mirror each other, and so do the two "
    "halves of a test region.",
    _INSIDE,
)
def _mirror_symmetry(proof: Proof) -> None:
    point = _Point(proof)
    mirrored = pi - point.theta
    density = printed.density(mirrored, point.mean, point.nu_t, point.math)
    proof.show(density, point.density, POSITIVE, "the mirrored density")
    limits = [
        printed.greatest_intensities(t, point.nu_t, point.math) for t in (point.theta, mirrored)
    ]
    proof.equal(limits[0], limits[1][::-1], "the mirrored support")


def theorems() -> tuple[Theorem, ...]:
    return _beam_splitter, _change_of_variables, _normalisation, _mirror_symmetry, _ray_moments
