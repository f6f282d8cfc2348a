from fractions import Fraction

import pytest
from flint import arb

from core.enclosing import ends
from core.ranges import forms
from qkdcert.verify.checker.passive import decoy_lps
from qkdcert.verify.checker.passive.decoy_lps import decoy_rows, noise_rows, variable
from qkdcert.verify.checker.passive.programs import Row

PLUS, MINUS = (1, 1), (-1, -1)
STATISTICS = [arb(0.5, 0.03125), arb(0.25, 0.015625), arb(0.125, 0.0078125)]
LOWER, UPPER = arb(0.0625, 0.03125), arb(0.375, 0.125)


def assert_spans(pair, lower, upper):
    assert Fraction(lower) - Fraction(1, 10**8) < pair[0] <= lower
    assert upper <= pair[1] < Fraction(upper) + Fraction(1, 10**8)


def test_variables_are_shared_below_a_photon_number():
    assert [variable(3, n, 2) for n in range(3)] == ["x(0)", "x(1)", "x(3,2)"]
    assert (decoy_lps.YIELD, decoy_lps.IDEAL_ERROR) == ("x(1)", "ideal")


def test_the_gain_rows_keep_every_radius():
    rows = decoy_rows([None, STATISTICS], [], [None, LOWER], [None, UPPER], 2)
    terms = dict(zip(["x(0)", "x(1)", "x(1,2)"], STATISTICS, strict=True))
    assert list(rows) == ["upper(1)", "lower(1)"]
    assert rows["upper(1)"] == Row({name: ends(p) for name, p in terms.items()}, ends(UPPER))
    assert rows["lower(1)"].coefficients == {name: ends(-p) for name, p in terms.items()}
    assert_spans(rows["lower(1)"].limit, 0.0625 - 0.0859375, 0.0625 + 0.0859375)


@pytest.mark.parametrize("missing", range(3))
def test_a_setting_that_lacks_anything_has_no_row(missing):
    statistics, lower, upper = (
        [None if k == missing else value] for k, value in enumerate((STATISTICS, LOWER, UPPER))
    )
    assert decoy_rows(statistics, [], lower, upper, 2) == {}


def test_every_setting_needs_its_gains():
    with pytest.raises(ValueError, match="shorter"):
        decoy_rows([STATISTICS], [], [], [], 2)


@pytest.mark.parametrize("shared_below", [1, 2])
def test_each_distance_limits_both_differences_and_is_never_negative(shared_below):
    distances = [arb(0), arb(0.25, 0.125), arb(0.0625, 0.125)]
    tables = [[[arb(0), None, d], [None] * 3, [d, None, arb(0)]] for d in distances]
    limits = {1: ends(distances[1]), 2: (0, ends(distances[2])[1])}
    assert decoy_rows([None] * 3, tables, [None] * 3, [None] * 3, shared_below) == {
        f"distance({j},{k},{n})": Row({f"x({j},{n})": PLUS, f"x({k},{n})": MINUS}, limits[n])
        for n in range(shared_below, 3)
        for j, k in ((0, 2), (2, 0))
    }


def test_the_noise_rows_keep_every_radius():
    factors = [arb(0.75), arb(0.5, 0.125)]
    rows = noise_rows(factors, arb(0.5))
    assert [(name, row.coefficients) for name, row in rows.items()] == [
        (f"noise({j})", {"ideal": ends(factors[j]), f"x({j},1)": MINUS}) for j in (0, 1)
    ]
    assert_spans(rows["noise(1)"].limit, -5 / 32, -3 / 32)
    assert_spans(noise_rows(factors, arb(0.5, 0.25))["noise(0)"].limit, -3 / 32, -1 / 32)


def test_a_known_tail_takes_the_place_of_the_subtraction():
    tails = [None, arb(0.5, 0.25)]
    rows = decoy_rows([STATISTICS] * 2, [], [LOWER] * 2, [UPPER] * 2, 2, tails)
    assert_spans(rows["lower(0)"].limit, 0.0625 - 0.0859375, 0.0625 + 0.0859375)
    assert_spans(rows["lower(1)"].limit, 0.4375 - 0.28125, 0.4375 + 0.28125)


@pytest.mark.parametrize("place", [0, 1])
def test_a_row_keeps_what_its_numbers_depend_on(place):
    term, limit = (forms.variable(0, 0, 1) if k == place else arb(1) for k in (0, 1))
    terms, kept = decoy_rows([[term]], [], [LOWER], [limit], 2)["upper(0)"].balls
    assert (terms["x(0)"] is term, kept is limit) == (True, True)
