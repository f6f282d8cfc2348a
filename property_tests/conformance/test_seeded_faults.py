"""Faults that people make, each put into working code: the harness has to name stage and cause."""

import math
from functools import partial

import mpmath
import numpy as np
import pytest
from scipy.stats import binom

from qkdcert import numerics
from qkdcert.verify.conformance import conform
from qkdcert.verify.conformance import fast_engine as right
from support.adapters import edited_example, not_right

EDITS = {
    "entropy_ln": ("entropy", "log1p(-x)) / log(2)", "log1p(-x))"),
    "entropy_log10": ("entropy", "log1p(-x)) / log(2)", "log1p(-x)) / log(10)"),
    "entropy_one_term": ("entropy", " + (1 - x) * log1p(-x)", ""),
    "entropy_ends": ("entropy", " if 0 < x < 1 else 0.0", ""),
    "guess_from_data": ("kato", "    rate, share,", "    guess = value\n    rate, share,"),
    "kato_deviation_sign": ("kato", "(1 if kappa > 0 else -1)", "(-1 if kappa > 0 else 1)"),
    "kato_direct_for_reverse": ("kato", "_kato(-1 / 3", "_kato(-2 / 3"),
    "epsilon_log10": ("kato", "-log(epsilon)", "-log(epsilon, 10)"),
    "kato_unclipped": ("kato", "min(max(value + shift", "((value + shift", ", 0.0), rounds)", "))"),
    "vacuum_sign": ("decoy_bounds", "mu3 * high[1]", "mu3 * low[1]"),
    "no_union_bound": ("decoy_bounds", "counts) * log(21 /", "counts) * log(1 /"),
    "deviation_log2": ("decoy_bounds", "counts) * log(21", "counts) * log2(21"),
    "negative_bound": ("decoy_bounds", "max(0.0, _tau(run, 0)", "(_tau(run, 0)"),
    "clip_counts": ("decoy_bounds", "p * (count + side", "p * max(0, count + side"),
    "no_gamma": ("phase_error", "min(b + gamma, 0.5)", "b"),
    "gamma_ln": ("phase_error", "exponent = log2(", "exponent = log("),
    "zero_errors": ("phase_error", "if b == 0:", "if False:", "0 < b < 0.5", "0 <= b < 0.5"),
    "weakest_errors": ("leakage", '["key_errors"])', '["key_errors"][:2])'),
    "count_for_rate": ("leakage", "entropy(errors / counts)", "entropy(errors)"),
    "no_efficiency": ("leakage", 'run["error_correction"]["efficiency"] * ', ""),
    "rounded_up": ("key_length", "floor(length)", "-floor(-length)"),
    "rounded_to_nearest": ("key_length", "floor(length)", "round(length)"),
    "no_floor": ("key_length", "floor(length)", "length"),
    "negative_length": ("key_length", "max(0, floor(length))", "floor(length)"),
    "constants_ln": ("key_length", "6 * log2(", "6 * log(", "+ log2(2 /", "+ log(2 /"),
}


def printed_kato_upper(rounds, epsilon, value, guess, *, maths=math, inner=1, outer=1):
    """K^U as the paper prints it. `inner` and `outer` are the signs that may be flipped."""
    n, ln = rounds, maths.log(epsilon)
    spread = 9 * guess * (n - guess) - 2 * n * ln
    a = 9 * maths.sqrt(2) * n * (n - 2 * guess) * maths.sqrt(-ln * spread)
    a += inner * maths.sqrt(n) * ln * (72 * guess * (n - guess) - 16 * n * ln)
    a *= 3 / (4 * (9 * n - 8 * ln) * spread)
    b = maths.sqrt(18 * n * a**2 - (4 * a + inner * 3 * maths.sqrt(n)) ** 2 * ln)
    b /= 3 * maths.sqrt(2 * n)
    return min(max(value + (b + outer * a * (2 * value / n - 1)) * maths.sqrt(n), 0), n)


def precise_kato_upper(*arguments, **signs):
    with mpmath.workdps(60):
        return printed_kato_upper(*map(mpmath.mpf, arguments), maths=mpmath, **signs)


def summed_regions(source, intervals):
    return sum(right.union_singles_probability(source, [each]) for each in intervals)


def misprinted_state(source, region, interval, photons, row, column):
    entry = right.fock_entry(source, region, interval, photons, row, column)
    return entry * (math.sqrt(math.factorial(photons)) / math.factorial(photons)) ** 2


def lambda_without_azimuth(source, region, interval):
    return right.lambda_factor(source | {"test_phi": 1e-8}, region, interval)


def without_tail(function):
    return lambda statistics, tails, *rest: function(statistics, [0] * len(tails), *rest)


def with_equal_yields(statistics, tails, distances, *gains):
    return right.yield_lower(statistics, tails, np.zeros_like(distances), *gains)


def with_tuned_guesses(run):
    return right.passive_key_length(run | {"guesses": run.get("observed")})


def logm_with_natural_logarithms(run):
    """As SatQuMA's manual prints it."""
    n, m = (sum(run["observed"][name]) for name in ("key_counts", "key_errors"))
    if m == 0:
        return 0.0
    rate, epsilon = m / n, run["security"]["epsilon_cor"]
    margin = (n - m - binom.ppf(epsilon, n, 1 - rate) - 1) * math.log((1 - rate) / rate)
    return n * numerics.binary_entropy(rate) + margin - math.log(n) / 2 + math.log(epsilon)


def with_equal_detectors(run):
    equal = run["detectors"] | {"efficiency_tolerance": 0, "dark_count_tolerance": 0}
    return right.tupkary2024_phase_error_upper(run | {"detectors": equal})


def with_the_other_pair_bound(run):
    if "analysis" in run:
        raise NotImplementedError
    return right.lim2021_key_length(run | {"protocol": "bbm92-lim2021"})


def norm_of(order, factor):
    return lambda first, second: factor * np.linalg.norm(np.subtract(first, second), order)


REPLACEMENTS = [
    ("kato_cancellation", "kato", "kato_upper", printed_kato_upper),
    ("kato_a_sign", "kato", "kato_upper", partial(precise_kato_upper, outer=-1)),
    ("kato_constraint_sign", "kato", "kato_upper", partial(precise_kato_upper, inner=-1)),
    (
        "serfling_no_plus_one",
        "serfling",
        "serfling_deviation",
        lambda x, y, z: math.sqrt((x + y) * x * math.log(1 / z) / (2 * y)),
    ),
    (
        "serfling_swapped",
        "serfling",
        "serfling_deviation",
        lambda x, y, z: numerics.serfling_deviation(y, x, z),
    ),
    (
        "one_region",
        "source",
        "region_probability",
        lambda source, region, edges: right.region_probability(
            source, {"key": "R", "test": "H"}[region], edges
        ),
    ),
    (
        "interval_unit",
        "source",
        "photon_probability",
        lambda source, region, edges, n: right.photon_probability(
            source, region, [edge / 2 for edge in edges], n
        ),
    ),
    ("summed_overlaps", "source", "union_singles_probability", summed_regions),
    ("no_azimuth", "lambda", "lambda_factor", lambda_without_azimuth),
    ("state_factorial", "states", "fock_entry", misprinted_state),
    ("distance_no_half", "trace_distance", "trace_distance", norm_of("nuc", 1)),
    ("distance_frobenius", "trace_distance", "trace_distance", norm_of("fro", 0.5)),
    ("dropped_tail", "linear_programs", "yield_lower", without_tail(right.yield_lower)),
    ("wrong_direction", "linear_programs", "yield_lower", right.yield_upper),
    ("equal_yields", "linear_programs", "yield_lower", with_equal_yields),
    (
        "no_white_noise",
        "linear_programs",
        "ideal_error_upper",
        lambda *data: right.ideal_error_upper(*data[:-1], 0.0),
    ),
    ("guess_from_data", "key_length", "passive_key_length", with_tuned_guesses),
    (
        "hoeffding",
        "decoy_bounds",
        "chernoff_key_singles_lower",
        lambda run: right.lim2014_key_singles_lower(run | {"analysis": {}}),
    ),
    (
        "gamma_sampling",
        "phase_error",
        "exact_phase_error_upper",
        lambda run: right.lim2014_phase_error_upper(run | {"analysis": {}}),
    ),
    ("logm_ln", "leakage", "logm_leakage_bits", logm_with_natural_logarithms),
    ("no_mismatch", "phase_error", "tupkary2024_phase_error_upper", with_equal_detectors),
    (
        "count_vacuum",
        "key_length",
        "wiesemann2024_key_length",
        lambda run: right.wiesemann2024_key_length(run | {"analysis": {"count_vacuum": True}}),
    ),
    (
        "vacuum_sifted",
        "decoy_bounds",
        "yin2020_key_vacuum_lower",
        lambda run: right.yin2020_key_vacuum_lower(run | {"test_probability": 1e-12}),
    ),
    ("other_pair_bound", "key_length", "tomamichel2017_key_length", with_the_other_pair_bound),
]

# These cost key and no security, so they are reported but pass.
ON_THE_SAFE_SIDE = {
    "negative_bound",
    "negative_length",
    "distance_no_half",
    "no_white_noise",
    "kato_unclipped",
    "kato_a_sign",
    "deviation_log2",
    "hoeffding",
}


def assert_diagnosed(report, stage, flag):
    assert (report.first_divergence.stage, report.first_divergence.flag) == (stage, flag)
    assert report.passed == (flag in ON_THE_SAFE_SIDE)


@pytest.mark.parametrize("flag", EDITS)
def test_a_fault_in_a_whole_chain_is_placed_in_its_own_stage(flag):
    stage, *replacements = EDITS[flag]
    assert_diagnosed(conform(edited_example(*replacements)), stage, flag)


@pytest.mark.parametrize(
    ("flag", "stage", "name", "function"), REPLACEMENTS, ids=[row[0] for row in REPLACEMENTS]
)
def test_a_faulty_function_among_right_ones_is_diagnosed(flag, stage, name, function):
    assert_diagnosed(conform(vars(right) | {name: function}), stage, flag)


def test_an_early_fault_is_told_from_the_later_stages_that_it_spoils():
    report = conform(edited_example(*EDITS["entropy_ln"][1:]))
    assert [each.stage for each in report.divergences] == ["entropy", "leakage", "key_length"]
    assert {each.flag for each in report.divergences} == {"entropy_ln"}


def test_the_printed_kato_bound_is_right_at_high_precision_and_in_the_ordinary_range():
    assert not not_right(conform({"kato_upper": precise_kato_upper}))
    assert not not_right(conform({"kato_upper": printed_kato_upper}, range="ordinary"))


def test_an_unknown_fault_is_not_given_a_known_name():
    report = conform({"kato_upper": lambda *each: 0.999 * numerics.kato_upper(*each)})
    assert report.first_divergence.flag is None
    assert "0.999 times" in report.first_divergence.likely_cause


@pytest.mark.parametrize("engine", ["fast", "reference"])
def test_our_own_engines_answer_every_vector_right(engine):
    report = conform(f"qkdcert.verify.conformance.{engine}_engine", timeout=120)
    assert report.passed
    assert report.counts["right"] == len(report.answers)
