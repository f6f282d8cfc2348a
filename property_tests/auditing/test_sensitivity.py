"""The sensitivities are what a rerun with the moved input gives."""

from fractions import Fraction

import pytest

from qkdcert import numerics
from qkdcert.verify.auditing.sensitivity import printed_rounding, sensitivity_of
from support import load_case
from support.audit_runs import accounts_of, changed, modelled_active


def rows_of(run):
    return {row.key: row for row in sensitivity_of(run, accounts_of(run)).inputs}


EDGE = {
    "source__key_intervals": [[0, 0.0594], [0.0594, 0.12], [0.12, 0.18], [0.18, 1]],
    "source__test_intervals": [[0, 0.0594], [0, 0.12], [0, 0.18], [0, 1]],
}


@pytest.mark.parametrize(
    ("case", "key", "lowered"),
    [
        ("passive-observed", "source.nu_t", {"source__nu_t": "0.36135"}),
        ("passive-observed", "interval edge 0.06", EDGE),
        ("passive-50km", "channel.dark_count", {"channel__dark_count": "0.99e-6"}),
        ("passive-50km", "test_probability", {"test_probability": "0.04455"}),
        ("rusca2018-example", "source.intensities[1]", {"source__intensities": [0.51, 0.1485]}),
        ("rusca2018-example", "source.probabilities[0]", {"source__probabilities": [0.693, 0.307]}),
    ],
)
def test_one_percent_lower_is_a_rerun(case, key, lowered):
    before, after = (numerics.key_length(changed(case, **c)).key_length for c in ({}, lowered))
    row = rows_of(load_case(case))[key]
    assert row.one_percent_lower.bits == after - before != 0
    assert row.bits_lost == -min(row.one_percent_lower.bits, row.one_percent_higher.bits)


def test_an_input_that_makes_the_counts_infeasible_loses_the_whole_key():
    run = load_case("passive-observed")
    row = rows_of(run)["interval edge 0.12"]
    assert row.one_percent_higher.infeasible
    assert row.bits_lost == numerics.key_length(run).key_length


def test_a_value_that_is_not_allowed_gives_no_number():
    run = modelled_active("lim2014-20db", channel__detector_efficiency=1)
    row = rows_of(run)["channel.detector_efficiency"]
    assert row.one_percent_higher is None
    assert row.bits_lost == -row.one_percent_lower.bits > 0


@pytest.mark.parametrize(
    ("text", "half_unit"),
    [("0.50", "0.05"), ("0.365", "0.0005"), ("50", "0.5"), ("1e-6", "5e-7"), ("1/3", "0")],
)
def test_rounding_is_half_a_unit_of_the_shortest_decimal(text, half_unit):
    assert printed_rounding(Fraction(text)) == Fraction(half_unit)


def test_rounding_of_all_inputs_reaches_further_than_any_one():
    source = {"intensities": ["0.5101", "0.1501"], "probabilities": ["0.7001", "0.2999"]}
    run = changed("rusca2018-example", source=source)
    found, length = sensitivity_of(run, accounts_of(run)), numerics.key_length(run).key_length
    singly = [end.bits for row in found.inputs for end in (row.rounding_lower, row.rounding_higher)]
    least, most = found.rounding_range
    assert 0.99 * length < least < length + min(singly)
    assert length + max(singly) < most < 1.01 * length
