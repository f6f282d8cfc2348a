"""The rearranged Kato forms against the printed ones, evaluated with digits to spare."""

import math
from fractions import Fraction
from itertools import product

import mpmath
import pytest

from qkdcert import numerics, records

BOUNDS = ["kato_lower", "kato_upper", "reverse_kato_lower", "reverse_kato_upper"]
# A few dozen roundings, relative to the larger of the terms that the bound subtracts.
TOLERANCE = 1e-13


def printed(bound, n, epsilon, value, s):
    """a, b and the bound as the paper has them; a and b are None at the clamp."""
    ln, root, sqrt = mpmath.log(epsilon), mpmath.sqrt(n), mpmath.sqrt
    sign = 1 if bound.endswith("upper") else -1
    if bound.startswith("kato"):
        spread = 9 * s * (n - s) - 2 * n * ln
        skew = 16 * n * root * ln**2 - 72 * s * root * (n - s) * ln
        a = 9 * n * (n - 2 * s) * sqrt(-2 * ln * spread) - sign * skew
        a *= 3 / (4 * (9 * n - 8 * ln) * spread)
        b = sqrt(a**2 - (4 * a + 3 * sign * root) ** 2 * ln / (18 * n))
        return a, b, value + sign * (b + a * (2 * value / n - 1)) * root
    skew = 4 * n * ln**2 + 9 * (8 * s**2 - 8 * n * s + 3 * n**2) * ln
    a = 3 * root * (9 * (n - 2 * s) * sqrt(n * ln * (n * ln - 18 * s * (n - s))) + sign * skew)
    a /= 4 * (4 * n * ln**2 + 36 * (2 * s**2 - 2 * n * s + n**2) * ln + 81 * n * s * (n - s))
    if sign * a >= root / 2:
        return None, None, n * (sign > 0)
    b = sqrt(a**2 - (4 * a - 3 * sign * root) ** 2 * ln / (18 * n))
    return a, b, (root * value - sign * n * (a - b)) / (root - 2 * sign * a)


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize("rounds", [1, 7, 1000, 10**9, 10**20, 10**30])
def test_bounds_and_parameters_equal_the_printed_ones(bound, rounds):
    for epsilon in ("0.999", "1e-20", "1e-100", "1e-900"):
        with mpmath.workdps(200):
            pole = Fraction(-4 * float(mpmath.log(epsilon)) / 9)
            near = [0, 1, pole * Fraction("0.99"), pole * Fraction("1.01"), Fraction(rounds, 3)]
            points = [y for x in near for y in (x, rounds - x) if 0 <= x <= rounds]
            for value, guess in product(points, points):
                exact = (mpmath.mpmathify(x) for x in (rounds, epsilon, value, guess))
                a, b, expected = printed(bound, *exact)
                expected = float(min(max(expected, 0), rounds))
                found = getattr(numerics, bound)(rounds, epsilon, value, guess)
                assert abs(found - expected) <= TOLERANCE * max(expected, value)
                if value != guess:
                    continue
                parameters = numerics.kato_parameters(bound, rounds, epsilon, guess)
                if a is None:
                    assert parameters is None
                else:
                    # One percent from the pole, dividing by the slope costs two digits.
                    assert parameters == pytest.approx((a, b), abs=100 * TOLERANCE * float(b))


def test_the_reverse_upper_bound_is_smooth_through_its_printed_pole():
    pole = 4 * math.log(1e20) / 9
    low, at, high = (
        numerics.reverse_kato_upper(1e15, 1e-20, 9, pole + d) for d in (-1e-7, 0, 1e-7)
    )
    assert at == pytest.approx((low + high) / 2, rel=TOLERANCE)


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize(
    ("key", "arguments"),
    [
        ("rounds", (0.5, 0.1, 0, 0)),
        ("epsilon", (10, 0, 1, 1)),
        ("epsilon", (10, 1, 1, 1)),
        ("value", (10, 0.1, 11, 1)),
        ("value", (10, 0.1, math.nan, 1)),
        ("guess", (10, 0.1, 1, -1)),
        ("guess", (10**20, 0.1, 1, 10**20 + 1)),
    ],
)
def test_arguments_out_of_range_are_refused_by_name(bound, key, arguments):
    with pytest.raises(records.InputError, match=f"^{key}"):
        getattr(numerics, bound)(*arguments)


def test_rounds_beyond_float64_give_no_number():
    with pytest.raises(records.PrecisionError):
        numerics.kato_upper("1e400", 0.1, 1, 1)


def test_entropy_and_serfling_keep_their_digits_at_the_extremes():
    with mpmath.workdps(60):
        x = mpmath.mpf("1e-30")
        entropy = float(-(x * mpmath.log(x) + (1 - x) * mpmath.log(1 - x)) / mpmath.log(2))
    for argument in (Fraction("1e-30"), 1 - Fraction("1e-30")):
        assert numerics.binary_entropy(argument) == pytest.approx(entropy, rel=TOLERANCE, abs=0)
    expected = math.sqrt(7 * 3 * 5 * 900 * math.log(10) / 32)
    assert numerics.serfling_deviation(3, 4, "1e-900") == pytest.approx(expected, rel=TOLERANCE)
    with pytest.raises(records.InputError, match="test_count"):
        numerics.serfling_deviation(3, 0, 0.1)
