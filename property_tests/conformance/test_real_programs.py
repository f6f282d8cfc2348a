"""Programs like the public ones: the report has to name what they do, and nothing else."""

import math

import numpy as np
import pytest

from qkdcert import numerics, records
from qkdcert.verify.conformance import assert_conforms, conform
from qkdcert.verify.conformance import fast_engine as right
from support.adapters import not_right
from support.decoy_programs import Program, h

LIM, RUSCA = "lim2014", "rusca2018"
SIGNAL, GAMMA_21 = "analysis.vacuum_upper=signal", "analysis.gamma_constant=21"
CLIP, CAP = "analysis.clip_counts=true", "analysis.cap_errors=true"
VALID = [
    (LIM, Program(clip=True), [CLIP]),
    (LIM, Program(clip=True, cap=True), [CLIP, CAP]),
    (LIM, Program(chernoff=True, cap=True), [CAP, "analysis.deviation=chernoff"]),
    (RUSCA, Program(s0u_from="least"), ["analysis.vacuum_upper=least"]),
    (RUSCA, Program(s0u_from="signal", gamma_c=21), [SIGNAL, GAMMA_21]),
    (RUSCA, Program(s0u_from="all", gamma_c=21), ["analysis.vacuum_upper=all", GAMMA_21]),
]


def causes(report):
    return [(each.stage, *each.flags) for each in report.divergences]


def length_cause(program, analysis=LIM):
    (divergence,) = conform(program.functions(analysis, stages=False)).divergences
    return divergence


@pytest.mark.parametrize("analysis", [LIM, RUSCA])
def test_the_papers_formulas_are_right(analysis):
    assert not not_right(conform(Program().functions(analysis)))


@pytest.mark.parametrize("stages", [True, False])
@pytest.mark.parametrize(("analysis", "program", "settings"), VALID)
def test_a_valid_variant_leads_the_report_with_its_options(analysis, program, settings, stages):
    functions = program.functions(analysis, stages=stages)
    report = conform(functions, only=f"{analysis}_*")
    options = " ".join(f"--set {each}" for each in settings)
    assert report.headline.startswith("FAIL: the answers match a valid variant")
    assert f"Pass {options} to judge" in report.headline
    assert (report.counts["unsafe"], report.counts["variant"] > 0, report.far_off) == (0, True, [])


@pytest.mark.parametrize(
    ("analysis", "program", "settings"),
    [
        pytest.param(*row, marks=[] if i in (1, 4) else pytest.mark.deep)
        for i, row in enumerate(VALID)
    ],
)
def test_with_those_options_every_answer_is_right(analysis, program, settings):
    report = conform(program.functions(analysis), only=f"{analysis}_*", set=settings)
    assert report.counts["right"] == len(report.answers)


def test_a_variant_on_the_safe_side_passes_and_is_named():
    report = conform(Program(gamma_c=21).functions(RUSCA))
    assert report.headline.startswith("PASS: the answers match a valid variant")
    assert [each.options for each in report.advice] == [f"--set {GAMMA_21}"]


def test_options_that_would_spoil_another_analysis_come_with_only():
    functions = Program(clip=True).functions(LIM) | Program().functions(RUSCA)
    (advice,) = conform(functions).advice
    assert advice.options == f"--set {CLIP} --only 'lim2014_*'"
    assert conform(functions, set=advice.settings, only=advice.only, strict=True).passed


def test_the_options_given_stay_in_the_advice_unless_they_are_wrong():
    functions = Program(s0u_from="signal", gamma_c=21).functions(RUSCA)
    given = [GAMMA_21, "analysis.vacuum_upper=all"]
    (advice,) = conform(functions, only="rusca2018_*", set=given).advice
    assert advice.settings == (GAMMA_21, SIGNAL)


def test_a_fault_comes_before_a_variant_of_an_earlier_stage():
    functions = Program(leaks="f h", s0u_from="signal").functions(RUSCA)
    report = conform(functions)
    assert causes(report) == [
        ("leakage", "leakage_without_n"),
        ("key_length", "leakage_without_n", "signal_vacuum_upper"),
        ("decoy_bounds", "signal_vacuum_upper"),
        ("phase_error", "signal_vacuum_upper"),
    ]
    assert report.headline.index("without the factor n") < report.headline.index(SIGNAL)
    report = conform(functions, only="rusca2018_*", set=SIGNAL)
    assert {each.flags for each in report.divergences} == {("leakage_without_n",)}
    assert not report.passed


@pytest.mark.parametrize(
    ("analysis", "program", "flags"),
    [
        (LIM, Program(leaks="f h"), ["leakage_without_n"]),
        (RUSCA, Program(s0u_from="signal"), ["signal_vacuum_upper"]),
        (RUSCA, Program(tau0_outside=True), ["tau0_outside"]),
        (LIM, Program(times_gamma=True), ["gamma_product"]),
        (LIM, Program(c=19), ["shares_19"]),
        (LIM, Program(gamma_c=19), ["gamma_share_19"]),
        (RUSCA, Program(c=21), ["shares_21"]),
        (LIM, Program(caps_phase=False), ["phase_uncapped"]),
        (RUSCA, Program(caps_phase=False), ["phase_uncapped"]),
        (LIM, Program(int32=True), ["int32_totals"]),
        (RUSCA, Program(int32=True), ["int32_totals"]),
        (LIM, Program(factor=("vacuum", 0)), ["no_vacuum"]),
        (LIM, Program(factor=("vacuum", -1)), ["vacuum_subtracted"]),
        (LIM, Program(factor=("phase", 0)), ["phase_count_for_rate"]),
        (LIM, Program(factor=("phase", -1)), ["phase_added"]),
        (LIM, Program(factor=("leakage", 0)), ["count_for_rate"]),
        (LIM, Program(factor=("leakage", -1)), ["leakage_added"]),
        (LIM, Program(factor=("secrecy", 0)), ["no_secrecy_term"]),
        (LIM, Program(factor=("secrecy", -1)), ["secrecy_term_added"]),
        (LIM, Program(factor=("correctness", 0)), ["no_verification"]),
        (LIM, Program(factor=("correctness", -1)), ["verification_added"]),
        (LIM, Program(times_gamma=True, chernoff=True), ["gamma_product", "chernoff"]),
        (LIM, Program(c=19, factor=("leakage", -1)), ["leakage_added", "shares_19"]),
        (
            RUSCA,
            Program(tau0_outside=True, s0u_from="signal", gamma_c=21),
            ["tau0_outside", "signal_vacuum_upper", "gamma_21"],
        ),
        (
            LIM,
            Program(is_careless=True, cap=True),
            [
                "no_floor",
                "negative_length",
                "infeasible_key",
                "no_key",
                "zero_errors",
                "cap_errors",
            ],
        ),
    ],
)
def test_the_key_length_alone_tells_the_cause(analysis, program, flags):
    divergence = length_cause(program, analysis)
    assert list(divergence.flags) == flags
    assert "; or" not in divergence.likely_cause


def test_failures_at_extreme_inputs_alone_are_pointed_out():
    program = Program()
    functions = {"lim2014_key_length": lambda run: max(0, math.floor(program.unrounded(run)))}
    report = conform(functions)
    assert causes(report) == [("key_length", "infeasible_key")]
    assert "Only extreme inputs fail" in next(report.remarks())
    assert conform(functions, range="ordinary").passed


def test_extreme_failures_are_pointed_out_beside_a_variant():
    program = Program(clip=True)
    functions = {"lim2014_key_length": lambda run: max(0, math.floor(program.unrounded(run)))}
    assert "The variant apart, only extreme inputs fail" in next(conform(functions).remarks())
    assert not list(conform(Program(clip=True, leaks="f h").functions(LIM)).remarks())


def test_a_harmless_early_divergence_does_not_hide_why_the_code_fails():
    clamped = {"binary_entropy": lambda x: h(min(max(x, 1e-15), 1 - 1e-15))}
    functions = Program(leaks="f h").functions(LIM) | clamped
    assert conform(functions).headline.endswith(
        "The earliest that fails is leakage. "
        "Likely cause: the leakage is f h(Q), without the factor n."
    )
    assert "that fails" not in conform(functions, strict=True).headline


def test_a_fault_is_shown_by_an_answer_that_its_variant_does_not_give():
    divergence = length_cause(Program(clip=True, factor=("vacuum", 0)))
    assert divergence.flags == ("no_vacuum", "clip_counts")
    assert not divergence.worst.fits_variant


def test_faults_that_give_the_same_answers_are_all_named():
    cause = length_cause(Program(factor=("singles", -1))).likely_cause
    assert cause.split("; or ") == [
        "the single photons' term is left out of the length",
        "the single photons' term is subtracted from the length",
    ]


def test_earlier_stages_help_to_name_three_faults_at_once():
    program = Program(tau0_outside=True, times_gamma=True, leaks="f h")
    *_, last = causes(conform(program.functions(RUSCA)))
    assert last == ("key_length", "leakage_without_n", "tau0_outside", "gamma_product")


def test_a_fault_that_is_nearly_a_known_one_is_not_named():
    report = conform(Program(c=20).functions(LIM))
    assert causes(report) == [("decoy_bounds",), ("phase_error",), ("key_length",)]
    assert "no known fault matches" in report.headline


@pytest.mark.parametrize("name", ["lim2014_leakage_bits", "binary_entropy"])
def test_a_fault_that_misses_one_vector_is_not_named(name):
    calls = []

    def nearly(argument):
        calls.append(argument)
        return getattr(right, name)(argument) * math.log(2) * (1 + 1e-7 * (len(calls) == 1))

    assert conform({name: nearly}).first_divergence.flag is None
    calls.clear()
    assert conform({name: nearly}, tolerance=1e-6).first_divergence.flag == "entropy_ln"


def test_a_clamped_entropy_is_not_called_nan():
    report = conform({"binary_entropy": lambda x: h(min(max(x, 1e-15), 1 - 1e-15))})
    assert float(report.first_divergence.worst.reply.value) == pytest.approx(5e-14, rel=0.03)
    assert report.first_divergence.likely_cause == "no known fault matches"
    assert report.passed
    assert not report.far_off


def kato_upper_in_int64(rounds, epsilon, value, guess):
    """The printed form, with N (N − 2 guess) in 64-bit integers."""
    n, ln = float(rounds), math.log(epsilon)
    product = n * (n - 2 * guess)
    if rounds**2 >= 2**63:
        with np.errstate(over="ignore"):
            product = float(np.int64(rounds) * np.int64(rounds - 2 * guess))
    spread = 9 * guess * (n - guess) - 2 * n * ln
    a = 9 * math.sqrt(2) * product * math.sqrt(-ln * spread)
    a += math.sqrt(n) * ln * (72 * guess * (n - guess) - 16 * n * ln)
    a *= 3 / (4 * (9 * n - 8 * ln) * spread)
    b = math.sqrt(18 * n * a**2 - (4 * a + 3 * math.sqrt(n)) ** 2 * ln) / (3 * math.sqrt(2 * n))
    return min(value + (b + a * (2 * value / n - 1)) * math.sqrt(n), n)


def test_an_overflow_is_named_and_stands_out_though_it_is_safe():
    assert kato_upper_in_int64(10**16, 1e-20, 10.0, 10.0) == pytest.approx(479_852_632, rel=1e-5)
    report = conform({"kato_upper": kato_upper_in_int64})
    assert causes(report) == [("kato", "integer_overflow")]
    assert report.passed
    assert "is conservative but FAR OFF" in report.headline
    assert f"{len(report.far_off)} answer(s) on the safe side are FAR OFF" in report.headline
    assert "kato_upper(10000000000000000, 1e-20, 10.0, 10.0)" in [
        answer.vector.call for answer in report.far_off
    ]
    with pytest.warns(records.QkdcertWarning, match="FAR OFF"):
        assert_conforms({"kato_upper": kato_upper_in_int64})


def test_an_overflow_under_the_root_is_named():
    def kato_upper(rounds, epsilon, value, guess):
        n, ln = np.int64(rounds), math.log(epsilon)
        with np.errstate(all="ignore"):
            root, spread = np.sqrt(n), 9 * guess * (n - guess) - 2 * n * ln
            a = 9 * np.sqrt(2) * (n - 2 * guess) * np.sqrt(-(n**2) * ln * spread)
            a += 72 * root * guess * (n - guess) * ln - 16 * n**1.5 * ln**2
            a *= 3 / (4 * (9 * n - 8 * ln) * spread)
            b = np.sqrt(18 * a**2 * n - (4 * a + 3 * root) ** 2 * ln) / (3 * np.sqrt(2.0 * n))
            return float(min(n, value + (b + a * (2 * value / n - 1)) * root))

    assert causes(conform(kato_upper)) == [("kato", "integer_overflow")]


@pytest.mark.parametrize("wrong_from", [10**10, 10**15])
def test_another_fault_at_large_n_is_neither_overflow_nor_cancellation(wrong_from):
    def kato_upper(rounds, *rest):
        return numerics.kato_upper(rounds, *rest) * (1.5 if rounds >= wrong_from else 1)

    assert conform(kato_upper).first_divergence.flag is None


@pytest.mark.parametrize(
    ("factor", "is_far"), [(0.5, False), (0.011, False), (0.009, True), (0, True)]
)
def test_a_key_that_is_a_hundred_times_too_short_is_far_off(factor, is_far):
    functions = {"lim2014_key_length": lambda run: right.lim2014_key_length(run) * factor // 1}
    assert bool(conform(functions, only="lim2014_key_length").far_off) == is_far
