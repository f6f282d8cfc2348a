"""Every command on every template and on every outside case."""

import html
import math
import re

import pytest

from qkdcert import records, verify
from qkdcert.records.syntax import parse_toml
from qkdcert.verify.text import grouped
from support import ROOT, case_path, load_case, qkdcert
from support.audit_runs import certified, run_file
from support.edits import edited
from support.further_runs import (
    LIM,
    OUTSIDE,
    QUICK_PROTOCOLS,
    RUSCA,
    flowing,
    outside_result,
    run_named,
    template_text,
)


def assert_names_its_sources(text, run):
    """Once each."""
    text = flowing(text)
    assert text.count(f"Analysis: {run.title}.") == 1
    assert text.count(f"The formulas were checked against {run.checked_against}.") == 1
    assert text.count("had to be set beforehand") == run.is_fixed_length
    for name, value in vars(run.analysis).items():
        if value != getattr(type(run.analysis)(), name):
            assert text.count(f"Variant: {name} = ") == 1


def usual_warnings(protocol):
    """In the templates, the root of this γ's failure probability is just above ε_sec."""
    return ["sampling_bound_doubtful"] if protocol.endswith(("lim2014", "rusca2018")) else []


@pytest.mark.parametrize("name", QUICK_PROTOCOLS + OUTSIDE)
def test_the_commands_agree_on_a_run_and_name_its_sources(name, tmp_path):
    run = run_named(name)
    path, page, saved = run_file(tmp_path, run), tmp_path / "r.html", tmp_path / "c.json"
    found = qkdcert("certify", path, "--out", saved, "--json").json
    length, is_void = found["formula_length"], found["verdict"] == "void"
    if name in OUTSIDE:
        expected = outside_result(name)
        assert found["verdict"] == expected["verdict"]
        assert length == math.floor(float(expected["unrounded_length"]))
    else:
        assert (found["verdict"], length > 0) == ("certified", True)
        assert [each["code"] for each in found["concerns"]] == usual_warnings(name)

    estimated, checked = qkdcert("key-length", path), qkdcert("check", saved)
    assert estimated.stdout.startswith(
        f"AGREE: both engines give a key length of {grouped(length)} bits."
    )
    assert "Certificate accepted" in checked.stdout
    assert checked.status == is_void

    audited = qkdcert("audit", path, "--report", page)
    assert audited.stdout.startswith("VOID" if is_void else "PASSED")
    assert "Solutions compared: fast, reference, certificate." in audited.stdout
    assert re.search(rf"secret bits +{grouped(found['key_length'])} ", audited.stdout)
    for text in (estimated.stdout, checked.stdout, audited.stdout, html.unescape(page.read_text())):
        assert_names_its_sources(text, run)

    own = qkdcert("compare", path, "--json").json["readings"][0]
    assert (own["is_own"], own["key_length"]) == (True, found["key_length"])


@pytest.mark.parametrize("protocol", QUICK_PROTOCOLS)
def test_a_template_is_optimised_and_swept(protocol, tmp_path):
    run, best = run_named(protocol), tmp_path / "best.toml"
    path, picture = run_file(tmp_path, run), tmp_path / "s.svg"
    optimised = qkdcert("optimize", path, "--evaluations", 100, "--out", best)
    assert_names_its_sources(optimised.stdout, run)
    assert certified(records.load_run(best)).formula_length > certified(run).key_length

    options = ("--certify", "--jobs", 1, "--out", tmp_path / "s.csv", "--plot", picture, "--json")
    swept = qkdcert("sweep", path, "--distance", "50,80,600", *options).json
    near, far, beyond = (point["key_length"] for point in swept["points"])
    assert certified(run).key_length == near > far > beyond == 0
    assert_names_its_sources(" ".join(swept["remarks"]), run)
    # matplotlib puts each line of text into a comment.
    caption = " ".join(re.findall("<!-- (.*?) -->", picture.read_text(encoding="utf-8")))
    assert_names_its_sources(html.unescape(caption), run)


@pytest.mark.parametrize("protocol", QUICK_PROTOCOLS)
def test_the_commented_parts_of_a_template_give_a_key_too(protocol):
    live = re.sub(r"(?m)^# (\[\w+\]$|(?!table)\w+ = )", r"\1", template_text(protocol))
    run = records.run_from_dict(parse_toml(live))
    model = None if isinstance(run, records.SharpRun) else "logm"
    assert (run.is_simulated, run.error_correction.model) == (False, model)
    result = verify.audit(run)
    assert result.certificate.verdict == "certified"
    assert [each.code for each in result.findings] == usual_warnings(protocol)


def test_json_names_the_analysis_and_each_swapped_part(tmp_path):
    run = edited(run_named("satquma-0"), "error_correction", leakage_bits=None, model="logM")
    path = run_file(tmp_path, run)
    for sentences in (
        qkdcert("certify", path, "--json").json["provenance"],
        qkdcert("audit", path, "--json").json["certificate"]["provenance"],
        qkdcert("key-length", path, "--json").json["remarks"],
    ):
        assert_names_its_sources(" ".join(sentences), run)
        assert "Variant: deviation = chernoff, checked against SatQuMA's" in " ".join(sentences)
        assert "Variant: model = logm, checked against SatQuMA's" in " ".join(sentences)


def test_a_table_of_runs_names_each_analysis_once(tmp_path):
    paths = [run_file(tmp_path, run_named(name), f"{name}.json") for name in (LIM, RUSCA, LIM)]
    text = flowing(qkdcert("certify", *paths).stdout)
    assert "Runs 1, 3: Analysis: Lim, Curty" in text
    assert "Run 2: Variant: gamma_constant = 21" in text
    assert text.count("Analysis:") == 2


def test_one_decoy_with_19_inside_gamma_also_shows_the_length_for_21(tmp_path):
    path, page = case_path("rusca2018-example"), tmp_path / "r.html"
    sentence = (
        "With analysis.gamma_constant = 21, as most public programs have it: 1464306 bits, proved."
    )
    shown = sentence.replace("1464306", "1,464,306")
    for command in ("certify", "audit", "key-length"):
        assert qkdcert(command, path, "--json").json["other_readings"] == [sentence]
        assert shown in flowing(qkdcert(command, path).stdout)
    qkdcert("certify", path, "--report", page)
    assert shown in page.read_text()


def test_no_other_reading_is_shown_where_the_constant_is_21_or_idle(tmp_path):
    template = run_named(RUSCA)
    assert template.analysis.gamma_constant == 21
    for run in (template, edited(template, "analysis", gamma_constant=19, sampling="exact")):
        assert qkdcert("certify", run_file(tmp_path, run), "--json").json["other_readings"] == []


def test_a_void_reading_is_not_given_a_length(tmp_path):
    run = edited(load_case("rusca2018-example"), "error_correction", leakage_bits=0)
    (sentence,) = qkdcert("certify", run_file(tmp_path, run), "--json").json["other_readings"]
    assert sentence.endswith(": void.")


def test_the_shipped_micius_block_gives_six_bits_and_no_more():
    path = ROOT / "examples" / "micius.toml"
    assert records.load_run(path) == run_named("micius")
    assert qkdcert("certify", path).stdout.startswith("CERTIFIED: the claim of 6 bits holds")
    assert qkdcert("certify", path, "--claim", 7).stdout.startswith("REFUTED")
