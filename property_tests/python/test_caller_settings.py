"""What a program has set in other libraries changes no result, and stays as it was."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import cache

import highspy
import mpmath
import pytest

import qkdcert
from qkdcert.numerics import highs, simplex
from qkdcert.verify.analyses.passive.audit.printed_programs import third_opinion
from qkdcert.verify.certification import witnesses
from support import load_case

from . import caller


@cache
def outcomes(table, folder):
    """Of each job, under the defaults and with all libraries spoiled."""
    files = [folder / f"{table}-{name}.json" for name in ("usual", "spoiled")]
    programs = [
        subprocess.Popen([sys.executable, caller.__file__, file, table, *libraries])
        for file, libraries in zip(files, ([], caller.SPOILERS), strict=True)
    ]
    assert [program.wait() for program in programs] == [0, 0]
    return [json.loads(file.read_text()) for file in files]


@pytest.mark.parametrize(
    "job", [*caller.QUICK, *(pytest.param(job, marks=pytest.mark.deep) for job in caller.DEEP)]
)
def test_no_result_depends_on_the_callers_settings_or_changes_them(job, tmp_path_factory):
    table = "quick" if job in caller.QUICK else "deep"
    usual, spoiled = (each[job] for each in outcomes(table, tmp_path_factory.getbasetemp()))
    for outcome in (usual, spoiled):
        assert "error" not in outcome, outcome["error"]
        assert outcome["keeps_settings"]
    assert spoiled["result"] == usual["result"]


@pytest.mark.parametrize(
    ("text", "digits"),
    [
        ("0.1", 15),
        ("0.1", 50),
        ("25230425", 15),
        ("0.30000000000000004", 15),
        ("1234567890123456", 15),
        ("1e30", 15),
        (str(10**25 + 1), 30),
        ("-1.234567890123456789012345e-400", 30),
        ("0", 15),
    ],
)
def test_an_mpf_means_the_decimal_that_it_was_made_from(text, digits):
    with mpmath.workdps(digits):
        number = mpmath.mpf(text)
    with mpmath.workdps(3):
        assert qkdcert.records.exact(number) == Fraction(text)


def test_the_callers_own_functions_run_under_the_callers_settings():
    seen = set()

    def entropy(x):
        seen.add((mpmath.mp.dps, caller.np.geterr()["under"]))
        return 0.5

    with mpmath.workdps(50), caller.np.errstate(under="raise"):
        qkdcert.conform({"binary_entropy": entropy}, only=["binary_entropy"])
    assert seen == {(50, "raise")}


def solves_with(threads):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", threads)
    solver.minimize(solver.addVariable(lb=1))
    return solver.getModelStatus() == highspy.HighsModelStatus.kOptimal


PASSIVE = qkdcert.with_changes(load_case("passive-observed"), {"analysis.photon_cutoff": 2})
USES_OF_HIGHS = {
    "certify": lambda: qkdcert.certify(PASSIVE).key_length,
    "key_length": lambda: qkdcert.key_length(PASSIVE).key_length,
    "cvxpy": lambda: third_opinion(PASSIVE, qkdcert.key_length(PASSIVE)),
}


@pytest.mark.parametrize("use", USES_OF_HIGHS)
def test_the_callers_highs_works_after_ours_and_ours_after_the_callers(use, monkeypatch):
    # So that a small run counts as a large one.
    monkeypatch.setattr(simplex, "_DENSE_SIZE", 0)
    monkeypatch.setattr(witnesses, "_MOST_WITHOUT_A_START", 0)
    statuses, solve = [], highspy.Highs.run
    monkeypatch.setattr(
        highspy.Highs, "run", lambda solver: statuses.append(solve(solver)) or statuses[-1]
    )

    def program():
        first = USES_OF_HIGHS[use]()
        assert statuses, "this run never gets to HiGHS"
        assert solves_with(threads=3)
        assert USES_OF_HIGHS[use]() == first
        assert highspy.HighsStatus.kError not in statuses
        # The caller's three threads are still in place.
        assert not solves_with(threads=2)

    # HiGHS has not yet run in a new thread.
    with ThreadPoolExecutor(1) as pool:
        pool.submit(program).result()


def test_an_error_in_the_solvers_thread_reaches_the_caller():
    with pytest.raises(ValueError, match="no number"):
        highs.in_own_thread(lambda: float("no number"))
