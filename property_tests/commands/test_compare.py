"""The same data under every analysis and reading."""

from dataclasses import replace
from fractions import Fraction

import pytest

from qkdcert import records, verify
from support import case_path, load_case, qkdcert
from support.audit_runs import certified, run_file
from support.edits import edited
from support.further_runs import (
    LIM,
    LIM_PAIRS,
    RUSCA,
    TOMAMICHEL,
    TUPKARY,
    WIESEMANN,
    YIN,
    flowing,
    run_named,
)


def protocols(result):
    return {reading.protocol for reading in result.readings}


def test_one_decoy_counts_get_both_analyses_and_each_reading_once():
    run = replace(load_case("rusca2018-example"), claim=records.Claim(key_length=1464500))
    readings = verify.compare(run).readings
    rows = {(each.protocol, each.variant): each for each in readings}
    assert len(rows) == len(readings)
    assert [each.is_own for each in readings] == [True] + [False] * (len(readings) - 1)
    assert rows[RUSCA, ("gamma_constant = 21",)].certificate.key_length == 1464306
    assert (WIESEMANN, ("deviation = azuma",)) in rows
    assert (RUSCA, ("deviation = azuma",)) not in rows
    assert {each.reaches_claim for each in readings} == {True, False}
    for each in readings:
        assert each.reaches_claim == (each.certificate.key_length >= 1464500)
        for part in ("source", "observed", "security", "error_correction"):
            assert getattr(each.certificate.run, part) == getattr(run, part)


def test_the_table_marks_the_claim_and_says_that_picking_is_no_proof():
    outcome = qkdcert("compare", case_path("rusca2018-example"), "--claim", 1464500)
    assert outcome.status == 0
    assert max(map(len, outcome.stdout.splitlines())) <= 80
    text = flowing(outcome.stdout)
    assert "* default options (this run) 1,464,719 1e-9 1 sampling = exact" in text
    assert "* gamma_constant" not in text
    assert "1 The sampling term gamma rests on an approximation" in text
    assert text.count("Analysis: Wiesemann") == text.count("Variant: deviation = chernoff") == 1
    assert "after seeing the data is no security proof" in text


def test_each_row_of_the_json_is_a_run_that_certifies_to_its_length(tmp_path):
    rows = qkdcert("compare", run_file(tmp_path, run_named("satquma-4")), "--json").json["readings"]
    assert {row["reaches_claim"] for row in rows} == {None}
    for row in rows:
        assert certified(records.run_from_dict(row["run"])).key_length == row["key_length"]


@pytest.mark.parametrize("name", [LIM, TUPKARY])
def test_no_reading_gets_a_looser_epsilon_than_the_run(name):
    run = run_named(name)
    if name == TUPKARY:
        run = edited(run, "detectors", efficiency_tolerance=0, dark_count_tolerance=0)
    result = verify.compare(run)
    assert protocols(result) == {LIM, TUPKARY}
    own, *others = (each.certificate.enclosures["epsilon_sec"].upper for each in result.readings)
    assert all(Fraction(99, 100) < Fraction(other) / Fraction(own) <= 1 for other in others)


@pytest.mark.parametrize(
    ("name", "compared", "reason"),
    [
        ("tupkary-1", {TUPKARY}, f"{LIM} does not apply: it assumes equal detectors"),
        ("yin-0", {YIN}, f"{LIM} does not apply: one analysis sifts the vacuum's counts"),
        ("satquma-0", {LIM, TUPKARY}, f"{YIN} does not apply: one analysis sifts"),
        (LIM, {LIM, TUPKARY}, "needs a true vacuum"),
        (YIN, {LIM, TUPKARY, YIN}, f"{TUPKARY} is taken with equal detectors"),
    ],
)
def test_an_analysis_is_left_out_only_with_its_reason(name, compared, reason):
    result = verify.compare(run_named(name))
    assert protocols(result) == compared
    assert reason in " ".join(result.notes)


def test_a_void_reading_shows_no_length_and_reaches_no_claim(tmp_path):
    path = run_file(tmp_path, run_named("yin-0"))
    text = flowing(qkdcert("compare", path, "--claim", 1).stdout)
    assert f"{YIN} default options (this run) void" in text
    assert "* sampling = exact" in text
    assert "void by sampling_bound_fails" in text


def test_only_the_later_analysis_gets_a_key_from_micius():
    readings = verify.compare(run_named("micius")).readings
    rows = [(each.protocol, each.certificate.key_length, each.reaches_claim) for each in readings]
    assert rows == [(LIM_PAIRS, 6, True), (TOMAMICHEL, 0, False)]


@pytest.mark.parametrize(
    ("section", "change", "reason"),
    [("analysis", {"overlap": "0.6"}, "ideal"), ("block", {"test_bits": 40000}, "at most half")],
)
def test_a_block_outside_the_later_analysis_is_not_compared_with_it(section, change, reason):
    result = verify.compare(edited(run_named("tomamichel-0"), section, **change))
    assert protocols(result) == {TOMAMICHEL}
    assert reason in result.notes[0]


def test_a_passive_run_is_compared_without_noise_suppression():
    own, other, _ = verify.compare(load_case("passive-50km")).readings
    assert (own.variant, other.variant) == ((), ("noise_suppression = false",))
    assert own.certificate.key_length > other.certificate.key_length > 0


def test_bad_input_is_refused():
    outcome = qkdcert("compare", case_path("lim2014-20db"), "--claim", "0.5")
    assert (outcome.status, "--claim" in outcome.stderr) == (2, True)
    with pytest.raises(records.InputError, match="a run record"):
        verify.compare("run.toml")
