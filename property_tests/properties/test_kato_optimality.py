"""Kato's bounds against the optimisation problems that define them."""

import math
from fractions import Fraction
from typing import NamedTuple

import mpmath
import pytest
from hypothesis import given

import support
from qkdcert import numerics, reference
from support.dice import decimal, magnitudes, rolled
from support.engines import FAST, each_engine, exactly, on_both_engines
from support.reference_values import as_mpf

BOUNDS = ("kato_lower", "kato_upper", "reverse_kato_lower", "reverse_kato_upper")


@pytest.fixture(autouse=True)
def _digits_to_spare():
    # b − a cancels 20 digits at N = 1e20, and more beside a pole.
    with mpmath.workdps(150):
        yield


class Case(NamedTuple):
    rounds: int
    epsilon: Fraction
    value: Fraction
    guess: Fraction


def pole(rounds, epsilon):
    """The lesser guess at which the printed reverse a divides by zero; None if there is none."""
    logarithm = -mpmath.log(as_mpf(epsilon))
    product = 4 * rounds * logarithm * (9 * rounds - logarithm) / (72 * logarithm + 81 * rounds)
    if not 0 < 4 * product < rounds**2:
        return None
    root = 2 * product / (rounds + mpmath.sqrt(rounds**2 - 4 * product))
    return Fraction(mpmath.nstr(root, 40))


@rolled(24)
def cases(dice):
    rounds = 10**20 if dice.one_in(8) else int(dice.magnitude(1, 1e20))
    epsilon = Fraction(1, 10**100) if dice.one_in(8) else dice.magnitude(1e-100, 0.9)
    if dice.one_in(4):
        epsilon = dice.magnitude(1e-6, 0.99)

    def count():
        at_pole = pole(rounds, epsilon) or Fraction(rounds, 2)
        beside = at_pole * (1 + dice.pick([1, -1]) * dice.magnitude(1e-18, 0.1))
        anywhere = [dice.magnitude(1e-3, rounds), dice.magnitude(1, rounds)]
        low = min(rounds, dice.pick([*anywhere, dice.between(0, rounds), 0, at_pole, beside]))
        return rounds - low if dice.one_in(3) else low

    guess = count()
    near = min(rounds, decimal(guess * dice.between(0.5, 1.5)))
    return Case(rounds, epsilon, dice.pick([guess, near, count()]), guess)


def constrained_b(bound, case, a):
    """The b at which the bound's inequality fails with probability ε."""
    sign = 1 if bound in ("kato_upper", "reverse_kato_lower") else -1
    factor = 1 + sign * 4 * a / (3 * mpmath.sqrt(case.rounds))
    return mpmath.sqrt(a * a - mpmath.log(as_mpf(case.epsilon)) * factor**2 / 2)


def printed_bound(bound, case, a, value):
    """The paper's bound for this a, clipped; the trivial one beyond a reverse bound's clamp."""
    n, root, value = case.rounds, mpmath.sqrt(case.rounds), as_mpf(value)
    b, side = constrained_b(bound, case, a), -1 if bound.endswith("lower") else 1
    if bound.startswith("reverse"):
        divisor = root - side * 2 * a
        found = (root * value - side * n * (a - b)) / divisor if divisor > 0 else side * n
    else:
        found = value + side * (b + a * (2 * value / n - 1)) * root
    return min(max(found, 0), n)


def parameters(engine, bound, case):
    found = engine.module.kato_parameters(bound, case.rounds, case.epsilon, case.guess)
    return found and tuple(map(as_mpf, found))


def slack(engine, *terms):
    return as_mpf(engine.block_error * max(1, *map(exactly, terms)))


@on_both_engines(200, 60, case=cases())
def test_a_and_b_meet_the_constraint(engine, case):
    for bound in BOUNDS:
        found = parameters(engine, bound, case)
        if found is None:
            assert bound.startswith("reverse")
        else:
            a, b = found
            assert abs(b - constrained_b(bound, case, a)) <= as_mpf(engine.block_error) * b


@on_both_engines(200, 60, case=cases())
def test_each_bound_is_the_printed_line_through_its_own_a(engine, case):
    for bound in BOUNDS:
        found, pair = getattr(engine.module, bound)(*case), parameters(engine, bound, case)
        expected = 0 if bound.endswith("lower") else case.rounds
        if pair is not None:
            expected = printed_bound(bound, case, pair[0], case.value)
        # Rounding a tilts the line about the guess.
        assert abs(as_mpf(found) - expected) <= slack(engine, found, case.value, case.guess)


@on_both_engines(120, 40, case=cases(), step=magnitudes(1e-6, 1))
def test_no_other_a_does_better_at_the_guess(engine, case, step):
    root, case = mpmath.sqrt(case.rounds), case._replace(value=case.guess)
    for bound in BOUNDS:
        found = getattr(engine.module, bound)(*case)
        own = (parameters(engine, bound, case) or (root,))[0]
        sizes = (own, 1, root, 10**6 * root)
        shifts = [sign * as_mpf(step) * size for sign in (1, -1) for size in sizes]
        for rival in [0, *shifts, *(own + shift for shift in shifts)]:
            gain = as_mpf(found) - printed_bound(bound, case, rival, case.guess)
            assert (-gain if bound.endswith("lower") else gain) <= slack(engine, found, case.guess)


@support.examples(200)
@given(cases())
def test_the_engines_agree_at_the_extremes_and_the_poles(case):
    for bound in BOUNDS:
        fast, precise = (getattr(engine, bound)(*case) for engine in (numerics, reference))
        assert abs(fast - precise) <= slack(FAST, precise, case.value)


@on_both_engines(200, 60, case=cases())
def test_the_bounds_bracket_their_argument_within_the_rounds(engine, case):
    for pair in (BOUNDS[:2], BOUNDS[2:]):
        lower, upper = (exactly(getattr(engine.module, bound)(*case)) for bound in pair)
        assert 0 <= lower <= case.value * (1 + engine.block_error)
        assert case.value * (1 - engine.block_error) <= upper
        assert upper <= case.rounds * (1 + engine.block_error)


@on_both_engines(100, 40, case=cases())
def test_an_upper_bound_is_the_lower_bound_on_what_did_not_happen(engine, case):
    mirrored = case._replace(value=case.rounds - case.value, guess=case.rounds - case.guess)
    for lower, upper in (BOUNDS[:2], BOUNDS[2:]):
        total = exactly(getattr(engine.module, lower)(*mirrored))
        total += exactly(getattr(engine.module, upper)(*case))
        assert abs(total - case.rounds) <= 2 * engine.block_error * case.rounds


@each_engine
@pytest.mark.parametrize("rounds", [10**4, 10**12, 10**20])
@pytest.mark.parametrize("epsilon", [Fraction(1, 10**20), Fraction(1, 10**100)], ids=float)
def test_a_reverse_bound_is_trivial_up_to_its_pole_and_no_further(engine, rounds, epsilon):
    edge, middle, blocks = pole(rounds, epsilon), rounds // 2, engine.module
    assert math.isclose(edge, 4 / 9 * -math.log(epsilon), rel_tol=0.02)
    before, after = (edge * (1 + Fraction(sign, 10**9)) for sign in (-1, 1))
    for bound, trivial, mirror in ((BOUNDS[2], 0, 0), (BOUNDS[3], rounds, rounds)):
        assert getattr(blocks, bound)(rounds, epsilon, middle, abs(mirror - before)) == trivial
        assert blocks.kato_parameters(bound, rounds, epsilon, abs(mirror - before)) is None
        assert blocks.kato_parameters(bound, rounds, epsilon, abs(mirror - after)) is not None
    # In the upper bound the same pole is removable.
    sides = [blocks.reverse_kato_upper(rounds, epsilon, edge, x) for x in (before, edge, after)]
    assert max(sides) < rounds
    assert max(sides) - min(sides) <= slack(FAST, *sides)


@on_both_engines(150, 40, case=cases(), factor=magnitudes(1e-20, 0.99))
def test_a_smaller_epsilon_widens_the_bounds_if_the_guess_comes_true(engine, case, factor):
    case = case._replace(value=case.guess)
    for bound in BOUNDS:
        before, after = (
            as_mpf(getattr(engine.module, bound)(*case._replace(epsilon=epsilon)))
            for epsilon in (case.epsilon, case.epsilon * factor)
        )
        narrowing = after - before if bound.endswith("lower") else before - after
        assert narrowing <= slack(engine, before, case.value)


@on_both_engines(150, 40, case=cases(), share=magnitudes(1e-6, 1))
def test_the_bounds_rise_with_their_argument_unless_a_direct_guess_is_extreme(engine, case, share):
    # K^L has slope 1 − 2a/√N, which is positive once the guess exceeds ln(1/ε), and K^U mirrors it.
    margin = -math.log(case.epsilon)
    rising = (case.guess > margin, case.rounds - case.guess > margin, True, True)
    for bound, rises in zip(BOUNDS, rising, strict=True):
        larger = as_mpf(getattr(engine.module, bound)(*case))
        smaller = getattr(engine.module, bound)(*case._replace(value=case.value * (1 - share)))
        assert not rises or as_mpf(smaller) <= larger + slack(engine, larger, case.value)


@each_engine
def test_counterexample_a_small_guess_gives_the_lower_bound_a_negative_slope(engine):
    a, _ = engine.module.kato_parameters("kato_lower", 10**12, 1e-20, 5)
    assert 1 - 2 * a / 10**6 < 0
    assert {engine.module.kato_lower(10**12, 1e-20, x, 5) for x in (0, 5, 10**6, 10**12)} == {0}
