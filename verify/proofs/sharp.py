"""The sharp analysis: c₀ and c₁ from a general measurement, and the step to the two bounds.

For each photon number, Eve's attack and Bob's detectors together are three positive operators that
add up to 1: the outcomes H and V, and no click. Their first two add up to the click of either
basis. Every formula is a sum over the settings, so two in each basis show the pattern.
"""

from collections.abc import Sequence

import sympy
from sympy import I, Matrix, exp, eye, log

from . import printed
from .domain import ANY_SIGN, NONNEGATIVE, POSITIVE, symbols
from .normal_form import Expr
from .statements import Theorem, theorem
from .ties import Proof

KEY_WEIGHTS, TEST_WEIGHTS = symbols("w:2", ANY_SIGN), symbols("v:2", ANY_SIGN)
KEY_LAMBDAS, LAMBDAS = symbols("key:2", ANY_SIGN), symbols("lambda:2", ANY_SIGN)
S, R = symbols("s r", ANY_SIGN)
KEY_CHANCES = [symbols(f"K{n}_:2", NONNEGATIVE) for n in range(2)]
"""K_{j,n} as [n][j]."""
TEST_CHANCES = [symbols(f"T{n}_:2", NONNEGATIVE) for n in range(2)]
COUNTS = symbols("M:2 m:2", NONNEGATIVE)
ROUNDS, SCALE, SURPRISE = symbols("N t L")
TWO_SETTINGS = "two settings in each basis, any weights"

RIGHT, LEFT = sympy.diag(1, 0), sympy.diag(0, 1)
HORIZONTAL, VERTICAL = Matrix([[1, 1], [1, 1]]) / 2, Matrix([[1, -1], [-1, 1]]) / 2


def _staked(weights: Sequence[Expr], chances: Sequence[Expr], bonus: Expr = 0) -> Expr:
    """What events with these scores and probabilities add to the mean of e^W, beyond 1."""
    return sum((exp(w + bonus) - 1) * chance for w, chance in zip(weights, chances, strict=True))


def vacuum_term() -> Expr:
    """c₀ is its positive part."""
    key, test = _staked(KEY_WEIGHTS, KEY_CHANCES[0]), _staked(TEST_WEIGHTS, TEST_CHANCES[0])
    return key + test / 2


def corners() -> tuple[Expr, Expr]:
    """A(s) + B(−) and A(s + r) + B(+). c₁ is the largest of them and 0."""

    def corner(bonus: Expr, sign: int) -> Expr:
        pairs = zip(TEST_CHANCES[1], LAMBDAS, strict=True)
        errors = [chance * (1 + sign * lam) / 2 for chance, lam in pairs]
        return _staked(KEY_WEIGHTS, KEY_CHANCES[1], bonus) + _staked(TEST_WEIGHTS, errors)

    return corner(S, -1), corner(S + R, 1)


def _winnings() -> Expr:
    return sum(w * count for w, count in zip(KEY_WEIGHTS + TEST_WEIGHTS, COUNTS, strict=True))


def bounds(singles_drift: Expr, phase_drift: Expr) -> tuple[Expr, Expr]:
    """S/t and −S/t: the bounds on M₁ and m_ph, before their clips."""
    singles, phase = (
        _winnings() - ROUNDS * log(1 + c) - SURPRISE for c in (singles_drift, phase_drift)
    )
    return singles / SCALE, -phase / SCALE


def _is_the_maximum(
    proof: Proof, mean: Expr, chances: Sequence[Expr], values: Sequence[Expr]
) -> None:
    """The mean is at most any number that none of the values exceeds, as it is their mixture."""
    ceiling = symbols("c", ANY_SIGN)
    gaps = [proof.assume(ceiling - value, NONNEGATIVE) for value in values]
    witness = sum(chance * gap for chance, gap in zip(chances, gaps, strict=True))
    proof.show(ceiling - mean, witness, NONNEGATIVE, "no measurement does better")


@theorem(
    "sharp.vacuum",
    "The most that the vacuum adds to the mean of e^W is c₀, and a measurement attains it.",
    f"{TWO_SETTINGS}, any measurement and attack",
)
def _vacuum(proof: Proof) -> None:
    def mean(says_h: Expr, says_v: Expr) -> Expr:
        clicks = [chance * (says_h + says_v) for chance in KEY_CHANCES[0]]
        # H and V are sent equally often, and their vacua are the same state.
        errors = [chance / 2 * says_v + chance / 2 * says_h for chance in TEST_CHANCES[0]]
        return _staked(KEY_WEIGHTS, clicks) + _staked(TEST_WEIGHTS, errors)

    h, v = symbols("h v", NONNEGATIVE)
    values = 0, vacuum_term()
    _is_the_maximum(proof, mean(h, v), [proof.assume(1 - h - v, NONNEGATIVE), h + v], values)
    proof.equal([mean(0, 0), mean(1, 0)], values, "never and always clicking")


def _single_photon_mean(says_h: Matrix, says_v: Matrix) -> Expr:
    def chance(on_h: Matrix, on_v: Matrix, sent_h: Matrix, sent_v: Matrix) -> Expr:
        return sympy.expand((on_h * sent_h + on_v * sent_v).trace() / 2)

    click = says_h + says_v
    # By states.entanglement, the virtual protocol sends the ideal |H⟩ or |V⟩ in every setting.
    phase_error = chance(says_v, says_h, HORIZONTAL, VERTICAL)
    right = []
    for sent, lam in zip(KEY_CHANCES[1], KEY_LAMBDAS, strict=True):
        caps = printed.key_state(lam, RIGHT, LEFT), printed.key_state(lam, LEFT, RIGHT)
        right.append(sent * (chance(click, click, *caps) - phase_error))
    wrong = [sent * phase_error for sent in KEY_CHANCES[1]]
    errors = [
        sent
        * chance(
            says_v, says_h, *(printed.test_state(lam, x, eye(2)) for x in (HORIZONTAL, VERTICAL))
        )
        for sent, lam in zip(TEST_CHANCES[1], LAMBDAS, strict=True)
    ]
    key = _staked(KEY_WEIGHTS, right, S) + _staked(KEY_WEIGHTS, wrong, S + R)
    return key + _staked(TEST_WEIGHTS, errors)


@theorem(
    "sharp.single_photons",
    "The most that single photons add to the mean of e^W is c₁. Blocking them, measuring H and V, "
    "or swapping those two outcomes attains it.",
    f"{TWO_SETTINGS}, any s, r and λ, any measurement and attack",
)
def _single_photons(proof: Proof) -> None:
    # Any Hermitian operator. A positive one has no negative mean in |H⟩ or in |V⟩.
    def outcome(name: str) -> tuple[Matrix, Expr, Expr]:
        in_h, in_v = symbols(f"{name}_h {name}_v", NONNEGATIVE)
        x, y = symbols(f"{name}_x {name}_y", ANY_SIGN)
        return in_h * HORIZONTAL + in_v * VERTICAL + Matrix([[x, -I * y], [I * y, -x]]), in_h, in_v

    (says_h, hh, hv), (says_v, vh, vv) = outcome("h"), outcome("v")
    silent = [proof.assume(1 - clicks, NONNEGATIVE) for clicks in (hh + vh, hv + vv)]
    chances = [sum(silent) / 2, (hh + vv) / 2, (vh + hv) / 2]
    values = 0, *corners()
    _is_the_maximum(proof, _single_photon_mean(says_h, says_v), chances, values)
    extremes = (sympy.zeros(2), sympy.zeros(2)), (HORIZONTAL, VERTICAL), (VERTICAL, HORIZONTAL)
    proof.equal([_single_photon_mean(*each) for each in extremes], values, "the three corners")


@theorem(
    "sharp.bounds",
    "Where the inequality holds with s = −t and r = 0, M₁ ≥ S/t. Where it holds with s = 0 and "
    "r = t, m_ph ≤ −S/t. If both do, the ratio of the bounds is at least m_ph/M₁.",
    f"{TWO_SETTINGS}, t > 0, c ≥ 0, any counts; a positive bound on M₁ for the ratio",
)
def _bounds(proof: Proof) -> None:
    singles, errors, c = symbols("M_1 m_ph c", NONNEGATIVE)

    def slack(s: Expr, r: Expr) -> Expr:
        score = _winnings() + s * singles + r * errors
        return proof.assume(ROUNDS * log(1 + c) + SURPRISE - score, NONNEGATIVE)

    lower, upper = bounds(c, c)
    proof.show(singles - lower, slack(-SCALE, 0) / SCALE, NONNEGATIVE, "the bound on M₁")
    proof.show(upper - errors, slack(0, SCALE) / SCALE, NONNEGATIVE, "the bound on m_ph")

    least, (spare, excess) = symbols("least", POSITIVE), symbols("spare excess", NONNEGATIVE)
    gap = (errors + excess) / least - errors / (least + spare)
    witness = excess / least + errors * spare / (least * (least + spare))
    proof.case().show(gap, witness, NONNEGATIVE, "the ratio")


def theorems() -> tuple[Theorem, ...]:
    return _vacuum, _single_photons, _bounds
