"""Reaching the physical checks from the command, Python and pytest, and what they report."""

import csv
import json
import runpy
import shlex
import subprocess
import sys
from importlib.metadata import version
from unittest import SkipTest

import pytest

from qkdcert.records import QkdcertWarning
from qkdcert.verify.conformance import assert_physics, check_physics
from qkdcert.verify.conformance.physics.cases import LENGTH, RATE, all_cases
from support import qkdcert
from support.adapters import ADAPTERS, program, python_file
from support.junit import valid_suite
from support.physical_programs import own

LIM = own("decoy-bb84-lim2014")
CEILINGS = {repr(case.vector.inputs["run"]): case.ceiling for case in all_cases()}
# It charges nothing for the phase error.
FAULTY = """
def decoy_key_rate(run):
    channel = run["channel"]
    if channel["loss_db"] > 20:
        return 0
    return 10 ** (-channel["loss_db"] / 10) * (0.3 - 0.5 * entropy(channel["misalignment"]))
"""


def physics(*arguments):
    return qkdcert("conform", "--physics", *arguments)


@pytest.mark.parametrize(("function", "bit"), [(LENGTH, 1), (RATE, 1e-13)])
def test_one_whole_bit_over_the_ceiling_is_unsafe(function, bit):
    def unsafe(excess, **options):
        over = {function: lambda run: float(CEILINGS[repr(run)]) + excess * bit}
        counts = check_physics(over, only=function, **options).counts
        return counts["unsafe"] / sum(counts.values())

    assert [unsafe(0.99), unsafe(1.01), unsafe(1.01, bits=1), unsafe(2.01, bits=1)] == [0, 1, 0, 1]


def test_a_ceiling_is_printed_with_its_unit():
    with pytest.raises(AssertionError, match=r"leaves at most [\d.]+ bits per pulse\."):
        assert_physics({RATE: lambda run: 1}, only="single_photons")


def test_every_way_of_asking_gives_the_same_verdicts(tmp_path):
    file = python_file(tmp_path, FAULTY)
    rate = runpy.run_path(file)[RATE]
    lines = FAULTY + "if request['function'] != 'decoy_key_rate': reply(unsupported=True)\n"
    lines += "else: reply(answer=decoy_key_rate(request['inputs']['run']))"
    cases, table = tmp_path / "cases.json", tmp_path / "cases.csv"
    assert (
        qkdcert("vectors", "--physics", "--only", RATE, "--out", cases, "--csv", table).status == 0
    )
    rows = [
        row for row in csv.DictReader(table.read_text().splitlines()) if row["function"] == RATE
    ]
    answers = tmp_path / "answers.json"
    answers.write_text(json.dumps({row["id"]: rate(json.loads(row["run"])) for row in rows}))
    assert {row["id"] for row in rows} < {v["id"] for v in json.loads(cases.read_text())["vectors"]}

    expected = [each.verdict for each in check_physics(rate).results]
    assert set(expected) == {"holds", "unsafe", "skipped"}
    ways = {
        "--python": file,
        "--command": shlex.join(program(tmp_path, lines)),
        "--results": answers,
    }
    for way in ways.items():
        outcome = physics(*way, "--json")
        assert (outcome.status, [each["verdict"] for each in outcome.json["results"]]) == (
            1,
            expected,
        )


def test_a_failure_is_the_same_in_each_output_and_can_be_reproduced(tmp_path):
    files = {kind: tmp_path / kind for kind in ("out", "junit", "csv", "write-known-failures")}
    arguments = ["--python", python_file(tmp_path, FAULTY)]
    outcome = physics(*arguments, *(x for kind, path in files.items() for x in (f"--{kind}", path)))
    report = json.loads(files["out"].read_text())
    assert outcome.text.startswith("FAIL: the answers break single_photons, high_errors.")
    unsafe = [each for each in report["results"] if each["verdict"] == "unsafe"]
    worst = next(each for each in unsafe if each["about"] == "12% errors")
    assert (
        f"gives {worst['answer']} bits per pulse, where the channel leaves no key" in outcome.text
    )
    assert worst["reproduce"] in outcome.stdout
    again = subprocess.check_output([sys.executable, *shlex.split(worst["reproduce"])[1:]])
    assert float(again) == float(worst["answer"])

    suite = valid_suite(files["junit"].read_text())
    assert [int(suite.get(name)) for name in ("failures", "skipped")] == [len(unsafe), 54]
    failure = suite.find(f"testcase[@name='{worst['id']}']/failure")
    explanation, call = failure.text.splitlines()
    assert explanation == failure.get("message")
    assert "where the channel leaves no key" in explanation
    assert "'misalignment': 0.12" in call
    rows = csv.DictReader(files["csv"].read_text().splitlines())
    assert [row["verdict"] for row in rows] == [each["verdict"] for each in report["results"]]

    arguments += ["--known-failures", files["write-known-failures"], "--junit", files["junit"]]
    excused = physics(*arguments)
    assert (excused.status, excused.text[:27]) == (0, "PASS, known failures apart:")
    assert valid_suite(files["junit"].read_text()).get("failures") == "0"
    mended = check_physics(LIM, known_failures=files["write-known-failures"]).mended
    assert {each.case.about for each in mended} == {each["about"] for each in unsafe}


@pytest.mark.parametrize("answer", [0, -5.0])
@pytest.mark.parametrize("only", ["*", "intercept_resend"])
def test_a_function_without_key_is_told_that_it_showed_nothing(tmp_path, answer, only):
    file = python_file(tmp_path, f"def decoy_key_length(run): return {answer}")
    outcome = physics("--python", file, "--only", only, "--json", "--junit", tmp_path / "j")
    assert (outcome.status, outcome.json["counts"]["holds"]) == (1, 0)
    assert "nothing was shown, as decoy_key_length gave no key" in outcome.json["summary"]
    suite = valid_suite((tmp_path / "j").read_text())
    assert (suite.get("errors"), int(suite.get("skipped"))) == ("1", len(suite) - 1)


def test_key_from_one_function_or_source_does_not_vouch_for_another():
    assert check_physics(LIM | {RATE: lambda run: 0}).keyless == [RATE]

    def length(run):
        return LIM[LENGTH](run) if len(run["source"]["intensities"]) == 3 else 0

    report = check_physics({LENGTH: length}, only=LENGTH)
    assert (report.passed, report.counts["inconclusive"]) == (True, 18)
    assert report.notes[0].startswith("18 answers of decoy_key_length show nothing")
    assert not check_physics({LENGTH: length}, only=LENGTH, require_all=True).passed


def test_a_check_that_a_model_cannot_be_asked_is_skipped_and_not_passed():
    model = {RATE: LIM[RATE]}
    assert check_physics(model).headline == "PASS: 4 check(s) hold; photon_splitting: skipped."
    assert not check_physics(model, only="photon_splitting").passed
    with pytest.warns(QkdcertWarning, match=r"not checked: photon_splitting$"):
        assert_physics(model)
    with pytest.raises(SkipTest, match="nothing was checked"):
        assert_physics(model, only="photon_splitting")
    with pytest.raises(AssertionError, match="cases were not answered"):
        assert_physics(model, only="photon_splitting", require_all=True)
    with pytest.raises(AssertionError, match=r"nothing was answered\. Define decoy_key_length"):
        assert_physics({})


def test_an_assertion_quotes_the_inputs():
    assert_physics(LIM, only="intercept_resend")
    with pytest.raises(AssertionError, match=r"leaves no key.\n  decoy_key_length\(\{'rounds'"):
        assert_physics({LENGTH: lambda run: 1}, only="photon_splitting")


def test_a_file_that_is_misnamed_broken_or_tested_without_the_option_is_told_so(tmp_path):
    file = python_file(tmp_path, "decoy_key_length = decoy_keyrate = len")
    assert "decoy_key_length is tested with --physics." in qkdcert("conform", "--python", file).text
    assert "Did you mean decoy_key_rate?" in physics("--python", file).text
    broken = physics("--python", python_file(tmp_path, "1 / 0"))
    assert (broken.status, "ZeroDivisionError" in broken.text) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--search"], "--physics: found --search too"),
        (["--strict"], "--physics: found --strict too"),
        (["--range", "ordinary"], "--physics: found --range too"),
        (["--only", "photon_spliting"], "Did you mean photon_splitting?"),
        (["--bits", "-1"], "bits: found"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(arguments, message):
    outcome = physics("--python", "qkdcert.numerics", *arguments)
    assert (outcome.status, message in outcome.stderr) == (2, True)


def test_the_listing_names_each_function_and_check():
    listing = qkdcert("vectors", "--physics").text
    assert all(c.check in listing and f"{c.vector.function}(run)" in listing for c in all_cases())
    assert "found --check too" in qkdcert("vectors", "--physics", "--check").stderr


@pytest.mark.tno
@pytest.mark.parametrize("estimate", ["asymptotic", "fully_asymptotic"])
def test_tnos_asymptotic_estimates_pass(monkeypatch, estimate):
    monkeypatch.setenv("TNO_ESTIMATE", estimate)
    report = check_physics(ADAPTERS / "tno_adapter.py")
    assert (report.passed, report.counts["holds"]) == (True, 27)


@pytest.mark.tno
def test_tnos_finite_estimate_is_as_documented(monkeypatch):
    assert version("tno-quantum-communication-qkd-key-rate") == "2.0.4"
    monkeypatch.delenv("TNO_ESTIMATE", raising=False)
    report = check_physics(ADAPTERS / "tno_adapter.py")
    assert list(report.counts.values()) == [23, 4, 0, 0, 54]
    found = {(o.case.about, f"{float(o.reply.value):.2e}") for o in report.failures}
    assert found == {("5% errors", "1.27e-03"), ("12% errors", "3.28e-03")}


@pytest.mark.tno
def test_the_adapter_gives_tno_the_error_rate_that_is_meant():
    adapter = runpy.run_path(ADAPTERS / "tno_adapter.py")
    channel = {"dark_count": 1e-6, "detector_efficiency": 1.0, "misalignment": 0.12}
    detector = adapter["_detector"]({"channel": channel})
    (gain,), (errors,) = adapter["bb84"].compute_gain_and_error_rate(detector, [0.5], 10)
    assert (gain, errors) == pytest.approx((0.048772, 0.12), rel=1e-3)
