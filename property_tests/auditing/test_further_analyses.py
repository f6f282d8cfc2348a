"""Audits and hints for the analyses of Wiesemann, Tupkary and Yin, and for pairs."""

import math
from dataclasses import replace
from fractions import Fraction

import pytest

from qkdcert import numerics, verify
from qkdcert.verify.certification import diagnose
from support import load_case, qkdcert
from support.audit_runs import audited, certified, run_file
from support.edits import edited
from support.further_runs import LIM, TOMAMICHEL, TUPKARY, WIESEMANN, YIN, run_named

entropy = numerics.binary_entropy


def budget(run):
    return {line.name: line for line in audited(run).budget.lines}


def ledger(run):
    return {line.name: line.bits for line in audited(run).ledger.lines}


def inputs(run):
    return {entry.key: entry for entry in audited(run).sensitivity.inputs}


def with_logm(run):
    return edited(run, "error_correction", leakage_bits=None, efficiency=1, model="logM")


@pytest.mark.parametrize(
    ("name", "parts", "deviation", "sampling"),
    [(WIESEMANN, 15, "Hoeffding", "Serfling"), (YIN, 23, "Chernoff", "exact")],
)
def test_equal_shares_are_named_after_the_parts_in_use(name, parts, deviation, sampling):
    lines = budget(run_named(name))
    assert lines["parts"].uses == parts
    assert float(lines["gamma"].probability) == pytest.approx(1e-10 / parts, rel=1e-12, abs=0)
    assert deviation in lines["test_errors"].label
    assert sampling in lines["gamma"].label


def test_six_parameters_add_up_and_the_sum_is_marked_as_unchecked():
    run = edited(run_named("tupkary-1"), "security", epsilon_sampling="3e-12", epsilon_pa="5e-12")
    found = {name: float(line.probability) for name, line in budget(run).items()}
    assert (found["epsilon_decoy"], found["epsilon_sampling"]) == (9e-24, 9e-24)
    assert found["epsilon_pe"] == 20e-24
    assert found["smoothing"] + 5e-12 == pytest.approx(found["epsilon_sec"], rel=1e-12, abs=0)
    assert "unchecked" in audited(run).budget.notes[0]


def test_a_claim_that_quotes_one_parameter_is_explained():
    run = replace(
        run_named("tupkary-1"), claim=replace(run_named("micius").claim, epsilon_sec="1e-12")
    )
    (finding,) = audited(run).findings
    assert "epsilon_pa is quoted as epsilon_sec" in finding.message


@pytest.mark.parametrize("target", ["0.001", "1e-10", "1e-150"])
def test_a_split_weighed_on_the_design_meets_the_target_and_beats_equal_values(target):
    run = run_named(TUPKARY)
    split = verify.audit(run, target_epsilon_sec=target).split
    assert 0.999 < Fraction(split.epsilon_sec) / Fraction(target) <= 1
    names = set(vars(run.security)) - {"epsilon_cor"}
    equal = edited(run, "security", **dict.fromkeys(names, Fraction(target) / Fraction("7.93")))
    assert split.key_length > certified(equal).key_length


def test_a_split_does_not_depend_on_the_observed_counts():
    run = run_named("tupkary-1")
    other = edited(run, "observed", test_errors=[9000, 800, 20])
    first, second = (verify.audit(each, target_epsilon_sec="1e-9").split for each in (run, other))
    assert first.security == second.security
    assert first.key_length > second.key_length


def test_vacuum_events_are_a_cost_only_where_they_get_no_credit():
    plain = edited(run_named(WIESEMANN), "channel", dark_count="3e-4")
    plain = edited(replace(plain, rounds=10**12), "source", intensities=["0.3", "0.02"])
    counted = edited(plain, "analysis", count_vacuum=True)
    # N P² τ₀ Y₀.
    vacuum = 1e12 * 0.85**2 * (0.7 * math.exp(-0.3) + 0.3 * math.exp(-0.02)) * (6e-4 - 9e-8)
    assert (ledger(plain)["vacuum"], ledger(counted)["vacuum"]) == (pytest.approx(-vacuum), 0)
    for name in ("multi_photon", "phase_error"):
        assert ledger(plain)[name] == pytest.approx(ledger(counted)[name], abs=2)
    assert certified(counted).key_length > certified(plain).key_length


def test_an_unsifted_vacuum_is_not_among_the_sifted_bits():
    run = run_named("yin-2")
    assert ledger(run)["sifted"] == round(sum(run.observed.key_counts[:2]))
    assert "test_probability" in inputs(run)


def test_detector_mismatch_costs_what_equal_detectors_would_gain():
    run = run_named("tupkary-1")
    # The authors' program gives 7363336 bits with equal detectors, and 5167088 with these.
    assert ledger(run)["mismatch"] == pytest.approx(5167088 - 7363336, abs=2)
    tolerance = inputs(run)["detectors.efficiency_tolerance"]
    assert tolerance.one_percent_higher.bits < 0 < tolerance.one_percent_lower.bits


def test_a_leakage_model_is_no_calibrated_input():
    keys = [key for key in inputs(with_logm(run_named("satquma-4"))) if "correction" in key]
    assert keys == ["error_correction.efficiency"]


def test_simulated_counts_are_held_against_the_design():
    run = replace(run_named(LIM), observed=run_named("satquma-4").observed)
    messages = {finding.code: finding.message for finding in audited(run).findings}
    assert "key_counts[0] is 1160468 against" in messages["counts_far_from_design"]


def test_a_negative_error_bound_is_reported_once():
    run = edited(load_case("lim2014-20db"), "observed", test_errors=[0, 0, 70])
    (finding,) = audited(run).findings
    assert (finding.code, "negative" in finding.message) == ("infeasible", True)


def test_the_budget_of_a_block_is_that_of_its_witness():
    run = run_named("micius")
    found = {name: float(line.probability) for name, line in budget(run).items()}
    # The optimum in Sidhu's notebook.
    nu, xi, n, m = 0.114096, 0.069362, 1550, 3100
    x = m * (0.0455 + xi)
    second = 2 * (1 / (x + 1) + 1 / (m - x + 1)) * ((n * (nu - xi)) ** 2 - 1)
    epsilon_pe = 2 * math.sqrt(math.exp(-2 * m * n * xi**2 / (n + 1)) + math.exp(-second))
    assert found["epsilon_pe"] == pytest.approx(epsilon_pe, rel=1e-3)
    assert found["epsilon_pe"] + found["epsilon_pa"] == pytest.approx(9.9e-7, rel=1e-12, abs=0)
    assert "nu = 0.114096 and xi = 0.069362" in audited(run).budget.notes[0]

    lines = ledger(run)
    assert (lines["sifted"], lines["test"]) == (m, -n)
    assert lines["phase_error"] == pytest.approx(-n * entropy(0.0455), abs=1)
    margin = entropy(0.0455 + nu) - entropy(0.0455)
    assert lines["fluctuation"] == pytest.approx(-n * margin, abs=1)


def test_the_ledger_of_a_huge_block_resolves_its_constants_and_its_overlap():
    run = edited(replace(run_named(TOMAMICHEL), rounds=10**24), "analysis", overlap="0.6")
    lines = ledger(run)
    key_bits = lines["sifted"] + lines["test"]
    assert lines["overlap"] == pytest.approx(-key_bits * math.log2(1.2))
    assert lines["phase_error"] == pytest.approx(lines["leakage"] / 1.16, rel=1e-14)
    assert 0 < budget(run)["epsilon_pa"].probability < 1e-20


@pytest.mark.parametrize(
    ("block", "cause"),
    [
        ({"error_threshold": "0.12"}, "even without statistical fluctuation"),
        ({"error_threshold": "0.5"}, "even without statistical fluctuation"),
        ({"key_bits": 1000, "test_bits": 1000}, "The block is too small"),
        ({"key_bits": 1, "test_bits": 1, "error_threshold": 0}, "The block is too small"),
    ],
)
def test_a_block_without_key_is_told_why(block, cause):
    result = verify.audit(edited(replace(run_named("micius"), claim=None), "block", **block))
    (finding,) = result.findings
    assert (finding.code, cause in finding.message) == ("no_key", True)
    assert sum(line.bits for line in result.ledger.lines) == 0


def test_a_target_for_a_block_is_its_epsilon_sec():
    split = verify.audit(run_named("micius"), target_epsilon_sec="1e-5").split
    assert (split.security["epsilon_sec"], split.gain_bits > 0) == (Fraction("1e-5"), True)


@pytest.mark.parametrize(
    ("name", "section", "change", "hint"),
    [
        ("tupkary-1", "detectors", {"random_swap": True}, "swapped at random"),
        ("tupkary-1", "detectors", {"efficiency_tolerance": 0, "dark_count_tolerance": 0}, "equal"),
        ("wiesemann-0", "analysis", {"sampling": "gamma"}, "gamma stands in place"),
        ("satquma-2", "analysis", {"deviation": "chernoff"}, "Chernoff deviations"),
        ("tomamichel-0", "error_correction", {"leakage_bits": 0}, "the leakage is left out"),
    ],
)
def test_a_claim_from_a_neighbouring_run_is_traced_to_it(tmp_path, name, section, change, hint):
    run = run_named(name)
    claim = certified(edited(run, section, **change)).formula_length
    found = qkdcert("certify", run_file(tmp_path, run), "--claim", claim, "--json").json
    (diagnosis,) = found["diagnosis"]
    assert hint in diagnosis
    assert " and " not in diagnosis


def test_a_claim_from_the_other_analysis_for_pairs_is_traced_to_it():
    run = run_named("tomamichel-0")
    claim = verify.compare(run).readings[1].certificate.key_length
    assert "the other analysis for pairs" in diagnose(verify.certify(run, claim))[0]


def test_the_order_hint_takes_simulated_counts(tmp_path):
    run = run_named("satquma-4")
    backwards = {name: counts[::-1] for name, counts in run.observed.lists().items()}
    path = run_file(tmp_path, edited(run, "observed", **backwards))
    (hint,) = qkdcert("certify", path, "--json").json["order_hints"]
    assert "in the order 3, 2, 1, the counts give a key of 386235 bits" in hint
