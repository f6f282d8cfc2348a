"""The search beyond the fixed vectors."""

import os
import shlex
import subprocess
import sys

import pytest

from qkdcert import numerics
from qkdcert.verify.conformance import assert_conforms, conform, fast_engine, load_vectors
from support import qkdcert
from support.adapters import program, python_file

# No fixed vector lies between 0.26 and 0.49.
HIDDEN_FAULT = """
    def binary_entropy(x):
        return entropy(x) * (1 - x / 100 * (0.26 < x < 0.49))
"""


def kato_upper(rounds, epsilon, value, guess):
    """Wrong only for some N that no fixed vector has, and the more so the larger N is."""
    fault = {10**13: 1e-6, 10**14: 1e-5, 10**17: 1e-3}.get(rounds, 0)
    return numerics.kato_upper(rounds, epsilon, value, guess) * (1 - fault)


def test_the_search_finds_the_largest_error_and_shrinks_it():
    assert conform(kato_upper).passed
    report = conform(kato_upper, search=200)
    (finding,) = report.findings
    assert not report.passed
    assert report.first_divergence.stage == "kato"
    assert float(finding.worst.error) == pytest.approx(1e-3)
    assert finding.shrunk.vector.call == "kato_upper(100000000000000000, 0.1, 1.0, 1.0)"


def test_the_search_is_seeded():
    def calls(seed):
        seen = []
        conform({"binary_entropy": lambda x: seen.append(x) or 1.0}, search=30, seed=seed)
        return seen

    calls(0)  # Hypothesis draws on the constants of whatever the first search imports.
    assert calls(0) == calls(0) != calls(1)


def test_the_search_keeps_to_the_chosen_range():
    report = conform(kato_upper, search=100, range="ordinary")
    assert report.passed
    assert report.searched["kato_upper"] > 50


def test_the_search_reports_a_crash():
    def binary_entropy(x):
        return numerics.binary_entropy(x) / (not 2e-5 < x < 9e-4)

    with pytest.raises(AssertionError, match="ZeroDivisionError"):
        assert_conforms(binary_entropy, search=200)


@pytest.mark.parametrize("way", ["--python", "--command"])
def test_a_finding_is_reproduced_by_its_command_and_by_its_stored_vector(
    tmp_path, monkeypatch, way
):
    monkeypatch.chdir(tmp_path)
    target = python_file(tmp_path, HIDDEN_FAULT, "it's $(mine).py")
    if way == "--command":
        body = "reply() if x is None else reply(answer=entropy(x) - (0.26 < x < 0.49) / 100)"
        target = shlex.join(program(tmp_path, body))
    outcome = qkdcert("conform", way, target, "--search", "--json", "--write-found", "found.json")
    assert outcome.status == 1
    (finding,) = outcome.json["search"]["findings"]
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    printed = subprocess.check_output(finding["reproduce"], shell=True, env={"PATH": path})
    assert finding["shrunk"]["answer"].encode() in printed
    assert qkdcert("conform", way, target, "--vectors", "found.json").status == 1
    assert not (tmp_path / ".hypothesis").exists()


@pytest.mark.parametrize("size", [6, pytest.param(400, marks=pytest.mark.deep)])
def test_the_search_reaches_every_function_and_clears_the_fast_engine(size):
    report = conform(fast_engine, search=size)
    assert report.passed, report.headline
    assert {name for name, count in report.searched.items() if count} == set(
        load_vectors().functions
    )
