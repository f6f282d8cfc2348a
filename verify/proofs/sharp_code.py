"""The three computations evaluate the c₀, c₁ and the two bounds that sharp.py derives."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import sympy

from . import printed
from .domain import symbols
from .normal_form import Expr
from .sharp import (
    COUNTS,
    HORIZONTAL,
    KEY_CHANCES,
    KEY_LAMBDAS,
    KEY_WEIGHTS,
    LAMBDAS,
    LEFT,
    RIGHT,
    ROUNDS,
    SCALE,
    SURPRISE,
    TEST_CHANCES,
    TEST_WEIGHTS,
    TWO_SETTINGS,
    R,
    S,
    bounds,
    corners,
    vacuum_term,
)
from .stand_ins import Term, expression_of
from .statements import Theorem, theorem
from .ties import Proof

_FAST, _REFERENCE, _CORE = "numerics.sharp", "reference.sharp", "verify.checker.sharp"
_LARGEST = sympy.Function("largest", real=True)
_SHARE = symbols("q")
_WITHOUT_MULTIPHOTONS = f"{TWO_SETTINGS}, any s, r and λ, no pulse of several photons"


def _largest(*values: object) -> Expr:
    """A maximum left undecided, in a form that depends on neither order nor nesting."""
    rivals: set[Expr] = set()
    for value in map(expression_of, values):
        rivals |= set(value.args) if value.func == _LARGEST else {sympy.expand(value)}
    return _LARGEST(*sympy.ordered(rivals))


def _leave_maxima_undecided(proof: Proof) -> None:
    """Then one run of the code covers all its cases."""

    def larger(first: object, second: object) -> Term:
        return proof.term(_largest(first, second))

    proof.term.max = larger  # type: ignore[method-assign, assignment]
    proof.stand_ins["max"] = larger


def _no_magnitude(value: Any) -> Any:
    """For `abs`, which the fast path needs only to estimate its rounding."""
    return 0 * value


def _scores(proof: Proof) -> SimpleNamespace:
    key, test, scale = proof.terms([list(KEY_WEIGHTS), list(TEST_WEIGHTS), SCALE])
    return SimpleNamespace(key=key, test=test, scale=scale)


def _by_setting(chances: list[Expr], share: Expr = 1) -> list[list[Expr]]:
    return [[chance / share for chance in setting] for setting in zip(*chances, strict=True)]


def _drift() -> Expr:
    return _largest(0, vacuum_term()) + _largest(0, *corners())


@theorem(
    "sharp.fast_drift",
    "The fast path forms the three numbers that c₀ and c₁ are the largest of, besides 0.",
    _WITHOUT_MULTIPHOTONS,
)
def _fast_drift(proof: Proof) -> None:
    def array(values: list[Any]) -> Any:
        return np.array(proof.terms(values), dtype=object)

    def basis(chances: list[Expr]) -> SimpleNamespace:
        masses = array(_by_setting(chances))
        return SimpleNamespace(settings=[0, 1], masses=masses, tails=np.zeros(2))

    emission = SimpleNamespace(
        key=basis(KEY_CHANCES),
        test=basis(TEST_CHANCES),
        key_spectra=np.zeros((2, 2, 2)),
        test_noise=array([1 - lam for lam in LAMBDAS]),
    )
    proof.stand_ins["abs"] = _no_magnitude
    proof.stand_ins["_error_spectra"] = lambda *_: np.zeros((2, 0))
    goal, weights = array([S / SCALE, (S + R) / SCALE]), array([*KEY_WEIGHTS, *TEST_WEIGHTS])
    bet = SimpleNamespace(goal=goal, scale=proof.term(SCALE), weights=weights)
    values = proof.code(f"{_FAST}.inequality:drift_terms")(emission, bet).values
    proof.equal(list(map(expression_of, values[:3])), [*corners(), vacuum_term()], "the terms")


@theorem("sharp.reference_drift", "The reference's c is c₀ + c₁.", _WITHOUT_MULTIPHOTONS)
def _reference_drift(proof: Proof) -> None:
    _leave_maxima_undecided(proof)
    proof.stand_ins["_clipped"] = lambda value, _: value.max(0)
    proof.stand_ins["lambda_test"] = lambda region, _: region.lam
    mass = symbols("mass")

    def regions(chances: list[Expr], share: Expr) -> list[SimpleNamespace]:
        statistics = proof.terms(_by_setting(chances, share * mass))
        return [
            SimpleNamespace(probability=proof.term(mass), photon_statistics=p, tail=0, lam=lam)
            for p, lam in zip(statistics, proof.terms(list(LAMBDAS)), strict=True)
        ]

    found = SimpleNamespace(
        key=regions(KEY_CHANCES, 1 - _SHARE), test=regions(TEST_CHANCES, _SHARE)
    )
    options = SimpleNamespace(photon_cutoff=1)
    run = SimpleNamespace(source=None, test_probability=proof.term(_SHARE), analysis=options)
    c = proof.run(f"{_REFERENCE}.drift:drift", run, found, _scores(proof), S, R)
    proof.equal(c, _drift(), "c")


@theorem("sharp.core_drift", "The trusted core's c is c₀ + c₁.", _WITHOUT_MULTIPHOTONS)
def _core_drift(proof: Proof) -> None:
    _leave_maxima_undecided(proof)

    def basis(chances: list[Expr], states: list[Expr]) -> object:
        # A block is over one of the basis's two regions, and leaves out Bob's choice.
        masses = _by_setting(chances, 2 * _SHARE)
        settings = [
            SimpleNamespace(
                blocks=proof.terms([[[vacuum]], (single * state).tolist()]), tail=0, probability=1
            )
            for (vacuum, single), state in zip(masses, states, strict=True)
        ]
        return proof.code(f"{_CORE}.drift:Basis")(settings, proof.term(_SHARE))

    caps = [printed.key_state(lam, RIGHT, LEFT) for lam in KEY_LAMBDAS]
    stripes = [printed.test_state(lam, HORIZONTAL, sympy.eye(2)) for lam in LAMBDAS]
    bases = basis(KEY_CHANCES, caps), basis(TEST_CHANCES, stripes)
    proof.equal(proof.run(f"{_CORE}.drift:drift", *bases, _scores(proof), S, R, 1), _drift(), "c")


@theorem(
    "sharp.code_bounds",
    "From c, all three computations form S/t. The engines turn it into the two bounds, and use "
    "(s, r) = (−t, 0) for the first and (0, t) for the second.",
    f"{TWO_SETTINGS}, t > 0, c > 0, any counts",
)
def _code_bounds(proof: Proof) -> None:
    scores, counts, c = _scores(proof), proof.terms(list(COUNTS)), symbols("c")
    wanted, bonuses = bounds(c, c), [(-SCALE, 0), (0, SCALE)]

    bet = SimpleNamespace(scores=scores, drift=proof.terms(c))
    tally = SimpleNamespace(in_one_row=counts)
    found = proof.run(f"{_CORE}.drift:excess", bet, tally, ROUNDS, SURPRISE)
    proof.equal(found, wanted[0], "the trusted core")

    module, tally = f"{_REFERENCE}.bounds", SimpleNamespace(key=counts[:2], shells=counts[2:])
    proof.equal(proof.run(f"{module}:bonuses", SCALE, SCALE), bonuses, "the reference's s and r")
    surplus = sum(proof.run(f"{module}:surplus_terms", scores, tally, ROUNDS, c, SURPRISE))
    found = [proof.run(f"{module}:solved", surplus, *bonus) for bonus in bonuses]
    proof.equal(found, wanted, "the reference")

    goals = []

    def drift_of(_: object, bet: Any) -> SimpleNamespace:
        goals.append((bet.goal.right * SCALE, (bet.goal.wrong - bet.goal.right) * SCALE))
        return SimpleNamespace(value=proof.term(c), error=0)

    proof.stand_ins |= {"drift_of": drift_of, "abs": _no_magnitude}
    bets = proof.code(f"{_FAST}.length:_bets")(SimpleNamespace(singles=scores, phase=scores))
    found = proof.run(
        f"{_FAST}.inequality:bounds_of", None, bets, np.array(counts), ROUNDS, SURPRISE
    )
    proof.equal(goals, bonuses, "the fast path's s and r")
    proof.equal([value for value, _ in found[1:]], wanted, "the fast path")


def theorems() -> tuple[Theorem, ...]:
    return _fast_drift, _reference_drift, _core_drift, _code_bounds
