"""The three computations form the printed states from a region's moments."""

from math import factorial
from types import SimpleNamespace

import numpy as np
from sympy import Matrix

from .domain import symbols
from .normal_form import Expr
from .stand_ins import Table, Term, expression_of
from .statements import Theorem, theorem
from .states import (
    ANY_REGION,
    MOST_PHOTONS,
    WIDTH,
    moments_of,
    photon_weight,
    printed_lambdas,
    printed_state,
)
from .ties import Proof

_CORE = "verify.checker.passive"


@theorem(
    "states.fast",
    "From its rays' weights, the fast path forms the printed σ^R, and the printed polar moments "
    "of σ^H as departures from those of |H⟩.",
    f"a region of any two rays with 0 < θ < π, n ≤ {MOST_PHOTONS}",
)
def _fast(proof: Proof) -> None:
    cosines, numbers = symbols("c:2"), range(MOST_PHOTONS + 1)
    rays = [(c, proof.root(proof.assume(1 - c**2))) for c in cosines]
    for _, s in rays:
        for power in (2, -1, -2):
            proof.note(s**power)
    weights = [symbols(f"w{n}_:2") for n in numbers]
    for pair in weights:
        proof.note(sum(pair))
    share, cosine, photons = (
        np.array(proof.terms(values))
        for values in (
            [s**2 for _, s in rays],
            [c**2 - s**2 for c, s in rays],
            list(map(list, weights)),
        )
    )
    module, starts = "numerics.passive.states", np.array([0])
    diagonals = proof.code(f"{module}:cap_diagonals")(share, photons, starts)
    (departures,) = proof.code(f"{module}:stripe_departures")(share, cosine, photons, starts)
    for n in numbers:
        moments = [
            sum(w * c ** (2 * n - i) * s**i for w, (c, s) in zip(weights[n], rays, strict=True))
            for i in range(2 * n + 1)
        ]
        state = printed_state(n, "R").xreplace(dict(zip(moments_of(n), moments, strict=True)))
        for k in range(n + 1):
            proof.equal(expression_of(diagonals[n, k, 0]), state[k, k], f"σ_{n} of R")
            mean = 2**n * (moments[n - k] + moments[n + k]) / (2 * sum(weights[n]))
            proof.equal(expression_of(departures[n, k]), mean - 1, f"the moments of σ_{n} of H")


@theorem(
    "states.reference",
    "From a region's moments, the reference forms the printed λ factors and Fock matrices.",
    f"{ANY_REGION}, n ≤ {MOST_PHOTONS}",
)
def _reference(proof: Proof) -> None:
    numbers = range(MOST_PHOTONS + 1)
    source = SimpleNamespace(test_phi=proof.term(WIDTH))
    averages = SimpleNamespace(
        photon_statistics=proof.terms([photon_weight(n) for n in numbers]),
        polarisation=proof.terms([moments_of(n) for n in numbers]),
    )
    key = proof.run("reference.passive.source:lambda_key", averages)
    test = proof.run("reference.passive.source:lambda_test", averages, source)
    proof.equal((key, test), printed_lambdas(), "the λ factors")
    for region in ("R", "L", "key", "H", "V"):
        for n in numbers:
            found = proof.run("reference.passive.states:state", source, region, averages, n)
            proof.case().equal(Matrix(found), printed_state(n, region), f"σ_{n} of {region}")


@theorem(
    "states.core",
    "From a region's moments in sin²u and sin²v, the trusted core forms the printed photon "
    "statistics, λ factors and Fock matrices.",
    f"{ANY_REGION}, n ≤ {MOST_PHOTONS}",
)
def _core(proof: Proof) -> None:
    scale, probability = symbols("scale probability")
    for name, lam, width in zip(("key", "H"), printed_lambdas(), (None, WIDTH), strict=True):

        def moment(n: int, i: int, both_sides: bool = name == "H") -> Expr:
            """⟨e^−I x^(n − i/2) y^(i/2)⟩, where (x, y) = I (cos², sin²)(θ/2) / 2νt."""
            north, south = moments_of(n)[i], moments_of(n)[-1 - i]
            return ((north + south) / 2 if both_sides else north) * factorial(n) / scale**n

        def damped(_: object, parity: int, rate_x: Term, rate_y: Term, rows: int) -> Table:
            proof.equal([rate_x.expression, rate_y.expression], [scale, scale], "the factor e^−I")
            entries = [
                [moment(i + j + parity, 2 * j + parity) for j in range(rows)] for i in range(rows)
            ]
            return Table(proof.terms(entries))

        kind = type("Region", (proof.code(f"{_CORE}.source:Region"),), {"damped": damped})
        region = kind([Table([[proof.term(probability)]])], *proof.terms([scale, width]))
        found = proof.code(f"{_CORE}.states:setting")(region, MOST_PHOTONS)
        proof.equal(found.lambda_factor.expression, lam, f"λ of {name}")
        for n in range(MOST_PHOTONS + 1):
            chance = found.photon_statistics[n].expression
            proof.case().equal(chance, photon_weight(n) / probability, f"p_{n} of {name}")
            entries = [entry.expression for entry in found.states[n].entries()]
            proof.case().equal(entries, printed_state(n, name), f"σ_{n} of {name}")


def theorems() -> tuple[Theorem, ...]:
    return _fast, _reference, _core
