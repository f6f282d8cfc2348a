"""The failure budget, claims about it, and the best split of a target."""

import math
from dataclasses import replace
from fractions import Fraction

import mpmath
import pytest

from qkdcert import numerics, records, reference, verify
from qkdcert.verify.analyses.registry import analysis_of
from qkdcert.verify.auditing.budget import best_split, budget_of
from qkdcert.verify.auditing.claims import claim_findings
from qkdcert.verify.checker.verdicts import judge
from support import ACTIVE_CASES, expected_values, load_case
from support.audit_runs import DESIGN_GUESSES, accounts_of, certified, changed


def lines_of(run):
    return {line.name: line for line in budget_of(certified(run), accounts_of(run)).lines}


def split_of(run, target):
    return best_split(certified(run), accounts_of(run), target)


def on_claim(run, **claim):
    """The findings on a claim, judged on enclosures that are computed only once."""
    certificate, run = certified(run), replace(run, claim=records.Claim(**claim))
    judgement = judge(
        run, certificate.enclosures, certificate.infeasible, certificate.broken_premises
    )
    return list(claim_findings(replace(certificate, run=run, **vars(judgement)), analysis_of(run)))


@pytest.mark.parametrize("case", ["passive-50km", "passive-wide-regions", "passive-infeasible"])
def test_the_uses_add_up_to_epsilon_pe_and_the_parts_to_epsilon_sec(case):
    run = load_case(case)
    lines = lines_of(run)
    uses = [line for line in lines.values() if line.uses and not line.is_sum]
    assert sum(line.uses for line in uses) == lines["epsilon_pe"].uses
    assert sum(line.probability for line in uses) == lines["epsilon_pe"].probability
    precise = reference.key_length(run)
    assert float(lines["epsilon_pe"].probability) == float(precise.epsilon_pe)
    parts = sum(Fraction(lines[name].probability) for name in ("smoothing", "epsilon_pa", "delta"))
    # A certificate of these runs has over 80 bits, which is 24 digits.
    for value in (parts, Fraction(mpmath.nstr(precise.epsilon_sec, 30))):
        assert abs(Fraction(lines["epsilon_sec"].probability) / value - 1) < 1e-22


def test_epsilon_sec_is_rounded_up():
    run = load_case("passive-50km")
    root = Fraction(lines_of(run)["epsilon_sec"].probability) - 2 * run.security.delta
    assert root**2 >= 21 * run.security.epsilon


@pytest.mark.parametrize(("case", "parts"), [("lim2014-20db", 21), ("rusca2018-example", 19)])
def test_an_active_budget_has_its_fixed_equal_parts(case, parts):
    run = load_case(case)
    lines = lines_of(run)
    assert lines["parts"].uses == parts
    assert (
        0
        <= Fraction(lines["key_counts"].probability) * parts / run.security.epsilon_sec - 1
        < 1e-29
    )
    assert "epsilon_pe" not in lines


@pytest.mark.parametrize("claim", ["4.59e-10", "4.5825756952e-10", "1e-9"])
def test_a_claim_that_is_large_enough_has_no_finding(claim):
    assert on_claim(load_case("passive-50km"), epsilon_sec=claim) == []


@pytest.mark.parametrize("claim", ["4.58e-10", "4.5825756951558e-10"])
def test_a_claim_that_was_rounded_down_is_an_error_named_as_such(claim):
    run = load_case("passive-50km")
    [finding] = on_claim(run, epsilon_sec=claim)
    assert (finding.code, finding.severity) == ("epsilon_sec_rounded", "error")
    remedy = finding.remedy.split()[1].rstrip(":")
    assert on_claim(run, epsilon_sec=remedy) == []


@pytest.mark.parametrize(
    ("case", "claim", "words"),
    [
        ("passive-50km", "2.3e-19", "the square root on epsilon_pe is left out."),
        ("passive-50km", "2.1e-19", "no square root"),
        ("passive-50km", "1e-20", "the share of one bound"),
        ("passive-50km", "1e-10", "no union bound"),
        ("passive-50km", "3.61e-10", "miscounted as 13 in place of 21"),
        ("passive-50km", "4.00e-10", "reverse Kato and Serfling bounds are left out"),
        ("passive-50km", "4.47e-10", "miscounted as 20"),
        ("passive-50km", "4.5e-10", "miscounted as 20"),
        ("passive-50km", "4.582e-10", "cut off"),
        ("passive-50km", "1.5e-19", "left out and the union bound is miscounted as 13"),
        ("lim2014-20db", "4.76e-12", "one of the 21 parts"),
        ("lim2014-20db", "9.05e-11", "miscounted as 19 in place of 21"),
        ("rusca2018-example", "1e-15", "epsilon_cor is quoted"),
    ],
)
def test_the_usual_slips_are_recognised(case, claim, words):
    [finding] = on_claim(load_case(case), epsilon_sec=claim)
    assert (finding.code, finding.severity) == ("epsilon_sec_too_small", "error")
    assert words in finding.message


@pytest.mark.parametrize("claim", ["0", "4.580e-10", "7.77e-15"])
def test_a_claim_that_no_slip_explains_gets_no_explanation(claim):
    [finding] = on_claim(load_case("passive-50km"), epsilon_sec=claim)
    assert finding.code == "epsilon_sec_too_small"
    assert "matches" not in finding.message


def test_the_papers_count_is_recognised_on_more_settings():
    source = {"source__key_intervals": None, "source__test_intervals": None}
    run = changed("passive-50km", **source, source__width="0.05", source__settings=5)
    [finding] = on_claim(run, epsilon_sec="4.58e-10")
    assert "the paper's count" in finding.message


def test_a_length_that_is_one_bit_too_long_is_an_error():
    run, length = load_case("lim2014-20db"), expected_values("lim2014-20db")["key_length"]
    assert on_claim(run, key_length=length) == []
    [finding] = on_claim(run, key_length=length + 1)
    assert (finding.code, finding.severity) == ("length_refuted", "error")


@pytest.mark.parametrize(
    ("case", "target"),
    [
        ("passive-50km", "1e-10"),
        ("passive-175km", "1/3"),
        ("passive-observed", "1e-400"),
        ("passive-no-key", "1e-6"),
    ],
)
def test_the_split_meets_its_target_exactly(case, target):
    run, target = load_case(case), records.exact(target)
    split = split_of(run, target)
    security = records.PassiveSecurity(**split.security)
    room = target - security.epsilon_pa - security.delta
    assert room > 0
    assert 21 * security.epsilon <= room**2
    assert security.epsilon_cor == run.security.epsilon_cor
    assert split.key_length == numerics.key_length(replace(run, security=security)).key_length


@pytest.mark.parametrize("case", ["passive-50km", "passive-175km"])
def test_no_split_on_a_grid_beats_the_best_by_a_tenth_of_a_bit(case):
    run, target = load_case(case), Fraction(1, 10**10)

    def length(**values):
        security = replace(run.security, **values)
        return numerics.key_length(replace(run, security=security)).unrounded_length

    best = length(**split_of(run, target).security)
    for exponent in range(1, 36):
        rest = target * Fraction(math.exp(-exponent / 2))
        for share in (Fraction(1, 2), Fraction(2, 3), Fraction(4, 5)):
            epsilon = (target - rest) ** 2 / 21
            other = length(epsilon=epsilon, epsilon_pa=rest * share, delta=rest * (1 - share))
            assert other < best + 0.1


@pytest.mark.parametrize("design", [{}, {"channel": None, "guesses": DESIGN_GUESSES}])
def test_the_split_does_not_depend_on_the_observed_counts(design):
    runs = (
        changed("passive-observed", **design, observed__test_errors=errors)
        for errors in ([70, 258, 592, 63537], [140, 516, 1184, 127074])
    )
    first, second = (split_of(run, Fraction(1, 10**9)) for run in runs)
    assert first.security == second.security
    assert first.key_length > second.key_length


@pytest.mark.parametrize("case", ACTIVE_CASES)
def test_an_active_split_is_the_target_itself(case):
    run = changed(case, analysis__sampling="exact" if "zero-errors" in case else "gamma")
    split = verify.audit(run, target_epsilon_sec="1/3000").split
    assert split.security["epsilon_sec"] == Fraction(1, 3000)
    assert split.gain_bits > 0
    assert "fixes the split" in split.notes[0]


def test_a_split_says_whether_the_run_stays_void():
    split = split_of(load_case("lim2014-zero-errors"), Fraction(1, 3000))
    assert (split.key_length, split.gain_bits) == (0, 0)
    assert split.notes[-1] == "With them the run is void: sampling_bound_fails."
    mended = split_of(changed("passive-50km", security__epsilon="0.05"), Fraction(1, 10**9))
    assert mended.gain_bits == mended.key_length > 0


def test_an_active_target_too_large_for_gamma_is_met_by_a_smaller_epsilon_sec():
    assert numerics.key_length(changed("lim2014-20db", security__epsilon_sec="0.5")).key_length == 0
    split = verify.audit(load_case("lim2014-20db"), target_epsilon_sec="0.5").split
    assert split.security["epsilon_sec"] == Fraction(1, 20)
    assert split.gain_bits > 0


@pytest.mark.parametrize("target", [0, 1, -1e-9, "1e-401", "nan", "ten"])
def test_a_target_outside_its_range_is_refused(target):
    with pytest.raises(records.InputError, match="target_epsilon_sec: found"):
        verify.audit(load_case("lim2014-20db"), target_epsilon_sec=target)
