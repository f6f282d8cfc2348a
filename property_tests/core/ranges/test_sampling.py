import math
import random
from fractions import Fraction
from functools import cache
from itertools import product

import pytest
from flint import arb

from core.enclosing import ends, holds, near
from core.ranges.forms import spans, variable
from qkdcert.verify.checker.decoy.hypergeometric import Sample
from qkdcert.verify.checker.ranges.sampling import (
    exact_phase_error,
    gamma_failure,
    gamma_failure_at_middle,
)
from qkdcert.verify.checker.rules import Witness

LIMIT, HALF = Fraction(1, 97), Fraction(1, 2)


@cache
def tail(c, d, x, k):
    """The probability of at most x errors among c events, if c + d events have x + k."""
    if k > d:
        return Fraction(0)
    ways = sum(math.comb(c, i) * math.comb(d, x + k - i) for i in range(x + 1))
    return Fraction(ways, math.comb(c + d, x + k))


def quantile(c, d, x):
    return next(k for k in range(d + 1) if tail(c, d, x, k + 1) <= LIMIT)


def phase_error(c, d, x):
    return min(Fraction(quantile(c, d, x), d), HALF) if d and 0 <= x < c else HALF


def around(*sides):
    """Balls whose floors take the whole values of each side, ends included."""
    return [variable(i, low + 0.25, high + 0.75) for i, (low, high) in enumerate(sides)]


def whole_points(*sides):
    return product(*(range(low, high + 1) for low, high in sides))


def phase_error_over(*sides):
    asked = {}

    def witnesses(sample):
        asked[sample.name] = sample.size, sample.rest, sample.errors
        return Witness({}, {"quantile": Fraction(quantile(*asked[sample.name]))})

    return exact_phase_error(*around(*sides), LIMIT, witnesses), asked


@pytest.mark.parametrize(
    ("c", "d", "x"),
    [
        ((60, 60), (50, 50), (3, 3)),
        ((56, 62), (47, 52), (2, 4)),
        ((60, 61), (50, 51), (0, 1)),
        ((60, 61), (1, 2), (0, 0)),
        ((20, 40), (30, 31), (2, 8)),
        ((9, 10), (30, 31), (5, 6)),
        ((1, 1), (30, 31), (0, 0)),
    ],
)
def test_the_phase_error_lies_between_two_opposite_corners(c, d, x):
    found, asked = phase_error_over(c, d, x)
    assert holds(found, *(phase_error(*point) for point in whole_points(c, d, x)))
    least, most = (c[1], d[0], x[0]), (c[0], d[1], x[1])
    assert asked == {"sampling_least": least, "sampling": most}
    expected = min(quantile(*least) / d[1], 0.5), min(quantile(*most) / d[0], 0.5)
    assert spans(found) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("c", "d", "x", "least"),
    [
        ((60, 61), (0, 1), (2, 3), (61, 0, 2)),
        ((60, 61), (-1, 9), (2, 3), (61, 0, 2)),
        ((60, 61), (50, 51), (-1, 0), (61, 50, 0)),
        ((3, 61), (50, 51), (2, 3), (61, 50, 2)),
    ],
)
def test_the_phase_error_reaches_a_half_where_a_point_has_no_bound(c, d, x, least):
    found, asked = phase_error_over(c, d, x)
    assert asked == {"sampling_least": least}
    assert holds(found, HALF, Fraction(quantile(*least), d[1]))
    assert spans(found) == pytest.approx((quantile(*least) / d[1], 0.5), abs=1e-8)


@pytest.mark.parametrize(
    "sides",
    [
        ((60, 61), (0, 0), (2, 3)),
        ((60, 61), (50, 51), (-2, -1)),
        ((2, 3), (50, 51), (3, 4)),
        ((0, 0), (50, 51), (-1, 0)),
    ],
    ids=["no key events", "negative errors", "nothing but errors", "no sample"],
)
def test_the_phase_error_is_a_half_where_no_point_has_a_bound(sides):
    found, asked = phase_error_over(*sides)
    assert (ends(found), asked) == ((HALF, HALF), {})


def failures(c, d, x, phase):
    return [
        tail(*point, math.floor(Fraction(each) * point[1]) + 1)
        for point in whole_points(c, d, x)
        for each in phase
    ]


def closed_bound(c, d, v, phase):
    """Its largest value, for sizes that rounding down may have lowered by up to 1."""
    size, rest = c - 1, d - 1
    share = rest / (size + rest)
    exponent = (phase - v / size) ** 2 * size * share / (2 * phase)
    by_variance = math.exp(-exponent * share)
    return by_variance, math.sqrt(8 * (v + phase * d + 1)) * math.exp(-exponent)


@pytest.mark.parametrize(
    ("c", "d", "v", "phase", "better"),
    [
        (10**5, 9 * 10**5, 10, 2**-11, 0),
        (10**6, 10**5, 2, 2**-12, 1),
        (20, 4000, 0, 2**-2, 0),
        (10**6, 60, 0, 2**-2, 1),
    ],
)
def test_the_closed_bound_is_the_better_of_its_two_forms(c, d, v, phase, better):
    bounds = closed_bound(c, d, v, phase)
    assert min(bounds) == bounds[better]
    found = gamma_failure(*map(arb, (c, d, v, phase)), Fraction(1, 2))
    assert holds(found, 0, tail(c, d, v, math.floor(phase * d) + 1))
    assert spans(found)[1] == pytest.approx(bounds[better], rel=5e-3, abs=0)


@pytest.mark.parametrize("limit", [Fraction(1, 2), Fraction(1, 100)], ids=["closed", "exact"])
@pytest.mark.parametrize(
    ("c", "d", "x", "phase"),
    [
        ((60, 62), (70, 73), (1, 2), ("0.25", "0.27")),
        ((150, 151), (40, 41), (0, 1), ("0.2", "0.21")),
        ((30, 31), (300, 302), (0, 0), ("0.3", "0.31")),
    ],
)
def test_the_failure_holds_the_tail_at_every_point(c, d, x, phase, limit):
    found = gamma_failure(*around(c, d, x), variable(3, *phase), limit)
    assert holds(found, *failures(c, d, x, phase))
    assert found < 0.5


def test_the_closed_bound_holds_the_tails_of_small_samples():
    """No probability reaches a limit of 2, so the closed bound is always the one taken."""
    dice = random.Random(1)
    for _ in range(400):
        c, d = dice.randint(2, 300), dice.randint(2, 300)
        x = dice.randint(0, c // dice.choice((4, 40)))
        phase = dice.uniform(x / (c - 1), 0.5)
        found = gamma_failure(*map(arb, (c, d, x, phase)), Fraction(2))
        assert holds(found, 0, tail(c, d, x, math.floor(phase * d) + 1))


def test_beyond_the_closed_bound_two_opposite_corners_are_summed():
    found = gamma_failure(*around((60, 62), (70, 73), (1, 2)), arb(0.25, 0.01), Fraction(1, 10**4))
    corners = tail(62, 70, 1, 20), tail(60, 73, 2, 17)
    assert holds(found, *corners)
    assert spans(found) == pytest.approx(corners, rel=1e-2)


def test_a_failure_that_is_above_the_limit_everywhere_is_its_least_value():
    found = gamma_failure(*around((60, 62), (70, 73), (1, 2)), arb(0.25, 0.01), Fraction(1, 10**9))
    assert holds(found, tail(62, 70, 1, 20))
    assert found.rel_accuracy_bits() > 15


@pytest.mark.parametrize(
    ("c", "d", "v", "phase", "corners"),
    [
        (1.75, 1000, 0, 0.25, []),
        (4, 1.875, 0, 0.4375, []),
        (-100, 50, 0, 0.4375, [(-100, 50, 0, 22), (0, 50, 0, 22)]),
        (600, -300, 200, 0.4375, [(600, 0, 200, -131), (600, -300, 200, 0)]),
        (60, 70, 30, 0.0625, [(60, 70, 30, 5)] * 2),
        (60, 70, -1, -0.0625, [(60, 70, 0, -4), (60, 70, -1, 0)]),
    ],
    ids=["one test event", "one key event", "no sample", "no rest", "under the rate", "negative"],
)
def test_the_closed_bound_is_used_in_its_domain_alone(c, d, v, phase, corners, monkeypatch):
    summed = []

    def spy(sample, k):
        summed.append((sample.size, sample.rest, sample.errors, k))
        return arb(0)

    monkeypatch.setattr(Sample, "tail", spy)
    gamma_failure(*map(arb, (c, d, v, phase)), Fraction(2))
    assert summed == corners


@pytest.mark.parametrize(
    ("c", "d", "v", "phase", "summed"),
    [
        (60.5, 70.5, 1.5, 0.25, (60, 70, 1, 18)),
        (-1, -1, -1, 0.25, (0, 0, 0, 1)),
        (9, 9, 0, -1, (9, 9, 0, 1)),
    ],
)
def test_the_estimate_for_a_warning_is_the_tail_at_the_middle(c, d, v, phase, summed, monkeypatch):
    asked, answer = [], arb(1, 1)
    monkeypatch.setattr(Sample, "tail", lambda *given: asked.append(given) or answer)
    found = gamma_failure_at_middle(*(arb(x, 3) for x in (c, d, v, phase)), LIMIT)
    assert (found is answer, asked) == (True, [(Sample(*summed[:3], LIMIT), summed[3])])


def test_a_sample_that_may_be_empty_may_always_fail():
    sides = (0, 3), (70, 70), (0, 0)
    found = gamma_failure(*around(*sides), near("0.25"), Fraction(99, 100))
    assert holds(found, 1, *failures(*sides, ["0.25"]))
