"""Each pitfall really shows its effect, and the manual quotes what the commands print."""

import math
import re
import runpy
from functools import cache

import pytest

from qkdcert import numerics
from support import ROOT, expected_values

SCRIPT = runpy.run_path(str(ROOT / "examples" / "pitfalls.py"))
PAGE = (ROOT / "docs" / "pitfalls.md").read_text(encoding="utf-8")
# What a solver returns when it is misused may change with its version.
BY_SOLVER = {"solver-defaults", "all-together"}
# Far above the rounding of a few float operations, and far below any effect shown.
CLOSE = {"rel": 1e-9, "abs": 0}


@cache
def rows(name):
    return SCRIPT["PITFALLS"][name]()


def error(row):
    return abs(row.naive / row.right - 1)


def test_the_printed_fock_state_is_short_by_n_factorial():
    assert [row.right for row in rows("fock-norm")] == pytest.approx([1, 1], **CLOSE)
    assert [row.naive for row in rows("fock-norm")] == pytest.approx([1 / 2, 1 / 24], **CLOSE)


def test_the_printed_trace_distance_is_twice_the_true_one():
    assert rows("trace-distance")[0].right == 1
    assert [error(row) for row in rows("trace-distance")] == pytest.approx([1, 1], **CLOSE)


def test_the_printed_count_of_uses_is_short_by_a_factor_epsilon():
    uses, failure = rows("kato-uses")
    assert uses.right == 8
    assert failure.naive == pytest.approx(1e-20 * failure.right, **CLOSE)


def test_the_clamp_divides_by_zero_where_the_bound_is_trivial():
    assert all(math.isnan(row.naive) for row in rows("reverse-clamp"))
    assert [row.right for row in rows("reverse-clamp")] == [0, SCRIPT["ROUNDS"]]


def test_the_unrestricted_reverse_problem_passes_every_possible_count():
    far, near = rows("reverse-problem")
    assert 0 < far.right < 1000 < SCRIPT["ROUNDS"] < far.naive < near.naive


def test_the_printed_constraint_is_undefined_at_guess_zero_only():
    zero, ordinary = rows("zero-guess")
    assert math.isnan(zero.naive)
    assert error(ordinary) < CLOSE["rel"]


def test_cancellation_errs_on_the_unsafe_side_in_both_bounds():
    lower, upper = rows("cancellation")
    assert lower.naive > lower.right + 0.01
    assert upper.naive < upper.right - 0.01
    assert numerics.kato_lower(1e15, 1e-20, 100, 100) == pytest.approx(lower.right, **CLOSE)


def test_the_reverse_forms_fail_at_the_pole_and_are_unsafe_beyond_it():
    beyond, at_pole, removable, mirrored = rows("reverse-pole")
    assert beyond.right == at_pole.right == 0
    assert beyond.naive > SCRIPT["ROUNDS"] == mirrored.right
    assert mirrored.naive < 0
    assert math.isnan(at_pole.naive)
    assert math.isnan(removable.naive)
    assert 20 < removable.right < 100


def test_the_unclipped_lower_bound_falls_as_the_count_rises():
    first, second, third = rows("not-monotone")
    assert 0 > first.naive > second.naive > third.naive
    assert first.right == second.right == third.right == 0


@pytest.mark.parametrize("name", ["poisson-tail", "click-probability"])
def test_subtraction_from_one_loses_digits_and_then_everything(name):
    *_, partly, wholly = rows(name)
    assert 1e-6 < error(partly) < 1
    assert wholly.right > 0
    assert error(wholly) >= 1


def test_default_linprog_misses_an_optimum():
    assert not all(error(row) < 0.01 for row in rows("solver-defaults"))


def test_the_plain_programs_are_the_right_ones_where_the_data_are_large():
    stages = numerics.key_length(SCRIPT["example_run"](distance_km=0))
    gains = stages.key_gain_lower, stages.key_gain_upper
    errors = stages.test_error_gain_lower, stages.test_error_gain_upper
    right = stages.y1_lower, stages.y1_upper, stages.e1_ideal_upper
    # The solver's residuals of 1e-7, over coefficients of at least 0.01.
    assert SCRIPT["default_programs"](stages, gains, errors) == pytest.approx(right, abs=1e-5)


def test_the_traps_together_change_the_key_length():
    near, far, keyless = rows("all-together")
    assert near.right == expected_values("passive-0km")["key_length"]
    assert 0 < error(near) < 1e-6
    assert not error(far) < 0.01
    assert keyless.right == 0 < keyless.naive


@pytest.mark.parametrize("name", SCRIPT["PITFALLS"])
def test_the_manual_gives_the_command_and_its_output(name, capsys):
    pattern = rf"python examples/pitfalls.py {name}\n```\n\n```text\n(.*?)```"
    quoted = re.search(pattern, PAGE, re.DOTALL)[1].splitlines()
    SCRIPT["main"]([name])
    shown = capsys.readouterr().out.splitlines()
    assert max(map(len, shown)) <= 80
    if name in BY_SOLVER:
        quoted, shown = ([line[:36] + line[54:] for line in lines] for lines in (quoted, shown))
    assert quoted == shown[1:]
