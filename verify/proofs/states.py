"""The n-photon states of the regions, the λ factors and the entanglement-based picture.

A region's average is linear, so it is enough to know the moments
⟨e^−I Iⁿ/n! cos^(2n−i)(θ/2) sin^i(θ/2)⟩ over its northern half. They are free positive symbols.
"""

from functools import cache
from math import factorial

import sympy
from sympy import I, Matrix, cos, eye, kronecker_product, pi, sin

from . import printed
from .domain import ANY_SIGN, NONNEGATIVE, Domain, symbols
from .normal_form import Expr, Unproved
from .statements import Theorem, theorem
from .ties import Proof

MOST_PHOTONS = 4
ANY_REGION = "any interval, νt, Δθ′, Δθ and Δφ"

_COS, _SIN, _PHASE, WIDTH = symbols("c s phase width")
_R, _L = Matrix([1, 0]), Matrix([0, 1])
_H, _V = (_R + _L) / sympy.sqrt(2), (_R - _L) / sympy.sqrt(2)
_AZIMUTHS = {"R": (0, pi), "L": (0, pi), "H": (0, WIDTH), "V": (pi, WIDTH)}


def _projector(ket: Matrix) -> Matrix:
    return ket * ket.T


def moments_of(n: int) -> list[Expr]:
    return list(symbols(f"m{n}_:{2 * n + 1}"))


def photon_weight(n: int) -> Expr:
    """⟨e^−I Iⁿ/n!⟩, from 1 = (cos² + sin²)ⁿ."""
    return _averaged(n, (_COS**2 + _SIN**2) ** n)


def _averaged(n: int, form: Expr, south: bool = False) -> Expr:
    """The average of a form of degree 2n in cos(θ/2) and sin(θ/2)."""
    moments = moments_of(n)[::-1] if south else moments_of(n)
    polynomial = sympy.Poly(form, _COS, _SIN)
    if any(sum(powers) != 2 * n for powers in polynomial.monoms()):
        raise Unproved(f"a term of the {n}-photon state has the wrong degree")
    return sum(factor * moments[powers[1]] for powers, factor in polynomial.terms())


@cache
def _phase_mean(harmonic: int, region: str) -> Expr:
    """The mean of e^(i·harmonic·φ) over the region."""
    (centre, width), phi = _AZIMUTHS[region], symbols("phi", ANY_SIGN)
    integral = (sin(harmonic * phi) - I * cos(harmonic * phi)) / harmonic if harmonic else phi
    Domain().equal(integral.diff(phi), cos(harmonic * phi) + I * sin(harmonic * phi), "∫ dφ")
    ends = [integral.subs(phi, sympy.expand(centre + end)).expand() for end in (width, -width)]
    return (ends[0] - ends[1]) / (2 * width)


def _amplitudes(n: int) -> list[Expr]:
    """The printed |n⟩ in the basis |n − k, k⟩, with _PHASE for e^(iφ)."""
    modes = symbols("right left")
    state = sympy.Poly(printed.fock_state(n, _COS, _PHASE * _SIN, modes, sympy), *modes)
    norms = (sympy.sqrt(factorial(n - k) * factorial(k)) for k in range(n + 1))
    return [state.coeff_monomial((n - k, k)) * norm for k, norm in enumerate(norms)]


def printed_state(n: int, region: str) -> Matrix:
    """σ_n of a region, by averaging the printed projector."""
    if region == "key":
        return (printed_state(n, "R") + printed_state(n, "L")) / 2
    sides = {"R": [False], "L": [True]}.get(region, [False, True])
    real = [amplitude.subs(_PHASE, 1) for amplitude in _amplitudes(n)]
    harmonics = [sympy.degree(amplitude, _PHASE) for amplitude in _amplitudes(n)]

    def entry(j: int, k: int) -> Expr:
        polar = sum(_averaged(n, real[j] * real[k], south) for south in sides) / len(sides)
        return polar * _phase_mean(harmonics[j] - harmonics[k], region) / photon_weight(n)

    return Matrix(n + 1, n + 1, entry)


def printed_lambdas() -> tuple[Expr, Expr]:
    """The printed λ^key and λ^test, with cos θ and sin θ in half angles."""
    mean_cosine = (_phase_mean(1, "H") + _phase_mean(-1, "H")) / 2
    key, test = _averaged(1, _COS**2 - _SIN**2), _averaged(1, 2 * _SIN * _COS) * mean_cosine
    return key / photon_weight(1), test / photon_weight(1)


@theorem(
    "states.fock_norm",
    "With 1/√(n!), the n-photon state has norm 1.",
    f"all θ and φ, n ≤ {2 * MOST_PHOTONS}",
)
def _fock_norm(proof: Proof) -> None:
    half, phi = symbols("half phi", ANY_SIGN)
    point = {_COS: cos(half), _SIN: sin(half), _PHASE: cos(phi) + I * sin(phi)}
    conjugate = point | {_PHASE: cos(phi) - I * sin(phi)}
    for n in range(2 * MOST_PHOTONS + 1):
        norm = sum(each.xreplace(point) * each.xreplace(conjugate) for each in _amplitudes(n))
        proof.equal(norm, 1, f"the norm for n = {n}")


@theorem(
    "states.single_photons",
    "The single-photon states of R, L, H and V have the printed depolarising forms, with the "
    "printed λ^key and λ^test. In each basis they average to 1/2.",
    ANY_REGION,
)
def _single_photons(proof: Proof) -> None:
    key, test = printed_lambdas()
    states = {region: printed_state(1, region) for region in "RLHV"}
    right, left = _projector(_R), _projector(_L)
    proof.equal(states["R"], printed.key_state(key, right, left), "σ^R")
    proof.equal(states["L"], printed.key_state(key, left, right), "σ^L")
    proof.equal(states["H"], printed.test_state(test, _projector(_H), eye(2)), "σ^H")
    proof.equal(states["V"], printed.test_state(test, _projector(_V), eye(2)), "σ^V")
    for first, second in ("RL", "HV"):
        proof.equal(states[first] + states[second], eye(2), "the basis's average")


@theorem(
    "states.noise_suppression",
    "A test setting's single-photon error is λ e_ideal + (1 − λ) y/2, and two test settings' "
    "single-photon states are |λ_j − λ_k|/2 apart in trace distance.",
    "any λ, any measurement and attack",
)
def _noise_suppression(proof: Proof) -> None:
    lam, other = symbols("lambda other", ANY_SIGN)
    says_h, says_v = (Matrix(2, 2, sympy.symbols(f"{name}:4")) for name in "hv")

    def states(factor: Expr) -> list[Matrix]:
        return [printed.test_state(factor, _projector(ket), eye(2)) for ket in (_H, _V)]

    def error(sent_h: Matrix, sent_v: Matrix) -> Expr:
        return (says_v * sent_h + says_h * sent_v).trace() / 2

    ideal, single_yield = error(_projector(_H), _projector(_V)), (says_h + says_v).trace() / 2
    proof.equal(error(*states(lam)), printed.mixed_error(lam, ideal, single_yield), "the error")
    difference = states(lam)[0] - states(other)[0]
    proof.equal(difference**2, ((lam - other) / 2) ** 2 * eye(2), "the difference's modulus")


@theorem(
    "states.entanglement",
    "The purified key states reduce to σ^R and σ^L, and |Ψ⟩ regroups into "
    "(|H⟩|β+⟩|H⟩ + |V⟩|β−⟩|V⟩)/√2 with unit vectors |β±⟩.",
    "−1 ≤ λ ≤ 1",
)
def _entanglement(proof: Proof) -> None:
    lam = symbols("lambda", ANY_SIGN)
    for sign in (1, -1):
        proof.root(proof.assume(1 + sign * lam, NONNEGATIVE))
    plus, minus = (Matrix(printed.shield_state(lam, sign, proof.sqrt)) for sign in (1, -1))
    whole = sympy.zeros(8, 1)
    for wanted, other in ((_R, _L), (_L, _R)):
        # One row for each state of the shield.
        purified = Matrix([plus[0] * wanted.T, plus[1] * other.T])
        reduced = printed.key_state(lam, _projector(wanted), _projector(other))
        proof.equal(purified.T * purified, reduced, "the state without its shield")
        whole += kronecker_product(wanted, purified.reshape(4, 1))
    regrouped = kronecker_product(_H, plus, _H) + kronecker_product(_V, minus, _V)
    proof.equal(whole, regrouped, "the regrouping")
    proof.equal([plus.dot(plus), minus.dot(minus)], [1, 1], "the shield states' norms")


def theorems() -> tuple[Theorem, ...]:
    return _fock_norm, _single_photons, _noise_suppression, _entanglement
