"""The stored cases, and the promise that every value has the digits asked for."""

import json
import pickle
from dataclasses import replace
from fractions import Fraction
from functools import cache

import gmpy2
import mpmath
import pytest

from qkdcert import records, reference
from qkdcert.reference import precision
from support import ALL_CASES, CASES, expected_values, load_case
from support.reference_values import agree, as_fraction, with_source

KATO_CASES = json.loads((CASES / "kato.json").read_text())
HALF = Fraction(1, 2)
TINY = Fraction(1, 10**12)

HARD_SOURCES = {
    "edges at one half": {
        "key_intervals": [(0, HALF - TINY), (HALF - TINY, HALF), (HALF + TINY, 1)],
        "test_intervals": [(0, HALF), (HALF, 1)],
    },
    "an edge near one": {"test_intervals": [(0, "0.1"), (1 - TINY, 1)]},
    "tiny angles": {"key_cap": "1e-9", "test_theta": "1e-7", "test_phi": "1e-8"},
    "a wide cap": {"key_cap": "1.5707", "test_theta": "0.00009", "test_phi": "1.5707963"},
    "a wide band": {"key_cap": "0.0007", "test_theta": "1.57"},
    # The cap's intensities end at 0.53980599...
    "a nearly empty interval": {"key_intervals": [(0, "0.1"), ("0.5398059", 1)]},
    "a bright source": {"nu_t": 10, "test_intervals": [(0, "0.01"), ("0.9", 1)]},
}


@cache
def result_of(name):
    return reference.key_length(load_case(name))


@pytest.mark.parametrize("name", ALL_CASES)
def test_every_stored_value_matches_to_22_digits(name):
    result, expected = result_of(name), expected_values(name)
    assert result.key_length == expected.pop("key_length")
    assert result.infeasible == expected.pop("infeasible", False)
    for stage, value in expected.items():
        assert agree(getattr(result, stage), value, 22), stage


@pytest.mark.parametrize("case", KATO_CASES, ids=lambda case: case["function"])
def test_stored_kato_bounds_match_to_22_digits(case):
    arguments = (case[key] for key in ("rounds", "epsilon", "value", "guess"))
    assert agree(getattr(reference, case["function"])(*arguments), case["expected"], 22)


def assert_has_its_digits(run, digits):
    coarse, fine = (reference.key_length(run, digits=d) for d in (digits, digits + 20))
    assert coarse.key_length == fine.key_length
    for stage, value in fine.stages().items():
        assert agree(getattr(coarse, stage), value, digits), stage


@pytest.mark.parametrize("name", ["passive-wide-regions", "lim2014-20db", "rusca2018-example"])
def test_more_digits_confirm_fewer(name):
    assert_has_its_digits(load_case(name), 30)


@pytest.mark.parametrize("changes", HARD_SOURCES.values(), ids=HARD_SOURCES)
def test_more_digits_confirm_fewer_on_hard_sources(changes):
    two_settings = {
        "key_intervals": [(0, "0.1"), ("0.1", 1)],
        "test_intervals": [(0, "0.1"), (0, 1)],
    }
    run = with_source(load_case("passive-0km"), **two_settings | changes)
    assert_has_its_digits(replace(run, analysis=records.PassiveOptions(photon_cutoff=2)), 10)


@pytest.mark.deep
def test_300_digits_are_delivered():
    assert_has_its_digits(load_case("passive-50km"), 300)


def test_one_digit_still_gives_the_exact_key_length():
    run = load_case("passive-large-block")
    assert (
        reference.key_length(run, digits=1).key_length
        == result_of("passive-large-block").key_length
    )


@pytest.mark.parametrize("name", ["passive-observed", "rusca2018-example"])
@pytest.mark.parametrize("side", [-1, 1])
def test_the_floor_is_decided_next_to_an_integer(name, side):
    run = load_case(name)
    result = reference.key_length(run, digits=60)
    spare = round(as_fraction(result.unrounded_length) % 1, 50)
    leakage = run.error_correction.leakage_bits + spare + side * Fraction(1, 10**45)
    tuned = replace(run, error_correction=records.ErrorCorrection(leakage_bits=leakage))
    assert reference.key_length(tuned, digits=5).key_length == result.key_length - (side > 0)


@pytest.mark.parametrize(("delta", "length"), [("1/2", -3), ("1/4", -4)])
def test_a_length_that_is_an_integer_is_delivered_exactly(delta, length):
    security = records.PassiveSecurity(
        epsilon="1/8", epsilon_cor="1/2", epsilon_pa="1/2", delta=delta
    )
    leakage = records.ErrorCorrection(leakage_bits=0)
    run = replace(load_case("passive-50km"), rounds=10, security=security, error_correction=leakage)
    result = reference.key_length(run, digits=8)
    assert agree(result.unrounded_length, length, 8)
    assert result.key_length == 0


def test_a_length_of_exactly_zero_is_delivered():
    security = records.PassiveSecurity(
        epsilon="1e-9", epsilon_cor="0.9", epsilon_pa="5/6", delta="0.8"
    )
    leakage = records.ErrorCorrection(leakage_bits=0)
    run = replace(load_case("passive-50km"), rounds=10, security=security, error_correction=leakage)
    assert reference.key_length(run, digits=8).unrounded_length == 0


def test_the_callers_precision_is_neither_used_nor_changed():
    expected = result_of("passive-50km")
    with mpmath.workdps(5), gmpy2.context(precision=10, round=gmpy2.RoundUp, trap_inexact=True):
        result = reference.key_length(load_case("passive-50km"))
        assert (mpmath.mp.dps, gmpy2.get_context().precision) == (5, 10)
    assert result == expected


def test_results_are_ordinary_mpf_that_pickle_with_their_digits():
    result = result_of("passive-50km")
    assert type(result.unrounded_length) is type(result.key_trace_distances[2][0][1]) is mpmath.mpf
    assert type(result.key_length) is int
    assert pickle.loads(pickle.dumps(result)) == result


def test_a_value_that_never_settles_is_refused():
    with pytest.raises(records.PrecisionError, match="30 digits"):
        precision.deliver(lambda: 1 / precision.real(precision.working_bits()), 30)


def test_cancellation_to_zero_is_not_taken_for_agreement():
    def difference():
        return precision.resolved_sum(precision.real(1 + Fraction(1, 10**99)), precision.real(-1))

    assert agree(precision.deliver(difference, 20), "1e-99", 20)
