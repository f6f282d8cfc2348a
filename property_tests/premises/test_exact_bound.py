"""Every result that rests on γ says what the exact sampling bound gives, and no other does."""

from dataclasses import replace

import pytest
from hypothesis import given

import support
from qkdcert import reference, verify
from support import CASES, load_case, qkdcert
from support.audit_runs import modelled_active, run_file
from support.edits import edited
from support.pages import Page
from support.strategies import active_runs

DESIGN = modelled_active("rusca2018-example")
COMPARISON = 'With analysis.sampling = "exact" in place of gamma:'
each_sampling = pytest.mark.parametrize("sampling", ["gamma", "exact"])


def comparison_for(run):
    """The exact bound's length, by the reference, if the run does not use it itself."""
    if run.analysis.sampling == "exact":
        return None
    return reference.key_length(edited(run, "analysis", sampling="exact")).key_length


def assert_compares(text, length, how):
    assert text.count(COMPARISON) == (length is not None)
    assert length is None or f"{COMPARISON} {length:,} bits, {how}." in text


@each_sampling
@pytest.mark.parametrize("case", ["lim2014-20db", "lim2014-zero-errors"])
def test_verdicts_and_reports_prove_it_and_key_length_estimates_it(case, sampling, tmp_path):
    run = edited(load_case(case), "analysis", sampling=sampling)
    path, length = run_file(tmp_path, run), comparison_for(run)
    saved, pages = tmp_path / "c.json", (tmp_path / "c.html", tmp_path / "a.html")
    for how, *arguments in (
        ("proved", "certify", path, "--out", saved, "--report", pages[0]),
        ("proved", "check", saved),
        ("proved", "audit", path, "--report", pages[1]),
        ("an estimate", "key-length", path),
    ):
        assert_compares(qkdcert(*arguments).text, length, how)
        document = qkdcert(*arguments, "--json").json
        verdict = document["certificate"] if "audit" in arguments else document
        assert verdict["exact_sampling_length"] == length
    for page in pages:
        assert_compares(Page(page.read_text(encoding="utf-8")).text, length, "proved")


@each_sampling
def test_an_optimum_estimates_it_for_its_own_settings(sampling, tmp_path):
    run = edited(DESIGN, "analysis", sampling=sampling)
    best = verify.optimize(run, evaluations=100)
    assert best.run != run
    assert best.exact_sampling_length == comparison_for(best.run)
    text = qkdcert("optimize", run_file(tmp_path, run), "--evaluations", 100).text
    assert_compares(text, best.exact_sampling_length, "an estimate")


@each_sampling
@pytest.mark.parametrize("options", [[], ["--certify"]], ids=["estimated", "certified"])
def test_a_sweep_has_a_column_for_it(sampling, options, tmp_path):
    run, out = edited(DESIGN, "analysis", sampling=sampling), tmp_path / "sweep.csv"
    arguments = ("sweep", run_file(tmp_path, run), "--rounds", "1e9,1e11", "--out", out, *options)
    text, rows = (
        qkdcert(*arguments, "--jobs", 1).text,
        qkdcert(*arguments, "--jobs", 1, "--json").json["points"],
    )
    lengths = [comparison_for(replace(run, rounds=rounds)) for rounds in (10**9, 10**11)]
    assert [row.get("exact_sampling_length") for row in rows] == lengths
    assert ("with exact sampling" in text) == (sampling == "gamma")
    for length in filter(None, lengths):
        assert f" {length:,} " in text
        assert f",{length}\n" in out.read_text()


@support.examples(30)
@given(
    active_runs(sampling="gamma", max_rounds=10**14).filter(
        lambda run: run.analysis.sampling == "gamma"
    )
)
def test_the_stated_length_is_what_a_run_with_the_exact_bound_is_certified_for(run):
    exact = verify.certify(edited(run, "analysis", sampling="exact"))
    assert "sampling_bound_fails" not in exact.broken_premises
    assert verify.certify(run).exact_sampling_length == exact.key_length


def test_a_gamma_whose_root_is_above_epsilon_sec_warns_with_the_exact_length():
    done = qkdcert("certify", CASES / "warnings" / "gamma-root.toml", "--json")
    found, [warning] = done.json, done.json["warnings"]
    assert (done.status, found["verdict"], found["key_length"]) == (0, "certified", 485091)
    assert "fails with probability 1.4e-15" in warning
    assert "is 3.7e-8 against the stated 1e-10" in warning
    assert warning.endswith(f"That proves {found['exact_sampling_length']} bits.")
