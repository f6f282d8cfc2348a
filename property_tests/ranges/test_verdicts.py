"""Certified means everywhere and refuted nowhere. Between them, points show why."""

import html
from dataclasses import replace
from fractions import Fraction

import pytest
from flint import arb

from qkdcert import verify
from qkdcert.records import InputError, run_from_dict, run_to_dict
from qkdcert.records.ranges import at_point
from qkdcert.verify.certification import survey
from qkdcert.verify.certification.certifying import certify, claiming
from qkdcert.verify.checker.ranges.sampling import exact_phase_error
from support import load_case, qkdcert
from support.audit_runs import changed, run_file
from support.edits import edited
from support.further_runs import flowing, run_named
from support.ranged_runs import one_box, spread

DECOY = "source.intensities[1]"
RUN = spread(load_case("lim2014-20db"), {DECOY: "0.002", "error_correction.efficiency": "0.001"})
WHOLE, MIDDLE = certify(RUN), certify(at_point(RUN, {})).key_length
FOUND = survey(WHOLE)


def leaking(text):
    """The Shannon limit of these counts is about 2.24e6 bits."""
    return changed("lim2014-20db", error_correction={"leakage_bits": text})


def test_the_bounds_lie_around_what_the_search_finds():
    most = WHOLE.enclosures["unrounded_length"].upper
    assert WHOLE.key_length <= FOUND.least_found < MIDDLE < FOUND.most_found <= most
    assert list(FOUND.effects) == [DECOY, "error_correction.efficiency"]
    assert (FOUND.is_split, FOUND.holds, FOUND.fails) == (False, None, None)
    assert survey(certify(at_point(RUN, {}))) is None


@pytest.mark.parametrize(
    ("claim", "verdict", "status", "headline"),
    [
        (FOUND.least_found - 200, "certified", 0, "to spare, everywhere in its ranges."),
        (FOUND.least_found + 1, "undecided", 3, "UNDECIDED over the ranges:"),
        (FOUND.most_found, "undecided", 3, "UNDECIDED over the ranges:"),
        (FOUND.most_found + 200, "refuted", 1, "too long, everywhere in its ranges."),
    ],
)
def test_a_claim_is_judged_on_the_whole_box(claim, verdict, status, headline, tmp_path):
    out = tmp_path / "c.json"
    said = qkdcert("certify", run_file(tmp_path, claiming(RUN, claim)), "--out", out)
    checked = qkdcert("check", out, "--json")
    assert (said.status, checked.status, checked.json["verdict"]) == (status, status, verdict)
    assert headline in flowing(said.stdout)
    assert ("A point that fails" in said.stdout) == (verdict == "undecided")


def test_the_points_that_are_shown_have_those_verdicts():
    run = claiming(RUN, MIDDLE)
    found = survey(certify(run))
    for probe, verdict in ((found.holds, "certified"), (found.fails, "refuted")):
        again = certify(at_point(run, probe.inputs))
        assert (again.verdict, again.key_length) == (verdict, probe.key_length)
        assert all(lower <= probe.inputs[key] <= upper for key, lower, upper in run.ranges)


def test_a_premise_that_breaks_on_a_part_is_never_certified():
    found = certify(claiming(leaking("2300000 ± 100000"), 1))
    assert (found.verdict, found.key_length) == ("undecided", 0)
    assert "premises_not_proved" in found.broken_premises
    assert verify.check(found.to_dict()).verdict == "undecided"
    points = survey(found)
    assert points.fails.broken_premises == ("leakage_below_shannon_limit",)
    assert points.holds.inputs["error_correction.leakage_bits"] > 2_240_000


def test_a_premise_that_breaks_everywhere_voids():
    found = certify(leaking("2000000 ± 100000"))
    assert (found.verdict, found.broken_premises) == ("void", ("leakage_below_shannon_limit",))
    assert found.concerns[0].cause.startswith("Over all the ranges")


def test_counts_that_are_infeasible_on_a_part_are_never_certified():
    found = certify(changed("lim2014-20db", observed__test_errors=[0, "30 ± 30", 70]))
    assert (found.verdict, found.key_length, found.infeasible) == ("undecided", 0, False)
    assert "partly_infeasible" in found.broken_premises
    assert survey(found).fails.infeasible


def test_counts_that_are_infeasible_everywhere():
    found = certify(changed("lim2014-20db", observed__test_errors=[0, "2 ± 1", 70]))
    assert (found.infeasible, found.key_length) == (True, 0)
    assert found.reason.startswith("over all the ranges, the bound on single-photon errors")


def test_a_key_on_a_part_only_is_no_key(tmp_path):
    path = run_file(tmp_path, leaking("11000000 ± 2000000"))
    text = flowing(qkdcert("certify", path).stdout)
    assert text.startswith("NO KEY is proved for the whole of the ranges.")
    assert "A point that fails, with no key: error_correction.leakage_bits = 13000000." in text
    assert [each["code"] for each in qkdcert("audit", path, "--json").json["findings"]] == [
        "sampling_bound_doubtful",
        "no_key",
    ]


def test_the_audit_and_the_report_account_for_the_ranges(tmp_path):
    path, page = run_file(tmp_path, claiming(RUN, MIDDLE)), tmp_path / "page.html"
    audit = qkdcert("audit", path, "--json").json
    *_, last = audit["ledger"]["lines"]
    assert (audit["verdict"], last["name"]) == ("undecided", "ranges")
    assert (last["remaining"], last["bits"]) == (audit["key_length"], audit["key_length"] - MIDDLE)
    for command in ("certify", "audit"):
        assert qkdcert(command, path, "--report", page).status == 3
        assert f"The range of {DECOY} matters most" in html.unescape(page.read_text())


def test_the_engines_take_the_middle_and_say_so(tmp_path):
    found = qkdcert("key-length", run_file(tmp_path, RUN), "--json").json
    assert found["fast"]["key_length"] == found["reference"]["key_length"] == MIDDLE
    assert any("middle of the ranges" in remark for remark in found["remarks"])


def test_every_reading_of_a_comparison_keeps_the_ranges():
    for run in (spread(load_case("lim2014-20db"), {DECOY: "1e-7"}), run_named("micius")):
        run = run if run.ranges else spread(run, {"block.error_threshold": "1e-7"})
        readings = verify.compare(run).readings
        assert len(readings) > 1
        assert {reading.certificate.run.ranges for reading in readings} == {run.ranges}


def test_check_refuses_boxes_that_do_not_give_the_stored_length():
    stored = WHOLE.to_dict()
    wide = certify(spread(at_point(RUN, {}), {DECOY: "0.02"})).to_dict()
    assert wide["witnesses"]["boxes"]["point"]
    uncut = wide | {"witnesses": wide["witnesses"] | {"boxes": {"multipliers": {}, "point": {}}}}
    for forged in (uncut, stored | {"run": wide["run"]}):
        outcome = verify.check(forged)
        assert (outcome.accepted, outcome.key_length) == (False, 0)
        assert any("does not hold the derived one" in problem for problem in outcome.problems)


def test_check_refuses_a_doubt_that_was_struck_out():
    found = certify(leaking("2300000 ± 100000"))
    forged = replace(found, verdict="certified", broken_premises=())
    outcome = verify.check(forged.to_dict())
    assert not outcome.accepted
    assert "the broken premises are stored as" in outcome.problems[0]


def test_probabilities_keep_their_sum():
    keys = [f"source.probabilities[{k}]" for k in range(3)]
    run = claiming(spread(load_case("lim2014-20db"), dict.fromkeys(keys, "0.002")), MIDDLE)
    found = survey(certify(run))
    for probe in (found.holds, found.fails):
        assert sum(probe.inputs.values(), Fraction(0)) == 1


@pytest.mark.parametrize(
    ("case", "changes"),
    [
        ("lim2014-20db", {"observed__key_errors": ["60000 ± 10000", 22526, 448]}),
        (
            "passive-observed",
            {
                "observed__key_errors": "8896426 ± 1000",
                "error_correction__leakage_bits": 25 * 10**7,
            },
        ),
    ],
)
def test_errors_that_are_impossible_on_a_part_leave_a_box_unproved(case, changes):
    run = changed(case, **changes)
    (key, lower, upper), box = *run.ranges, one_box(run)
    assert certify(at_point(run, {key: lower})).broken_premises == ("impossible_errors",)
    assert certify(at_point(run, {key: upper})).verdict == "certified"
    assert [each.code for each in box.concerns if each.voids] == ["premises_not_proved"]


@pytest.mark.parametrize(
    ("run", "shares", "rule"),
    [
        (
            edited(run_named("micius"), "block", key_bits=10005, test_bits=10000),
            {"block.key_bits": "0.0004", "block.test_bits": "0.0004"},
            "block.test_bits: found",
        ),
        (
            changed("lim2014-20db", source__intensities=[0.5, 0.3, 0.19]),
            {f"source.intensities[{k}]": "0.015" for k in range(3)},
            "source.intensities: found",
        ),
    ],
)
def test_a_rule_that_breaks_only_in_a_corner_is_refused(run, shares, rule):
    for key, share in shares.items():
        assert spread(run, {key: share}).ranges
    with pytest.raises(InputError, match=f"ranges: they reach .* and .*, where {rule}"):
        spread(run, shares)


def test_a_duration_survives_the_rounding_of_the_rounds():
    timing = {"clock_rate_hz": 10**9, "duration_s": "10.0000000004"}
    run = changed("lim2014-20db", **timing, claim={"bits_per_second": f"{MIDDLE}e-1"})
    assert (run.rounds, run.seconds) == (10**10, Fraction("10.0000000004"))
    assert certify(run).rate_status == "within_rounding"


def test_check_refuses_ranges_without_their_witness():
    stored = WHOLE.to_dict()
    del stored["witnesses"]["boxes"]
    assert verify.check(stored).problems == (
        "a run with ranges needs format 2, and the witness boxes",
    )


def test_a_certificate_says_what_a_range_means():
    assert WHOLE.assumptions[-1].endswith("which is constant during the run.")
    assert WHOLE.assumptions[:-1] == certify(at_point(RUN, {})).assumptions


def test_a_box_with_a_void_point_is_given_up_early():
    found = certify(leaking("2300000 ± 100000"))
    assert len(found.witnesses["boxes"].point) < 10


def test_exact_sampling_takes_a_box_without_test_events():
    assert exact_phase_error(arb(0), arb(1000), arb(0, 3), Fraction(1, 10**20), None) == 0.5


def test_afterpulses_never_give_more_clicks_than_pulses():
    channel = {"loss_db": 0, "detector_efficiency": 1, "dark_count": 0, "misalignment": 0}
    design = {"block": None, "rounds": 10**8, "test_probability": "0.1"}
    document = run_to_dict(run_named("micius")) | design
    with pytest.raises(InputError, match=r"channel\.afterpulse: .*more clicks than pulses"):
        run_from_dict(document | {"channel": channel | {"afterpulse": "0.05"}})
    assert run_from_dict(document | {"channel": channel | {"afterpulse": "0.05", "loss_db": 1}})


def test_ranges_that_no_cuts_could_narrow_enough_are_given_up_at_once():
    found = certify(changed("passive-observed", source__test_theta="0.2 ± 0.15"))
    assert (found.verdict, found.broken_premises) == ("undecided", ("premises_not_proved",))
    assert not found.witnesses["boxes"].point
    assert found.concerns[0].remedy.startswith("Narrow the ranges")
