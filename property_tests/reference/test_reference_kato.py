"""The solved optimisation problems against the paper's printed solutions."""

from fractions import Fraction

import mpmath
import pytest
from mpmath import sqrt

from qkdcert import reference
from support.reference_values import agree, as_fraction, as_mpf

BOUNDS = ["kato_lower", "kato_upper", "reverse_kato_lower", "reverse_kato_upper"]
# Enough for the printed forms' own cancellation at N = 1e30 and beside their poles.
PRINTED_DIGITS = 250


def printed_parameters(bound, n, epsilon, g):
    ln, root = mpmath.log(epsilon), sqrt(n)
    sign = 1 if bound in ("kato_upper", "reverse_kato_lower") else -1
    if bound.startswith("reverse"):
        shift = 4 * n * ln**2 + 9 * (8 * g**2 - 8 * n * g + 3 * n**2) * ln
        top = 9 * (n - 2 * g) * sqrt(n * ln * (n * ln - 18 * g * (n - g))) - sign * shift
        bottom = 4 * n * ln**2 + 36 * (2 * g**2 - 2 * n * g + n**2) * ln + 81 * n * g * (n - g)
        a = 3 * root * top / (4 * bottom)
        if sign * a <= -root / 2:
            return None
    else:
        spread = 9 * g * (n - g) - 2 * n * ln
        shift = 16 * n * root * ln**2 - 72 * g * root * (n - g) * ln
        top = 9 * sqrt(2) * n * (n - 2 * g) * sqrt(-ln * spread) - sign * shift
        a = 3 * top / (4 * (9 * n - 8 * ln) * spread)
    return a, sqrt(a**2 - ln * (4 * a + sign * 3 * root) ** 2 / (18 * n))


def printed_bound(bound, n, parameters, value):
    sign = -1 if bound.endswith("lower") else 1
    if parameters is None:
        return max(0, sign * n)
    a, b = parameters
    if bound.startswith("reverse"):
        raw = (sqrt(n) * value + sign * n * (b - a)) / (sqrt(n) - sign * 2 * a)
    else:
        raw = value + sign * (b + a * (2 * value / n - 1)) * sqrt(n)
    return 0 if sign < 0 and value == 0 else min(max(raw, 0), n)


def guesses_for(n, epsilon):
    """The ends, the middle, and both sides of the reverse bounds' poles."""
    weight = -8 * mpmath.log(epsilon) / (9 * n)
    slope = sqrt(1 + weight)
    pole = as_fraction(n * (1 - slope + 1.5 * weight / slope) / 2)
    near = [round(pole, 60) + step for step in (Fraction(-1, 10**40), Fraction(1, 10**40))]
    low = [guess for guess in (0, 1, 500, Fraction(n, 7), Fraction(n, 2), *near) if 0 <= guess <= n]
    return {*low, *(n - guess for guess in low)}


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize("rounds", [1, 7, 100, 10**9, 10**30])
@pytest.mark.parametrize("epsilon", ["0.999999", "1e-20", "1e-300"])
def test_the_optima_are_the_printed_ones(bound, rounds, epsilon):
    with mpmath.workdps(PRINTED_DIGITS):
        n, failure = mpmath.mpf(rounds), mpmath.mpf(epsilon)
        for guess in guesses_for(rounds, failure):
            printed = printed_parameters(bound, n, failure, as_mpf(guess))
            assert agree(reference.kato_parameters(bound, rounds, epsilon, guess), printed, 30)
            for value in {guess, Fraction(rounds, 3)}:
                expected = printed_bound(bound, n, printed, as_mpf(value))
                assert agree(getattr(reference, bound)(rounds, epsilon, value, guess), expected, 30)


def test_a_minute_count_with_a_guess_of_zero_gives_exactly_zero():
    assert reference.kato_lower(10**12, "1e-20", "1e-900", 0) == 0


def test_an_mpf_argument_keeps_all_its_bits():
    with mpmath.workdps(60):
        value = mpmath.mpf(10**6) / 3
    exact = reference.kato_upper(10**9, "1e-20", Fraction(10**6, 3), 1000, digits=50)
    assert agree(reference.kato_upper(10**9, "1e-20", value, 1000, digits=50), exact, 50)


def test_entropy_keeps_its_digits_next_to_one():
    with mpmath.workdps(200):
        x = mpmath.mpf("1e-80")
        expected = -x * mpmath.log(x, 2) - (1 - x) * mpmath.log(1 - x, 2)
    assert agree(reference.binary_entropy(1 - Fraction(1, 10**80)), expected, 30)


def test_serfling_deviation_is_the_printed_one():
    with mpmath.workdps(50):
        expected = sqrt(1100 * 1000 * 101 * mpmath.log(10**9) / (2 * 100**2))
    assert agree(reference.serfling_deviation(1000, 100, "1e-9"), expected, 30)
