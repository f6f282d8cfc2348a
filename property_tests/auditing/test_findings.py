"""Each finding appears with its fault, and not without it."""

import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import support
from qkdcert import numerics, records, reference
from qkdcert.records.passive import count_lists
from qkdcert.verify.analyses.passive.audit import printed_programs
from qkdcert.verify.analyses.passive.audit.run_findings import _nested_intervals
from qkdcert.verify.analyses.registry import analysis_of
from qkdcert.verify.auditing.engines import compare_engines
from qkdcert.verify.auditing.findings import concern_findings
from support import expected_values, load_case
from support.audit_runs import (
    DESIGN_GUESSES,
    accounts_of,
    audited,
    certified,
    changed,
    modelled_active,
)
from support.edits import edited

SHANNON = "leakage_below_shannon_limit"
OBSERVED = count_lists(load_case("passive-observed").observed)


def severities(run):
    certificate = certified(run)
    findings = [*concern_findings(certificate), *accounts_of(run).findings(run, certificate)]
    return {finding.code: finding.severity for finding in findings}


@pytest.mark.parametrize(
    "case",
    ["passive-50km", "passive-175km", "passive-observed", "lim2014-20db", "rusca2018-example"],
)
def test_a_healthy_run_passes_with_notes_and_a_doubt_about_gamma_at_most(case):
    audit = audited(load_case(case))
    assert audit.verdict == "passed"
    graver = [finding.code for finding in audit.findings if finding.severity != "note"]
    assert graver == ([] if case.startswith("passive") else ["sampling_bound_doubtful"])
    assert audit.key_length == expected_values(case)["key_length"]
    assert ("cvxpy" in audit.engines) == case.startswith("passive")


@pytest.mark.parametrize(
    ("run", "code", "verdict"),
    [
        (load_case("passive-infeasible"), "infeasible", "passed"),
        (load_case("passive-no-key"), "no_key", "passed"),
        (changed("passive-50km", source__key_intervals=[[0.7, 1]]), "no_key", "passed"),
        (load_case("lim2014-zero-errors"), "sampling_bound_fails", "void"),
        (changed("lim2014-20db", observed__test_errors=[0, 0, 70]), "infeasible", "passed"),
        (
            changed("lim2014-zero-errors", error_correction={"leakage_bits": 10**8}),
            "sampling_bound_fails",
            "passed",
        ),
        (modelled_active("rusca2018-example", rounds=1000), "trivial_decoy_bounds", "passed"),
        (changed("passive-50km", security__epsilon="0.05"), "no_security", "void"),
        (changed("passive-observed", guesses=OBSERVED), "guesses_equal_counts", "void"),
        (changed("rusca2018-example", error_correction__leakage_bits=0), SHANNON, "void"),
    ],
)
def test_a_fault_gives_its_finding_with_a_remedy(run, code, verdict):
    audit = audited(run)
    [finding] = [finding for finding in audit.findings if finding.code == code]
    assert finding.severity == ("warning" if verdict == "passed" else "error")
    assert finding.remedy
    assert audit.verdict == verdict


def shannon_limits():
    """Each run with the least leakage that avoids a finding, and that finding."""
    run, entropy = load_case("rusca2018-example"), numerics.binary_entropy
    groups = zip(run.observed.key_counts, run.observed.key_errors, strict=True)
    yield run, sum(n * entropy(m / n) for n, m in groups), SHANNON

    run, sifted = load_case("passive-observed"), sum(OBSERVED["key_counts"])
    groups = zip(OBSERVED["key_counts"], numerics.key_length(run).lambda_key, strict=True)
    yield run, sum(n * entropy((1 - factor) / 2) for n, factor in groups), SHANNON
    counted = edited(run, "observed", key_errors=2 * 10**7)
    yield counted, sifted * entropy(2 * 10**7 / sifted), SHANNON
    design = numerics.passive.expected_counts(run)
    yield run, sifted * entropy(design.key_errors / sum(design.key_counts)), "leakage_doubtful"


@pytest.mark.parametrize(("run", "limit", "code"), list(shannon_limits()))
def test_the_shannon_limit_is_found_to_the_bit(run, limit, code):
    enough, short = (
        severities(edited(run, "error_correction", leakage_bits=bits))
        for bits in (math.ceil(limit), math.floor(limit))
    )
    assert code not in enough
    assert short[code] == ("error" if code == SHANNON else "warning")


@pytest.mark.parametrize("case", ["passive-50km", "lim2014-20db"])
def test_an_efficiency_of_one_is_not_under_the_limit(case):
    assert SHANNON not in severities(changed(case, error_correction__efficiency=1))


def test_without_a_channel_the_source_alone_sets_a_limit():
    design = {"channel": None, "guesses": DESIGN_GUESSES}
    assert SHANNON not in severities(changed("passive-observed", **design))
    run = changed("passive-observed", **design, error_correction__leakage_bits=10**8)
    assert severities(run)[SHANNON] == "error"


def test_leakage_modelled_on_a_much_worse_design_is_charged_on_the_observed_bits():
    run = changed(
        "passive-observed", error_correction={"efficiency": 1.16}, channel__distance_km=65
    )
    found = severities(run)
    assert (SHANNON in found, found["counts_far_from_design"]) == (False, "warning")
    design = numerics.passive.expected_counts(run)
    per_bit = 1.16 * numerics.binary_entropy(design.key_errors / sum(design.key_counts))
    leakage = certified(run).enclosures["leakage_bits"].lower
    assert float(leakage) == pytest.approx(per_bit * sum(OBSERVED["key_counts"]), abs=1)


def test_counts_are_far_from_a_design_only_beyond_drift_and_chance():
    def is_far(run):
        return "counts_far_from_design" in severities(run)

    few_errors = DESIGN_GUESSES | {"test_errors": [45, 258, 601, 63585]}
    assert not is_far(changed("passive-observed", guesses=few_errors))
    twice = DESIGN_GUESSES | {"test_errors": [126, 516, 1202, 127170]}
    assert is_far(changed("passive-observed", guesses=twice))
    expected = numerics.active.expected_counts(modelled_active("lim2014-20db"))
    seen = {name: list(map(round, counts)) for name, counts in vars(expected).items()}
    assert not is_far(modelled_active("lim2014-20db", observed=seen))
    assert is_far(modelled_active("lim2014-20db", observed=seen, channel__loss_db=12))


def nested_findings(intervals, errors):
    run = changed(
        "passive-observed", source__test_intervals=intervals, observed__test_errors=errors
    )
    return [finding.severity for finding in _nested_intervals(run)]


@support.examples(60)
@given(
    atoms=st.lists(st.integers(0, 50), min_size=5, max_size=5),
    spans=st.lists(
        st.sets(st.integers(0, 5), min_size=2, max_size=2).map(sorted), min_size=1, max_size=8
    ),
)
def test_counts_of_real_rounds_are_consistent_in_any_intervals(atoms, spans):
    intervals = [[f"{lower}/5", f"{upper}/5"] for lower, upper in spans]
    assert nested_findings(intervals, [sum(atoms[lower:upper]) for lower, upper in spans]) == []


@pytest.mark.parametrize(
    ("intervals", "errors"),
    [
        ([[0, 0.1], [0, 0.2]], [11, 10]),
        ([[0, 0.1], [0.2, 0.3], [0, 1]], [6, 5, 10]),
        ([[0, 0.6], [0.4, 1], [0, 1]], [4, 5, 10]),
        ([[0, 1], [0, 1]], [9, 10]),
    ],
)
def test_counts_that_no_rounds_give_are_an_error(intervals, errors):
    assert nested_findings(intervals, errors) == ["error"]


def test_a_cutoff_is_reported_by_what_it_costs():
    def severity(cutoff):
        run = changed("passive-50km", analysis__photon_cutoff=cutoff)
        return severities(run).get("cutoff_costs_key")

    assert [severity(2), severity(4), severity(7)] == ["warning", "note", None]


def test_counts_that_fit_only_a_low_cutoff_are_a_warning():
    run = changed("passive-infeasible", analysis__photon_cutoff=1)
    assert severities(run)["infeasible_at_higher_cutoff"] == "warning"


def test_trivial_kato_bounds_are_a_warning_only_when_they_leave_no_key():
    assert "trivial_kato_bounds" not in severities(load_case("passive-50km"))
    assert severities(changed("passive-50km", rounds=10**10))["trivial_kato_bounds"] == "note"
    assert severities(load_case("passive-no-key"))["trivial_kato_bounds"] == "warning"


def on_engines(certificate):
    return compare_engines(certificate, analysis_of(certificate.run))[1]


def skewed(function, **factors):
    def call(*arguments, **keywords):
        result = function(*arguments, **keywords)
        return replace(result, **{name: getattr(result, name) * x for name, x in factors.items()})

    return call


def test_a_fast_engine_that_is_off_is_an_error(monkeypatch):
    monkeypatch.setattr(numerics, "key_length", skewed(numerics.key_length, leakage_bits=1 + 1e-7))
    [finding] = on_engines(certified(load_case("lim2014-20db")))
    assert finding.severity == "error"
    assert "fast and reference solutions disagree, first at leakage_bits" in finding.message


def test_engines_that_agree_with_each_other_but_not_with_the_certificate_are_an_error():
    other = changed("lim2014-20db", error_correction__efficiency="1.161")
    [finding] = on_engines(replace(certified(load_case("lim2014-20db")), run=other))
    assert "certificate solutions disagree" in finding.message


@pytest.mark.parametrize("stage", ["y1_lower", "e1_ideal_upper", "infeasible"])
def test_a_third_opinion_that_differs_is_an_error(monkeypatch, stage):
    def wrong(run, result):
        return None if stage == "infeasible" else {stage: float(getattr(result, stage)) * 1.01}

    monkeypatch.setattr(printed_programs, "third_opinion", wrong)
    [finding] = on_engines(certified(load_case("passive-50km")))
    assert f"cvxpy solutions disagree, first at {stage}" in finding.message


def decline(*arguments, **keywords):
    raise records.PrecisionError("it cannot deliver")


def test_the_reference_stands_in_where_float64_declines(monkeypatch):
    run = load_case("lim2014-20db").with_exact_sampling()
    usual = audited(run)
    monkeypatch.setattr(numerics, "key_length", decline)
    audit = audited.__wrapped__(run)
    assert (audit.verdict, audit.engines) == ("passed", ("reference", "certificate"))
    assert [finding.code for finding in audit.findings] == ["engine_declined"]
    assert audit.sensitivity == usual.sensitivity


def test_an_audit_needs_no_engine_but_the_certificate(monkeypatch):
    monkeypatch.setattr(numerics, "key_length", decline)
    monkeypatch.setattr(reference, "key_length", decline)
    audit = audited.__wrapped__(load_case("passive-50km"), target_epsilon_sec="1e-9")
    assert (audit.verdict, audit.engines) == ("passed", ("certificate",))
    assert audit.sensitivity.inputs == ()
    assert audit.split.gain_bits > 0
