"""The functions that belong to no one analysis: the entropy and Kato's bounds."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import cast

from flint import arb

from qkdcert.verify.checker.balls import ball, binary_entropy, log2
from qkdcert.verify.checker.passive.kato import KAPPA, kato_bound, tangent

from ..vectors.sets import HIGHER, LOWER, Signature, Vector
from .definitions import Faults, Function, Knobs, Truth, marks, to_digits
from .symptoms import Symptom, off_by_at_most

FAULTS = {
    "entropy_ln": "h() uses ln in place of log2",
    "entropy_log10": "h() uses log10 in place of log2",
    "entropy_one_term": "h() leaves out the term -(1 - x) log2(1 - x)",
    "entropy_ends": "h(0) or h(1) is not taken as 0, so 0 log 0 gives NaN or an error",
    "epsilon_log10": "log10(1/epsilon) stands in place of ln(1/epsilon)",
    "epsilon_log2": "log2(1/epsilon) stands in place of ln(1/epsilon)",
    "guess_from_data": "Kato's guess is taken from the observed data, which voids the bound",
    "kato_deviation_sign": "Kato's deviation is added where it is to be subtracted, or the reverse",
    "kato_a_sign": "the sign of Kato's a is flipped in the bound",
    "kato_constraint_sign": "the sign of 4a/(3 sqrt N) in Kato's constraint is flipped",
    "kato_a_zero": "Kato's a is 0, which is the Azuma-Hoeffding bound",
    "kato_direct_for_reverse": "a direct Kato bound stands in place of the reverse one",
    "kato_unclipped": "a Kato bound is not clipped to [0, N]",
    "kato_cancellation": "b - a or b + a cancels in floating point; divide b^2 - a^2 by the other",
    "kato_pole": "a reverse Kato bound meets a's pole or clamp, near guess = 4/9 ln(1/epsilon)",
    "kato_ends": "a Kato bound gives NaN or an exception at a value or guess of 0 or N",
    "integer_overflow": "N^2 overflows a 64-bit integer; take N as a float",
}


def _rounds(vector: Vector) -> int:
    return cast(int, vector.inputs["rounds"])


def _overflows(vector: Vector, answer: float | None, expected: float) -> bool:
    """A wrapped product spoils a, which moves the bound by the order of √N unless a clip hides it.
    At a guess of N/2, that product is multiplied by 0."""
    rounds = _rounds(vector)
    if answer is None or answer == 0 or vector.inputs["guess"] == rounds / 2:
        return True
    return abs(answer - expected) > math.sqrt(rounds) / 1000


SYMPTOMS: dict[str, Symptom] = {
    # The terms that cancel are a few times N, and each is rounded a few times.
    "kato_cancellation": off_by_at_most(lambda vector: _rounds(vector) * 2**-48),
    "integer_overflow": Symptom(_overflows, is_certain=True),
}

# 1 − x is rounded by 1e-16, which the textbook formula for h passes on.
_LEAST_ENTROPY_SCALE = Fraction(1, 10**6)


def _entropy_faults(x: Fraction) -> Faults:
    if x in (0, 1):
        return marks(entropy_ends=True)
    entropy = binary_entropy(ball(x))
    return {
        "entropy_ln": entropy * arb.const_log2(),
        "entropy_log10": entropy / log2(arb(10)),
        "entropy_one_term": -ball(x) * log2(ball(x)),
    }


_ENTROPY = Function(
    name="binary_entropy",
    signature=Signature("entropy", ("x",), HIGHER, "h(x), in bits"),
    enclose=lambda x: Truth(binary_entropy(ball(x)), _LEAST_ENTROPY_SCALE),
    faults=_entropy_faults,
    is_ordinary=lambda x: x == 0 or 1e-6 <= x <= 0.5,
    examples=lambda: [
        (x,)
        for x in (0.11, 0.02, 0.001, 1e-5, 0.25, 0.499, 0.5, 0.0, 1e-9, 1e-14, 0.75, 0.999, 1.0)
    ],
    sample=lambda knobs: (knobs.size(-18 if knobs.wide else -6, 0) * min(1, knobs.whole(0, 30)),),
    through_engine=lambda engine, x: engine.binary_entropy(x),
)


def _kato_examples() -> Iterator[tuple[int, float, float, float]]:
    for rounds, epsilon, value, guess in (
        (10**6, 1e-10, 1e4, 1e4),
        (10**6, 1e-6, 500, 400),
        (10**7, 1e-9, 3e6, 2.5e6),
        (10**8, 1e-12, 12345, 15000),
        (10**9, 1e-20, 1e6, 1e6),
        (10**9, 1e-20, 2500, 2000),
        (10**10, 1e-15, 7654321, 7000000.5),
        (10**11, 1e-20, 636558274, 6.5e8),
        (10**12, 1e-20, 2e7, 1e7),
        (10**12, 1e-10, 5e11, 5e11),
        # Few counts in many rounds.
        (10**11, 1e-20, 70, 65.25),
        (10**12, 1e-20, 300, 300),
        (10**15, 1e-20, 100, 100),
        (10**16, 1e-20, 10, 10),
        (10**16, 1e-10, 2000, 1500),
        (10**18, 1e-20, 1e4, 1e4),
        (10**18, 1e-100, 1000, 1200),
        (10**18, 1e-20, 1e15, 1e15),
        # Either side of the reverse bounds' pole, and its mirror image.
        (10**6, 1e-20, 200, 20.4),
        (10**6, 1e-20, 200, 20.5),
        (10**6, 1e-20, 999800, 999979.6),
        (10**6, 1e-20, 999800, 999979.5),
        # The ends, poor guesses and short blocks.
        (10**6, 1e-10, 0, 0),
        (10**6, 1e-10, 0, 100),
        (10**6, 1e-10, 100, 0),
        (10**6, 1e-10, 1e6, 1e6),
        (10**6, 1e-10, 999990, 5e5),
        (10**9, 1e-100, 1e5, 1e8),
        (1000, 0.01, 900, 850),
        (100, 1e-20, 50, 50),
        (1, 0.5, 1, 0.5),
    ):
        yield rounds, epsilon, float(value), float(guess)


def _kato_sample(knobs: Knobs) -> tuple[int, float, float, float]:
    digits = knobs.whole(0, 18) if knobs.wide else knobs.whole(6, 12)
    rounds = 10**digits
    value = knobs.size(-1 if knobs.wide else max(2, digits - 6), digits)
    guess = min(float(rounds), to_digits(value * (1 + knobs.whole(-10, 10) / 10)))
    if knobs.wide and knobs.whole(0, 5) == 5:
        value, guess = rounds - value, rounds - guess
    return rounds, knobs.epsilon(), value, guess


def _kato_is_ordinary(rounds: int, epsilon: float, *counts: float) -> bool:
    usual = all(max(100, rounds / 1e6) <= count <= rounds / 2 for count in counts)
    return usual and 10**6 <= rounds <= 10**12 and 1e-20 <= epsilon <= 1e-6


def _kato(bound: str, rounds: int, epsilon: Fraction, value: Fraction, guess: Fraction) -> Truth:
    return Truth(
        kato_bound(bound, rounds, epsilon, ball(value), ball(guess)), max(value, Fraction(1))
    )


def _kato_faults(
    bound: str, rounds: int, epsilon: Fraction, value: Fraction, guess: Fraction
) -> Faults:
    n, x, g, kappa = arb(rounds), ball(value), ball(guess), ball(KAPPA[bound])
    sign, ell = 1 if kappa > 0 else -1, -ball(epsilon).log() / n

    def width(kappa: arb = kappa, ell: arb = ell, at: arb = x, guess: arb = g) -> arb:
        deviation, slope = tangent(kappa, ell, guess / n, arb.sqrt)
        return arb(n * deviation + slope * (at - guess))

    widths = {
        "guess_from_data": width(guess=x),
        "kato_deviation_sign": -width(),
        "kato_constraint_sign": width(kappa=-kappa),
        "kato_a_zero": n * (ell / 2).sqrt(),
        "epsilon_log10": width(ell=ell / arb(10).log()),
        "epsilon_log2": width(ell=ell / arb.const_log2()),
    }
    reverse = bound.startswith("reverse")
    if reverse:
        widths["kato_direct_for_reverse"] = width(kappa=2 * kappa)
    else:
        widths["kato_a_sign"] = width(at=n - x)
    faults = {flag: (x + sign * each).max(arb(0)).min(n) for flag, each in widths.items()}
    # As printed, a deviation is a difference of terms of the size of N times the slope.
    terms = abs(tangent(kappa, ell, g / n, arb.sqrt)[1]) * n
    marked = marks(
        kato_cancellation=terms > 10**6 * (x + abs(width())),
        kato_pole=reverse and g.min(n - g) < n * ell / 2,
        kato_ends={value, guess} & {0, rounds},
        integer_overflow=rounds**2 >= 2**63,
    )
    line = x + sign * width()
    # Without its clamp, a reverse bound follows the line where that has stopped rising.
    if reverse and not (clipped := line.max(arb(0)).min(n)).overlaps(
        kato_bound(bound, rounds, epsilon, x, g)
    ):
        marked["kato_pole"] = clipped
    return faults | {"kato_unclipped": line} | marked


def _kato_function(bound: str) -> Function:
    side, safe = ("an upper", HIGHER) if KAPPA[bound] > 0 else ("a lower", LOWER)
    things = ["the sum of probabilities", "the count"][:: -1 if "reverse" in bound else 1]
    description = f"{side} bound on {things[0]}, given {things[1]}"
    return Function(
        name=bound,
        signature=Signature("kato", ("rounds", "epsilon", "value", "guess"), safe, description),
        enclose=partial(_kato, bound),
        faults=partial(_kato_faults, bound),
        is_ordinary=_kato_is_ordinary,
        examples=_kato_examples,
        sample=_kato_sample,
        through_engine=lambda engine, *arguments: getattr(engine, bound)(*arguments),
    )


FUNCTIONS = (_ENTROPY, *map(_kato_function, KAPPA))
