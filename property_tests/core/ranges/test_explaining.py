from dataclasses import replace
from fractions import Fraction

import pytest
from flint import ctx

from core.runs import LIM, OBSERVED, SHARP, offering, with_range
from qkdcert.verify.checker import sharp
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.ranges.explaining import AttackedPoint, explanation
from qkdcert.verify.checker.rules import Request

NU_T, ERRORS = "source.nu_t", "observed.test_errors[0]"
DESIGNED = with_range(SHARP, "source", nu_t="0.0625 ± 0.001")
RANGED = with_range(
    replace(DESIGNED, observed=OBSERVED.observed), "observed", test_errors=["1830 ± 30", 19900]
)


@pytest.fixture(autouse=True)
def asked(monkeypatch):
    points = []

    def at_point(run, request):
        points.append((run, request, ctx.prec))
        return True, ["remark"]

    monkeypatch.setattr(sharp, "explanation", at_point)
    return points


def test_the_witness_has_a_shift_for_each_variable():
    problem = AttackedPoint(RANGED)
    assert (problem.name, problem.rows) == ("attacked_point", ())
    assert sorted(problem.variables) == [ERRORS, NU_T]


@pytest.mark.parametrize(
    ("shifts", "nu_t", "errors"),
    [
        (None, "0.0625", 1830),
        ({NU_T: Fraction("0.001")}, "0.0635", 1830),
        ({NU_T: Fraction("-0.001"), ERRORS: Fraction(-30)}, "0.0615", 1800),
    ],
)
def test_the_point_of_the_witness_is_explained_as_an_exact_run(asked, shifts, nu_t, errors):
    problems = []
    given = Request(40, lambda problem: problems.append(problem) or offering(shifts)(problem))
    assert explanation(RANGED, given) == (True, ["remark"])
    [(run, request, precision)] = asked
    assert (run.source.nu_t, run.observed.test_errors[0]) == (Fraction(nu_t), errors)
    assert (run.ranges, request, precision, problems) == (None, given, 72, [AttackedPoint(RANGED)])


@pytest.mark.parametrize("shift", ["0.0010001", "-0.0010001"])
def test_a_point_outside_the_ranges_explains_nothing(asked, shift):
    assert explanation(RANGED, Request(40, offering({NU_T: Fraction(shift)}))) == (False, [])
    assert not asked


def test_a_withheld_point_explains_nothing():
    def withheld(problem):
        raise Undecided

    assert explanation(RANGED, Request(40, withheld)) == (False, [])


def test_a_point_that_is_no_run_explains_nothing():
    """Each end passes by itself, but together they have more errors than detections."""
    counts = {"key_counts": ["100 ± 30", "100 ± 30"], "key_errors": 150}
    shifts = {f"observed.key_counts[{j}]": Fraction(-30) for j in (0, 1)}
    run = with_range(RANGED, "observed", **counts)
    assert explanation(run, Request(40, offering(shifts))) == (False, [])


@pytest.mark.parametrize(
    ("run", "version"),
    [
        (RANGED, 2),
        (DESIGNED, 3),
        (with_range(LIM, "error_correction", efficiency="1.16 ± 0.01"), 3),
    ],
    ids=["format 2", "no observed counts", "another family"],
)
def test_no_witness_is_asked_for_where_no_attack_is_needed(run, version):
    given = Request(40, lambda _: pytest.fail("a witness was asked for"), version)
    assert explanation(run, given) == (False, [])
