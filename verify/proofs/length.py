"""The sampling terms, the failure budget and the constant in the key length."""

from types import SimpleNamespace

import sympy
from sympy import exp, log

from . import printed
from .domain import symbols
from .normal_form import Expr
from .statements import Theorem, theorem
from .ties import Proof

_PASSIVE, _DECOY = "verify.checker.passive.length", "verify.checker.decoy"


def _log2(value: Expr) -> Expr:
    return log(value) / log(2)


@theorem(
    "length.constant",
    "log₂(1/(2 ε_cor ε_PA² δ)) is the sum of log₂(2/ε_cor) for the verification tag, log₂(1/δ) for "
    "the chain rule and log₂(1/(4 ε_PA²)) for hashing. Each computation's function "
    "for the constant returns it.",
    "ε_cor, ε_PA, δ > 0",
)
def _constant(proof: Proof) -> None:
    cor, pa, delta = epsilons = symbols("cor pa delta")
    constant = printed.length_constant(cor, pa, delta, _log2)
    proof.equal(sum(printed.length_costs(cor, pa, delta, _log2)), constant, "the three costs")
    fast = proof.run("numerics.forms:passive_constant", *(_log2(1 / each) for each in epsilons))
    proof.equal(fast, constant, "the fast path")
    for path in (
        "reference.passive.length:security_cost_argument",
        "verify.checker.passive.experiment:length_constant",
    ):
        proof.equal(_log2(proof.run(path, *epsilons)), constant, path)


@theorem(
    "length.failure_budget",
    "Two direct Kato bounds per setting, the core's four reverse bounds and Serfling's add up to "
    "ε[2(d_key + d_test) + 5], which is ε_PE in the reference and in the trusted core.",
    "any ε and numbers of settings",
)
def _failure_budget(proof: Proof) -> None:
    epsilon, keys, tests = symbols("epsilon d_key d_test")
    total = printed.estimation_failure(epsilon, keys, tests)
    reverse = len(proof.constant(f"{_PASSIVE}:_REVERSE_BOUNDS"))
    proof.equal((2 * keys + 2 * tests + reverse + 1) * epsilon, total, "the union bound")
    found = proof.run("reference.passive.length:estimation_failure", epsilon, keys, tests)
    proof.equal(found, total, "the reference")

    proof.stand_ins["len"] = proof.term
    run = SimpleNamespace(
        source=SimpleNamespace(key_intervals=keys, test_intervals=tests),
    )
    uses = proof.code(f"{_PASSIVE}:uses_of_epsilon")(run)
    proof.equal(epsilon * uses.expression, total, "the trusted core")


@theorem(
    "length.serfling",
    "Each computation's function for Υ(x, y, ε) is the printed one.",
    "x, y > 0, 0 < ε < 1",
)
def _serfling(proof: Proof) -> None:
    x, y, logarithm = (root**2 for root in symbols("x y logarithm"))
    proof.root(x + y)
    proof.root(y + 1)
    found = [
        proof.run("numerics.sampling:serfling", x, y, logarithm),
        proof.run("reference.sampling:serfling", x, y, logarithm, proof.stand_ins["math"]),
        proof.run(f"{_PASSIVE}:serfling_deviation", x, y, exp(-logarithm)),
    ]
    proof.equal(found, [printed.serfling(x, y, -logarithm, proof.sqrt)] * 3, "Υ")


@theorem(
    "length.active_constant",
    "Each computation's function for the active constant is 6 log₂(C/ε_sec) + log₂(2/ε_cor).",
    "C, ε_sec, ε_cor > 0",
)
def _active_constant(proof: Proof) -> None:
    parts, sec, cor = symbols("C sec cor")
    budget = proof.code(f"{_DECOY}.parts:equal_shares")(*proof.terms([sec, cor, parts]))
    found = [
        proof.run("numerics.forms:active_constant", _log2(parts / sec), _log2(1 / cor)),
        _log2(proof.run("reference.active.budget:security_cost_argument", parts, sec, cor)),
        budget.constant_bits.expression,
    ]
    proof.equal(found, [printed.active_constant(parts, sec, cor, _log2)] * 3, "the constant")


@theorem(
    "length.active_sampling",
    "All three computations of the active analyses evaluate the printed phase error b + γ.",
    "c, d > 0, 0 < b < 1/2, γ's logarithm positive, b + γ < 1/2",
)
def _active_sampling(proof: Proof) -> None:
    errors, slack, d, odds = symbols("v slack d odds")
    c = 2 * errors + slack
    b = errors / c
    square = printed.gamma_squared(b, c, d, odds, log)
    proof.note(1 / c)
    proof.note(errors + slack)
    proof.note((errors + slack) / c)
    proof.note((c + d) * c / (errors + slack))
    proof.note(errors * (errors + slack) / c**2)
    logarithm = proof.assume(square * log(2) ** 2 * c * d / ((c + d) * (1 - b) * b))
    root = proof.root(logarithm * (c + d) * (errors + slack) * errors * c * d)
    proof.note(root / c**2)
    phase_error = b + proof.sqrt(square)
    proof.assume(sympy.S.Half - phase_error)
    # The logarithm is positive exactly if this is.
    proof.assume((c + d) * odds**2 / (c * d * (1 - b) * b) - 1)
    found = [
        proof.run("numerics.sampling:sampled_phase_error", errors, c, d, log(odds)),
        proof.run("reference.active.sampling:gamma_phase_error", errors, c, d, odds),
        proof.run(f"{_DECOY}.sampling:gamma_phase_error", c, d, errors, 1 / odds),
    ]
    proof.equal(found, [phase_error] * 3, "b + γ")


def theorems() -> tuple[Theorem, ...]:
    return _constant, _failure_budget, _serfling, _active_constant, _active_sampling
