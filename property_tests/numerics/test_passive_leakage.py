"""The modelled leakage of a passive run is charged on what was observed."""

import math

import pytest

import support
from qkdcert import numerics, records

from .edited_cases import result_of

CASE = "premises/leakage-from-design"
SIFTED = 672343985
# Two ways of rounding the same few operations.
TOLERANCE = 1e-14


def test_the_design_channel_gives_only_the_error_rate():
    result = result_of(CASE)
    rate = result.expected_key_errors / math.fsum(result.expected_key_counts)
    leakage = 1.16 * SIFTED * numerics.binary_entropy(rate)
    assert result.leakage_bits == pytest.approx(leakage, TOLERANCE)
    assert result.key_length == support.expected_values(CASE)["key_length"]


@pytest.mark.parametrize("errors", [0, 2 * 10**7, SIFTED - 1, SIFTED])
def test_observed_errors_give_the_rate_with_a_channel_or_without(errors):
    guesses = support.load_case(CASE).observed.lists()
    leakage = 1.16 * SIFTED * numerics.binary_entropy(f"{errors}/{SIFTED}")
    for changes in ({}, {"channel": None, "guesses": guesses}):
        result = result_of(CASE, observed={"key_errors": errors}, **changes)
        assert result.leakage_bits == pytest.approx(leakage, TOLERANCE)


@pytest.mark.parametrize("errors", [None, 0])
def test_without_sifted_bits_nothing_leaks(errors):
    assert result_of(CASE, observed={"key_counts": [0] * 4, "key_errors": errors}).leakage_bits == 0


def test_empty_key_regions_have_no_error_rate():
    result = result_of(CASE, source={"key_intervals": [[0.9, 1]]}, observed={"key_counts": [5]})
    assert result.leakage_bits == 0
    assert "its region is empty" in result.reason


def test_an_error_rate_from_gains_that_underflow_is_refused():
    with pytest.raises(records.PrecisionError, match="too small to give an error rate"):
        result_of(CASE, channel={"detector_efficiency": "1e-400", "dark_count": 0})
