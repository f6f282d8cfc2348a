"""Verdicts, tolerances, known failures and the reports."""

import csv
import json
import math
import os
from decimal import Decimal
from fractions import Fraction
from xml.etree import ElementTree

import mpmath
import numpy as np
import pytest

from qkdcert import numerics, verify
from qkdcert.verify.api.conformance import Options
from qkdcert.verify.conformance import assert_conforms, conform, fast_engine
from support import qkdcert
from support.adapters import not_right, python_file

WRONG_AT_A_QUARTER = """
    def binary_entropy(x):
        return entropy(x) - (x == 0.25)
"""


def altered(name, change):
    return {name: lambda *arguments: change(getattr(fast_engine, name)(*arguments))}


def verdicts(report):
    return {answer.verdict for answer in not_right(report)}


@pytest.mark.parametrize(
    ("name", "above", "below"),
    [
        ("kato_upper", "conservative", "unsafe"),
        ("reverse_kato_lower", "unsafe", "conservative"),
        ("yield_lower", "unsafe", "conservative"),
        ("lambda_factor", "unsafe", "unsafe"),
        ("region_probability", "unsafe", "unsafe"),
    ],
)
def test_only_an_error_on_the_safe_side_passes(name, above, below):
    for factor, verdict in ((1 + 1e-8, above), (1 - 1e-8, below)):
        functions = altered(name, factor.__mul__)
        report = verify.conform(functions)
        assert (verdicts(report), report.passed) == ({verdict}, verdict == "conservative")
        assert not conform(functions, strict=True).passed
        assert not not_right(conform(functions, tolerance=2e-8))


@pytest.mark.parametrize("protocol", ["passive", "lim2014", "rusca2018"])
def test_one_bit_too_many_is_unsafe_on_every_run(protocol):
    name = f"{protocol}_key_length"
    functions = altered(name, lambda length: length + 1)
    report = conform(functions, only=name, tolerance=0.5)
    assert report.counts["unsafe"] == len(report.answers)
    assert conform(functions, bits=1).passed
    assert conform(altered(name, lambda length: length - 1)).passed


@pytest.mark.parametrize(
    "kind", [Decimal, Fraction, mpmath.mpf, np.float64, np.array, lambda x: np.array([x])]
)
def test_any_kind_of_real_number_is_an_answer(kind):
    assert conform(altered("binary_entropy", kind)).counts["right"] == 13


@pytest.mark.parametrize(
    ("value", "failure"),
    [
        *((each, "nan") for each in (math.nan, math.inf, -math.inf, mpmath.nan)),
        *((each, "garbage") for each in (None, "1", True, 1j, [1], np.ones(2), 10**400)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_is_not_a_finite_number_fails(value, failure):
    report = conform({"binary_entropy": lambda x: value}, only="entropy")
    assert {answer.reply.failure for answer in report.answers} == {failure}
    assert not report.passed


def test_one_right_function_passes_and_the_rest_are_counted(tmp_path):
    path = python_file(tmp_path, "binary_entropy = kato_uper = entropy")
    outcome = qkdcert("conform", "--python", path)
    assert (outcome.status, outcome.stdout[:4]) == (0, "PASS")
    assert "function(s) not implemented" in outcome.stdout
    assert "Did you mean kato_upper?" in outcome.stdout
    assert qkdcert("conform", "--python", path, "--require-all").status == 1
    assert qkdcert("conform", "--python", path, "--require-all", "--only", "entropy").status == 0


@pytest.mark.parametrize(
    "body",
    ["", "def binary_entropy(x): raise NotImplementedError", "import absent_module", "def ("],
)
def test_answering_nothing_does_not_pass(tmp_path, body):
    junit = tmp_path / "junit.xml"
    outcome = qkdcert("conform", "--python", python_file(tmp_path, body), "--junit", junit)
    assert outcome.status == 1
    assert outcome.stdout.startswith("FAIL: nothing was answered")
    assert ElementTree.parse(junit).getroot().get("errors") == "1"


def test_known_failures_excuse_what_they_name_and_no_more(tmp_path):
    path, known = python_file(tmp_path, WRONG_AT_A_QUARTER), tmp_path / "known.txt"
    assert qkdcert("conform", "--python", path, "--write-known-failures", known).status == 1
    command = ("conform", "--python", path, "--known-failures", known, "--json")
    assert qkdcert(*command).status == 0
    python_file(tmp_path, WRONG_AT_A_QUARTER.replace("0.25", "0.5"))
    outcome = qkdcert(*command)
    assert outcome.status == 1
    assert outcome.json["mended"] == [known.read_text().splitlines()[1].split()[0]]
    assert not conform({"binary_entropy": lambda x: None}, known_failures=["*"]).passed


def test_the_reports_agree_and_keep_the_implementations_text_inert(tmp_path):
    body = """
        def binary_entropy(x):
            if x == 0.5:
                raise type("=cmd", (Exception,), {})("<b>&\\x1b[2J\\x00\\ud800]]>")
            return entropy(x) - (x == 0.25) + (x == 0.75)
    """
    files = {kind: tmp_path / kind for kind in ("out", "junit", "csv")}
    options = [word for kind, path in files.items() for word in (f"--{kind}", path)]
    outcome = qkdcert("conform", "--python", python_file(tmp_path, body), *options)
    assert outcome.stdout.startswith("FAIL: the earliest stage that diverges is entropy.")
    assert all(len(line) <= 80 for line in outcome.stdout.splitlines() if "python -c" not in line)

    document = json.loads(files["out"].read_text())
    counts = document["counts"]
    assert list(counts.values())[:4] == [10, 1, 1, 1]
    assert document["first_divergence"]["worst"]["verdict"] == "unsafe"
    suite = ElementTree.parse(files["junit"]).getroot()
    assert (suite.get("failures"), suite.get("errors")) == ("1", "1")
    assert int(suite.find("testsuite").get("skipped")) == counts["not_implemented"]
    assert "<b>&\\x1b[2J" in suite.find(".//error").get("message")
    rows = list(csv.DictReader(files["csv"].read_text().splitlines()))
    assert [row["verdict"] for row in rows] == [each["verdict"] for each in document["results"]]
    assert [row["detail"][:5] for row in rows if row["detail"]] == ["'=cmd"]


def test_escape_codes_do_not_reach_the_terminal(tmp_path):
    path = python_file(tmp_path, "def binary_entropy(x): raise ValueError('\\x1b[2J')")
    assert "ValueError: \\x1b[2J" in qkdcert("conform", "--python", path).stdout.replace("\n ", "")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_an_output_that_fails_late_does_not_lose_the_report():
    outcome = qkdcert("conform", "--python", "qkdcert.numerics", "--junit", "/dev/full")
    assert (outcome.status, outcome.stdout[:4]) == (2, "PASS")


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ([], "--python"),
        (["--python", "absent.py"], "python: found 'absent.py'"),
        (["--python", "absent_module"], "python: found 'absent_module'"),
        (["--command", "./absent-program"], "cannot run"),
        (["--command", "'open"], "quote"),
        (["--command", ""], "command"),
        (["--results", "absent.csv"], "cannot read"),
        (["--results", "r.csv", "--search"], "search"),
        (["--results", "r.csv", "--csv", "r.csv"], "already uses"),
        (["--python", "math", "--tolerance", "nan"], "tolerance"),
        (["--python", "math", "--tolerance", "1"], "tolerance"),
        (["--python", "math", "--bits", "0.5"], "bits"),
        (["--python", "math", "--timeout", "0"], "timeout"),
        (["--python", "math", "--range", "usual"], "range"),
        (["--python", "math", "--write-found", "f.json"], "--search"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, named):
    outcome = qkdcert("conform", *arguments, "--json")
    assert outcome.status == 2
    assert named in outcome.json["error"]


def test_the_pytest_helper_raises_with_the_stage_and_the_call():
    assert_conforms(numerics.kato_upper)
    with pytest.raises(AssertionError, match=r"(?s)diverges is kato.*UNSAFE.*kato_upper\(1000000,"):
        assert_conforms({"kato_upper": numerics.kato_lower})
    with pytest.raises(AssertionError, match="nothing was answered"):
        assert_conforms(math)


@pytest.mark.parametrize(("answer", "passed"), [(0.5, True), (0.97, False), (1.0, False)])
def test_a_phase_error_is_conservative_only_up_to_one_half(answer, passed):
    assert verify.conform({"lim2014_phase_error_upper": lambda run: answer}).passed == passed


def test_assert_conforms_declares_the_keywords_of_conform():
    assert list(Options.__annotations__) == list(conform.__kwdefaults__)
