"""--set: judging code against the variant that it means to implement."""

import csv
import json
import sys
from dataclasses import fields
from fractions import Fraction

import jsonschema
import mpmath
import pytest

from qkdcert import records, reference
from qkdcert.verify.api.conformance import vary, vector_suite
from qkdcert.verify.conformance import assert_conforms, conform, fast_engine, load_vectors
from qkdcert.verify.conformance.oracles.variants import variants_of
from qkdcert.verify.faults.models import LENGTH
from support import ROOT, qkdcert
from support.adapters import STORED, not_right
from support.decoy_programs import Program

SIGNAL = "analysis.vacuum_upper=signal"
NAME = "rusca2018_key_length"
FUNCTIONS = Program(s0u_from="signal").functions("rusca2018")
PROGRAMS = ROOT / "property_tests" / "support" / "decoy_programs.py"
SOURCE = f"""
import json, runpy, sys
Program = runpy.run_path({str(PROGRAMS)!r})["Program"]
{NAME} = Program(s0u_from="signal").key_length
if __name__ == "__main__":
    for request in map(json.loads, sys.stdin):
        answer = {NAME}(request["inputs"]["run"])
        print(json.dumps({{"id": request["id"], "answer": answer}}), flush=True)
"""
DEEP = pytest.mark.deep
SUITE = vector_suite()
VARIANTS = variants_of(SUITE)


@pytest.mark.parametrize("way", ["--python", "--command", "--results"])
def test_every_way_of_asking_takes_a_variant(tmp_path, way):
    target = tmp_path / "mine.py"
    target.write_text(SOURCE)
    if way == "--command":
        target = f"'{sys.executable}' '{target}'"
    elif way == "--results":
        vectors, target = load_vectors().select(NAME).vectors, tmp_path / "results.json"
        target.write_text(json.dumps({v.id: FUNCTIONS[NAME](v.inputs["run"]) for v in vectors}))
    command = ("conform", way, target, "--only", NAME, "--require-all", "--json")
    without = qkdcert(*command)
    assert (without.status, without.json["variants"][0]["set"]) == (1, [SIGNAL])
    outcome = qkdcert(*command, "--strict", "--set", SIGNAL)
    assert (outcome.status, outcome.json["set"]) == (0, [SIGNAL])
    assert f"{SIGNAL} applies to rusca2018." in outcome.json["notes"]


@pytest.mark.parametrize(
    "given",
    [
        SIGNAL,
        f"'{SIGNAL}'",
        [' Analysis.Vacuum_Upper = "Signal"'],
        {"analysis.vacuum_upper": "signal"},
    ],
)
def test_pytest_takes_a_variant_in_any_spelling(given):
    assert_conforms(FUNCTIONS, only=NAME, set=given, strict=True)
    with pytest.raises(AssertionError, match=r"--set analysis\.vacuum_upper=decoy"):
        assert_conforms(Program().functions("rusca2018"), only=NAME, set=given)


def test_exported_vectors_hold_the_variant_under_the_same_ids(tmp_path):
    files = tmp_path / "v.json", tmp_path / "v.csv"
    settings = ("--set", SIGNAL, "--set", "analysis.clip_counts=true")
    qkdcert("vectors", "--only", "rusca*", *settings, "--out", files[0], "--csv", files[1])
    jsonschema.validate(json.loads(files[0].read_text()), qkdcert("vectors", "--schema").json)
    exported, shipped = load_vectors(files[0]).vectors, load_vectors().select("rusca*").vectors
    rows = list(csv.DictReader(files[1].read_text().splitlines()))
    assert [row["id"] for row in rows] == [v.id for v in exported] == [v.id for v in shipped]
    assert json.loads(rows[0]["run"])["analysis"] == {"vacuum_upper": "signal", "clip_counts": True}
    functions = Program(s0u_from="signal", clip=True).functions("rusca2018")
    assert_conforms(functions, vectors=files[0], strict=True, require_all=True)
    assert any("decoy_vacuum_upper" in vector.flags for vector in exported)


def test_released_files_take_a_variant():
    functions, stored = Program(chernoff=True).functions("lim2014"), STORED / "vectors-1.json"
    setting = "analysis.deviation=chernoff"
    assert_conforms(functions, vectors=stored, only="lim2014_*", set=setting, strict=True)
    report = conform(results=STORED / "results-1.csv", only="rusca*", set=SIGNAL)
    assert [each.settings for each in report.advice] == [("analysis.vacuum_upper=decoy",)]


def test_a_search_draws_runs_of_the_variant():
    report = conform(FUNCTIONS, only="rusca2018_key_singles_lower", set=SIGNAL, search=8)
    assert (report.passed, report.searched["rusca2018_key_singles_lower"] > 3) == (True, True)


def test_what_a_search_finds_under_a_variant_reads_back(tmp_path):
    (tmp_path / "mine.py").write_text("def rusca2018_key_singles_lower(run): return 1e15")
    found, only = tmp_path / "found.json", ("--only", "rusca2018_key_singles_lower")
    command = ("conform", "--python", tmp_path / "mine.py", *only, "--range", "ordinary")
    qkdcert(*command, "--set", "analysis.cap_errors=true", "--search", 4, "--write-found", found)
    (vector,) = load_vectors(found).vectors
    assert vector.inputs["run"]["analysis"] == {"cap_errors": True}
    assert "uncapped_errors" in load_vectors(found).faults


def test_a_variant_is_enclosed_as_the_reference_computes_it():
    settings = [SIGNAL, "analysis.deviation=azuma", "analysis.sampling=gamma"]
    chosen = load_vectors().select("wiesemann2024_phase_error_upper", "ordinary")
    for vector in vary(chosen, settings).vectors.vectors:
        found = reference.key_length(records.run_from_dict(vector.inputs["run"]), digits=30)
        value, slack = Fraction(mpmath.nstr(found.phase_error_upper, 35)), Fraction(1, 10**28)
        assert Fraction(vector.lower) - slack <= value <= Fraction(vector.upper) + slack
        assert len(vector.inputs["run"]["analysis"]) == 3


@pytest.mark.parametrize(
    ("setting", "function"),
    [
        ("analysis.count_vacuum=true", "wiesemann2024_key_length"),
        ("analysis.deviation=chernoff", "tupkary2024_key_length"),
        pytest.param("analysis.sampling=exact", "yin2020_key_length", marks=DEEP),
        ("analysis.overlap=0.52", "tomamichel2017_key_length"),
        pytest.param("analysis.noise_suppression=false", "passive_key_length", marks=DEEP),
        ("error_correction.model=logM", "lim2014_leakage_bits"),
    ],
)
def test_every_family_has_variants(setting, function):
    only = [vector.id for vector in load_vectors().select(function, "ordinary").vectors]
    only = only[:1] if function.startswith("passive") else only
    varied, published = (conform(fast_engine, only=only, set=each) for each in (setting, ()))
    assert not not_right(varied)
    assert [a.reply for a in varied.answers] != [a.reply for a in published.answers]


def test_an_analysis_without_that_choice_stays_as_published():
    only = ["yin2020_key_length", "chernoff_key_length", "lim2014_key_length", "entropy"]
    shipped = load_vectors().select(only)
    varied = vary(shipped, "analysis.deviation=hoeffding")
    assert varied.notes == ("analysis.deviation=hoeffding applies to lim2014.",)
    pairs = zip(varied.vectors.vectors, shipped.vectors, strict=True)
    assert {new.function for new, old in pairs if new != old} == {"lim2014_key_length"}
    assert "none of the chosen" in vary(shipped.select("entropy"), SIGNAL).notes[0]


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        (["vacuum_upper"], "allowed: analysis.KEY=VALUE"),
        (["vacuum_upper=signal"], "Did you mean analysis.vacuum_upper?"),
        (["analysis.clip_count=true"], "Did you mean analysis.clip_counts?"),
        (["security.epsilon_sec=1e-9"], "set: found 'security.epsilon_sec'"),
        (["analysis.deviation=kato"], "'hoeffding' or 'azuma' or 'chernoff'"),
        (["analysis.gamma_constant=20"], "analysis.gamma_constant: found '20'; allowed: 19 or 21"),
        (["analysis.clip_counts="], "true or false"),
        (["analysis.photon_cutoff=99"], "analysis.photon_cutoff: found"),
        ([SIGNAL, "analysis.vacuum_upper=all"], "allowed: one value"),
    ],
)
@pytest.mark.parametrize("command", [("conform", "--python", "math"), ("vectors",)])
def test_a_setting_that_no_analysis_has_is_refused(command, settings, named):
    outcome = qkdcert(*command, "--json", *(f"--set={each}" for each in settings))
    assert outcome.status == 2
    assert named in outcome.json["error"]


def test_the_catalogue_has_every_choice_of_every_option():
    """Found by trying the words and numbers that any option takes."""
    values = {variant.value for variant in VARIANTS.values() if "cutoff" not in variant.key}
    listed = {(variant.key, variant.value) for variant in VARIANTS.values()}
    for kind in (records.OneDecoyOptions, records.WiesemannOptions, records.PassiveOptions):
        for field in (each for each in fields(kind) if each.name != "photon_cutoff"):
            with pytest.raises(records.InputError) as refusal:
                kind(**{field.name: "77"})
            choices = str(refusal.value).partition("allowed: ")[2].replace("'", "").split(" or ")
            spelled = {str(x).lower() for x in values if (f"analysis.{field.name}", x) in listed}
            assert set(choices) <= spelled, field.name


@pytest.mark.parametrize(
    "only",
    ["rusca2018_key_length-f2c96694", pytest.param("key_length", marks=DEEP)],
)
def test_the_catalogues_estimates_are_the_cores_values(only):
    stages = {each.name: each.of_run for each in SUITE.functions}
    shipped = load_vectors().select(only, "ordinary")
    for flag, variant in VARIANTS.items():
        if variant.is_rare and flag not in ("exact_sampling", "cutoff_3", "logm"):
            continue
        pairs = zip(shipped.vectors, vary(shipped, variant.setting).vectors.vectors, strict=True)
        for old, new in (pair for pair in pairs if pair[0] != pair[1]):
            model = stages[old.function].model.of(records.run_from_dict(old.inputs["run"]))
            estimate = max(model.stage(LENGTH, frozenset([flag])), 0)
            assert int(estimate) == new.lower, (flag, old.id)
