"""A run that breaks a premise gets the same verdict however it is asked for."""

import csv
import json

import pytest

from qkdcert import records, verify
from qkdcert.records.passive import count_lists
from support import CASES, load_case, qkdcert
from support.audit_runs import certified, changed, modelled_active, run_file
from support.pages import Page, report

STORED = sorted(
    path for folder in ("premises", "exact") for path in (CASES / folder).glob("*.toml")
)
SHANNON, SAMPLING = "leakage_below_shannon_limit", "sampling_bound_fails"
BROKEN = {
    "guesses-are-counts": ["guesses_equal_counts"],
    "leakage-as-rate": [SHANNON],
    "no-leakage": [SHANNON],
    "no-security": ["no_security"],
    "one-error": [SAMPLING],
    "zero-errors": [SAMPLING],
}
INFEASIBLE = {
    "contradictory-counts": "contradict each other",
    "key-above-sifted": "exceeds all 41378 detections",
    "negative-errors": "single-photon errors is negative",
    "too-few-pulses": "28253642 rounds send at most",
}


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_certify_and_check_give_the_stored_result(path, tmp_path):
    expected = json.loads(path.with_suffix(".expected.json").read_text())
    run, saved = records.load_run(path), tmp_path / "certificate.json"
    verdict = expected.get("verdict", "refuted" if run.claim else "certified")
    wanted = (verdict, expected["key_length"], BROKEN.get(path.stem, []), path.stem in INFEASIBLE)
    names = ("verdict", "key_length", "broken_premises", "infeasible")

    made = qkdcert("certify", path, "--out", saved, "--json")
    checked = qkdcert("check", saved, "--json")
    assert made.status == checked.status == (0 if verdict == "certified" else 1)
    for document in (made.json, checked.json, json.loads(saved.read_text())):
        assert tuple(map(document.get, names)) == wanted

    certificate, result = certified(run), verify.check(saved)
    assert certificate.to_json() == saved.read_text()
    assert (result.accepted, result.verdict, result.key_length) == (True, *wanted[:2])
    if path.stem in INFEASIBLE:
        for reason in (made.json["reason"], checked.json["reason"], result.reason):
            assert INFEASIBLE[path.stem] in reason


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_both_engines_give_what_the_core_takes_for_the_formulas_value(path):
    run = records.load_run(path)
    certificate, checked = certified(run), verify.cross_check(run, digits=20)
    assert checked.agree, checked.first_divergence
    for result in (checked.fast, checked.reference):
        assert result.key_length == certificate.formula_length
        assert result.infeasible == certificate.infeasible
        leakage = float(certificate.enclosures["leakage_bits"].upper)
        assert float(result.leakage_bits) == pytest.approx(leakage, rel=1e-9)


VOID = {
    "no test errors": (load_case("lim2014-zero-errors"), SAMPLING, "fails with probability 0.98"),
    "a rate for a leakage": (
        changed("rusca2018-example", error_correction__leakage_bits="1.16"),
        SHANNON,
        "leakage of 1.16 bits is under the Shannon limit of 1,480,600.382 bits",
    ),
    "a lost digit": (
        changed("lim2014-20db", observed__key_errors=[25527, 22526, 448]),
        "impossible_errors",
        "No channel gives the errors of the key basis",
    ),
    "no security": (
        changed(
            "rusca2018-example", security={"epsilon_sec": "1e-9", "epsilon_cor": "0.999999999"}
        ),
        "no_security",
        "epsilon_sec + epsilon_cor is 1: 1 or more promises nothing",
    ),
    "copied guesses": (
        changed("passive-observed", guesses=count_lists(load_case("passive-observed").observed)),
        "guesses_equal_counts",
        "guesses equal the observed key_counts",
    ),
}


@pytest.mark.parametrize("name", VOID)
def test_every_command_and_page_says_void_with_the_cause_and_a_remedy(name, tmp_path):
    run, code, cause = VOID[name]
    path, saved, page = run_file(tmp_path, run), tmp_path / "c.json", tmp_path / "page.html"
    lead = f"VOID: the formulas give {certified(run).formula_length:,} bits"
    for arguments in (("certify", path, "--out", saved), ("check", saved), ("audit", path)):
        outcome = qkdcert(*arguments, *["--report", page] * (arguments[0] != "check"))
        assert (outcome.status, outcome.stdout[: len(lead)]) == (1, lead)
        shown = Page(page.read_text(encoding="utf-8"))
        assert shown.banners == ["void"]
        for text in (outcome.text, shown.text):
            assert [
                x for x in (lead, cause, "Remedy:", "key length: 0 bits") if x not in text
            ] == []
    assert qkdcert("check", saved, "--json").json["broken_premises"] == [code]


@pytest.mark.parametrize("name", list(VOID)[:3])
def test_the_python_functions_say_void_whatever_is_claimed(name):
    run, code, _ = VOID[name]
    audit = verify.audit(run, target_epsilon_sec="1e-9")
    claiming = [verify.certify(run, claim) for claim in (0, 1, 10**12)]
    for result in (audit, *claiming, *map(verify.check, claiming)):
        assert (result.verdict, result.key_length) == ("void", 0)
    assert [each.code for each in audit.findings if each.severity == "error"] == [code]
    assert audit.split.key_length == 0
    assert "void" in audit.sensitivity.notes[0]


@pytest.mark.parametrize("sampling", ["gamma", "exact"])
def test_a_negative_bound_on_the_key_errors_leaves_the_engines_a_value_that_is_void(sampling):
    run = changed("lim2014-20db", observed__key_errors=[0, 0, 2000], analysis__sampling=sampling)
    certificate, checked = verify.certify(run), verify.cross_check(run)
    assert (certificate.verdict, certificate.broken_premises) == ("void", ("impossible_errors",))
    assert checked.fast.key_length == checked.reference.key_length == certificate.formula_length


def test_a_void_run_among_others_decides_the_status(tmp_path):
    runs = load_case("lim2014-20db").with_exact_sampling(), load_case("lim2014-zero-errors")
    paths = [run_file(tmp_path, run, f"{i}.json") for i, run in enumerate(runs)]
    status, page = report(tmp_path, "certify", *paths)
    assert (status, page.banners) == (1, ["certified", "void"])
    for text in (page.text, qkdcert("certify", *paths).text):
        assert "1 CERTIFIED, 1 VOID" in text


def test_a_certified_sweep_is_void_where_certify_is(tmp_path):
    """Without misalignment, the errors of a short link are too few for γ."""
    design = {"channel__misalignment": 0, "channel__dark_count": "1e-11"}
    run = modelled_active("lim2014-20db", **design)
    result = verify.sweep(run, "rounds", [10**10, 10**15], certify=True)
    assert [point.status for point in result.points] == ["void", "certified"]
    for point in result.points:
        certificate = verify.certify(point.run)
        assert (point.status, point.key_length) == (certificate.verdict, certificate.key_length)

    options = ("--rounds", "1e10,1e15", "--certify", "--jobs", 1, "--out", tmp_path / "s.csv")
    fresh, resumed = (
        qkdcert("sweep", run_file(tmp_path, run), *options, *more) for more in ([], ["--json"])
    )
    assert fresh.status == resumed.status == 1
    assert "Status: 1 certified, 1 void." in fresh.text
    assert "Cause: The sampling term gamma fails" in fresh.text
    first_row = next(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    for row in (first_row, resumed.json["points"][0]):
        assert (row["status"], int(row["key_length"]), float(row["key_rate"])) == ("void", 0, 0)
