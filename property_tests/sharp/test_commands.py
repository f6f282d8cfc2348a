"""What the commands say and write for the sharp analysis."""

import csv
import html
import json
import math
import re
from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given, settings

from qkdcert import numerics, records, verify
from qkdcert.verify.analyses.passive.conversion import as_published, as_sharp
from qkdcert.verify.certification import diagnose
from support import ROOT, case_path, expected_values, load_case, qkdcert
from support.audit_runs import certified, changed, run_file
from support.edits import edited
from support.further_runs import flowing
from support.sharp_jobs import UNREVIEWED, design
from support.sharp_runs import sharp_runs

SHARP, PAPER = "passive-bb84-sharp", "passive-bb84"
OBSERVED = case_path("sharp/observed")
TUNED = "The weights are tuned on the design channel, not on the observed counts."


def without_channel():
    return changed("sharp/observed", channel=None)


@pytest.mark.parametrize(
    "form", [pytest.param([], marks=pytest.mark.deep), ["--json"]], ids=["text", "json"]
)
def test_every_output_says_that_the_analysis_is_unreviewed(form, tmp_path):
    """test_every_protocol.py has most of the printed forms in the seeded suite."""
    suffix = ".json" if form else ".toml"
    start, best, certificate, page, table, picture = files = [
        tmp_path / name
        for name in (f"start{suffix}", f"best{suffix}", "c.json", "r.html", "s.csv", "s.svg")
    ]
    fixed = [f"--fix={name}" for name in ("nu_t", "key_cap", "test_theta", "test_phi", "width")]
    for command in (
        ("init", SHARP, "--out", start),
        ("key-length", start, "--engine", "fast"),
        ("certify", start, "--out", certificate, "--report", page),
        ("check", certificate),
        ("compare", start),
        ("optimize", start, *fixed, "--fix=test_probability", "--out", best),
        ("sweep", start, "--distance", 50, "--out", table, "--plot", picture),
        ("audit", case_path("sharp/50km")),
    ):
        done = qkdcert(*command, *form)
        assert (done.status, UNREVIEWED in done.text) == (0, True), command
        assert "published analysis" not in done.text
    for path in files:
        content = html.unescape(path.read_text(encoding="utf-8"))
        if path == picture:
            content = " ".join(re.findall("<!-- (.*?) -->", content))
        assert UNREVIEWED in flowing(content), path.name
    assert "weights.<wbr>phase.<wbr>scale" in page.read_text(encoding="utf-8")
    assert records.load_run(start).protocol == SHARP
    # Rounds and distance are the template's, so the sweep and the search agree on its length.
    (row,) = csv.DictReader(table.read_text().splitlines())
    assert (
        records.load_run(best).weights
        == numerics.sharp.with_weights(records.load_run(start)).weights
    )
    assert int(row["key_length"]) == numerics.key_length(records.load_run(best)).key_length


def test_only_text_is_a_comment(tmp_path):
    path = run_file(tmp_path, load_case("sharp/observed"))
    path.write_text(json.dumps(json.loads(path.read_text()) | {"comment": {"rounds": 1}}))
    with pytest.raises(records.InputError, match="comment"):
        records.load_run(path)


@pytest.mark.parametrize("section", ["channel", "guesses"])
def test_key_length_gives_both_engines_the_weights_of_the_certificate(section, tmp_path):
    guesses = {"key_counts": [7000, 24000, 61000, 1300000], "test_errors": [0.4, 1, 3, 360]}
    run = changed("sharp/observed", weights=None, guesses=guesses if section == "guesses" else None)
    found = qkdcert("key-length", run_file(tmp_path, run), "--digits", 20, "--json").json
    certificate = certified(run)
    assert (found["agree"], found["weights_tuned_on"]) == (True, section)
    assert found["weights"] == records.run_to_dict(certificate.run)["weights"]
    assert found["reference"]["key_length"] == certificate.key_length > 0
    assert (
        TUNED.replace("the design channel", "[guesses]" if run.guesses else "the design channel")
        in found["remarks"]
    )


def test_given_weights_are_kept_and_not_called_tuned():
    found = qkdcert("key-length", OBSERVED, "--engine", "fast", "--json").json
    assert found["weights_tuned_on"] is None
    assert found["weights"]["singles"]["scale"] == "0.00104604"
    assert found["fast"]["key_length"] == expected_values("sharp/observed")["key_length"]
    assert TUNED not in found["remarks"]


def test_the_cross_check_sees_an_error_of_a_millionth_in_each_bound():
    from qkdcert.verify.analyses.sharp.scales import scales
    from qkdcert.verify.crosscheck.comparison import compare

    run = load_case("sharp/observed")
    check = verify.cross_check(run, digits=20)
    assert check.agree
    for stage in ("key_singles_lower", "phase_errors_upper", "phase_error_upper"):
        off = replace(check.fast, **{stage: getattr(check.fast, stage) * (1 + 1e-6)})
        assert compare(run, scales, off, check.reference).first_divergence == stage


def test_nested_counts_are_shown_converted_and_give_the_same_key(tmp_path):
    nested = changed(
        "sharp/observed",
        source__test_intervals=[[0, edge] for edge in ("0.06", "0.12", "0.2", 1)],
        observed__test_errors=[1, 2, 6, 365],
    )
    path, page = run_file(tmp_path, nested), tmp_path / "r.html"
    done = qkdcert("certify", path, "--report", page)
    sentence = "disjoint [0, 0.06], [0.06, 0.12], [0.12, 0.2], [0.2, 1], with [1, 1, 4, 359] errors"
    assert f"length of {expected_values('sharp/observed')['key_length']:,} bits" in done.text
    estimated = qkdcert("key-length", path, "--engine", "fast")
    for text in (done.text, page.read_text(encoding="utf-8"), estimated.text):
        assert sentence in text


def test_compare_shows_both_analyses_from_either_side_at_one_epsilon_sec():
    paper = load_case("passive-observed")
    own, _, sharp = (each.certificate for each in verify.compare(paper).readings)
    assert (own.run, sharp.run.protocol) == (paper, SHARP)
    assert sharp.run.security.epsilon_pe == 21 * paper.security.epsilon
    assert sharp.enclosures["epsilon_sec"] == own.enclosures["epsilon_sec"]
    assert sharp.key_length > own.key_length
    back = verify.compare(as_sharp(paper))
    assert [each.certificate.key_length for each in back.readings] == [
        sharp.key_length,
        own.key_length,
    ]
    assert back.readings[1].certificate.run == paper
    assert f"{SHARP}: {TUNED}" in back.notes


def test_compare_says_why_an_analysis_does_not_apply():
    intervals = [[0, "0.06"], ["0.03", "0.12"], [0, "0.18"], [0, 1]]
    overlapping = changed("passive-50km", source__test_intervals=intervals)
    for run, other, why in (
        (overlapping, SHARP, "disjoint, or nested"),
        (without_channel(), PAPER, "Kato's guesses"),
    ):
        result = verify.compare(run)
        assert {each.protocol for each in result.readings} == {run.protocol}
        (note,) = (note for note in result.notes if note.startswith(f"{other} does not apply"))
        assert why in note


@pytest.mark.deep
def test_a_refuted_claim_gets_the_slip_that_gives_it():
    run = load_case("sharp/observed")
    guessed = records.PassiveGuesses(
        key_counts=run.observed.key_counts, test_errors=run.observed.test_errors
    )
    for slipped, words in (
        (edited(run, "security", epsilon_pe=2 * run.security.epsilon_pe), "whole of epsilon_pe"),
        (replace(run, weights=None, guesses=guessed), "tuned on the observed counts"),
    ):
        (hint,) = diagnose(verify.certify(run, numerics.key_length(slipped).key_length))
        assert words in hint


def test_an_audit_accounts_for_every_bit_and_meets_a_target():
    run, target = load_case("sharp/observed"), Fraction(1, 10**8)
    result = verify.audit(run, target_epsilon_sec=target)
    assert (result.verdict, result.findings) == ("passed", ())
    shares = {line.name: Fraction(line.probability) for line in result.budget.lines}
    assert shares["key_singles_lower"] == shares["phase_errors_upper"] == shares["epsilon_pe"] / 2
    assert shares["epsilon_pe"] == run.security.epsilon_pe
    lines = {line.name: line.bits for line in result.ledger.lines}
    assert (
        sum(lines.values()) == result.key_length == expected_values("sharp/observed")["key_length"]
    )
    assert lines["fluctuation"] < lines["estimation"] < 0
    assert 0.999 * target < result.split.epsilon_sec <= target
    secured = replace(run, security=records.SharpSecurity(**result.split.security))
    assert result.split.key_length == numerics.key_length(secured).key_length > result.key_length
    assert any("weights stay as they are" in note for note in result.sensitivity.notes)


@pytest.mark.deep
def test_a_split_has_the_length_of_the_run_file_with_that_section():
    run = design()
    split = verify.audit(run, target_epsilon_sec="1e-6").split
    secured = replace(run, security=records.SharpSecurity(**split.security))
    assert split.key_length == verify.certify(secured).key_length


@pytest.mark.deep
def test_a_run_without_a_design_gets_a_usual_split_and_its_epsilon_slip():
    claimed = f"{math.sqrt(2.1e-19 / 2):.4e}"
    run = replace(without_channel(), claim=records.Claim(epsilon_sec=claimed))
    result = verify.audit(run, target_epsilon_sec="1e-8")
    (finding,) = result.findings
    assert "only one of the two inequalities is counted" in finding.message
    assert "no design to search on" in result.split.notes[0]


def test_the_example_is_the_papers_observed_run_under_this_analysis():
    example = records.load_run(ROOT / "examples" / "passive-sharp.toml")
    paper = records.load_run(ROOT / "examples" / "passive-observed.toml")
    assert as_published(example, name=paper.name, claim=paper.claim) == paper
    assert verify.certify(example).verdict == "certified"


@pytest.mark.deep
@settings(max_examples=12)
@given(
    sharp_runs(max_settings=4, max_cutoff=4)
    | sharp_runs(max_settings=4, max_cutoff=4, weights="any", wild=True)
)
def test_any_run_is_audited_and_compared(run):
    result = verify.audit(run)
    assert "engines_disagree" not in [finding.code for finding in result.findings]
    assert sum(line.bits for line in result.ledger.lines) == result.key_length
    assert verify.compare(run).readings[0].certificate.key_length == result.key_length
