import json
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cache
from importlib.resources import files

import jsonschema
import pytest
from flint import ctx

from qkdcert import records, verify
from support import ALL_CASES, expected_values, load_case

# The stored values have 25 digits, so they are off by at most half a unit in the last.
STORED_ERROR = Fraction(1, 10**24)
SCHEMA = json.loads((files("qkdcert.verify.checker") / "certificate.schema.json").read_text())

VOID_CASES = {"lim2014-zero-errors": ("sampling_bound_fails",)}


@cache
def certificate(name):
    return verify.certify(load_case(name), claim=expected_values(name)["key_length"])


def claiming(name, **claim):
    return verify.certify(replace(load_case(name), claim=records.Claim(**claim)))


@pytest.mark.parametrize("name", [name for name in ALL_CASES if name not in VOID_CASES])
def test_the_true_length_is_certified_and_one_bit_more_is_refuted(name):
    length = expected_values(name)["key_length"]
    exact, greedy = certificate(name), verify.certify(load_case(name), claim=length + 1)
    assert (exact.verdict, exact.key_length, exact.margin_bits) == ("certified", length, 0)
    assert (greedy.verdict, greedy.key_length, greedy.margin_bits) == ("refuted", length, -1)


@pytest.mark.parametrize("name", VOID_CASES)
def test_a_void_case_has_its_length_from_the_formulas_and_no_key(name):
    length = expected_values(name)["key_length"]
    for claim in (0, length, length + 1):
        found = verify.certify(load_case(name), claim=claim)
        assert (found.verdict, found.key_length, found.formula_length) == ("void", 0, length)
        assert (found.broken_premises, found.margin_bits) == (VOID_CASES[name], -claim)


@pytest.mark.parametrize("name", ALL_CASES)
def test_every_stored_value_lies_in_a_narrow_enclosure(name):
    expected, found = expected_values(name), certificate(name)
    assert found.infeasible == expected.pop("infeasible", False)
    del expected["key_length"]
    for stage, values in expected.items():
        ends = found.enclosures[stage]
        pairs = zip(values, ends, strict=True) if isinstance(values, list) else [(values, ends)]
        for value, (lower, upper) in pairs:
            slack = abs(Fraction(value)) * STORED_ERROR
            assert Fraction(lower) - slack <= Fraction(value) <= Fraction(upper) + slack, stage
            assert upper - lower < Decimal("0.001")


@pytest.mark.parametrize("name", ALL_CASES)
def test_the_certificate_follows_its_schema_and_is_accepted(name, tmp_path):
    certificate(name).save(tmp_path / "c.json")
    jsonschema.validate(json.loads((tmp_path / "c.json").read_text()), SCHEMA)
    result = verify.check(tmp_path / "c.json")
    length = expected_values(name)["key_length"]
    expected = ("void", 0) if name in VOID_CASES else ("certified", length)
    assert (result.accepted, result.verdict, result.key_length) == (True, *expected)
    assert result.certificate.formula_length == length


def test_a_certificate_is_deterministic_whatever_the_callers_precision():
    with ctx.workprec(20):
        again = verify.certify(load_case("passive-50km"), claim=208857433)
        assert ctx.prec == 20
    assert again.to_dict() == certificate("passive-50km").to_dict()


@pytest.mark.parametrize(
    ("rate", "verdict", "status"),
    [
        ("2.08857433e-3", "certified", "exact"),
        ("2.088574331e-3", "refuted", "fails"),
        ("2.09e-3", "refuted", "within_rounding"),
        ("2.090e-3", "refuted", "fails"),
        ("2.2e-3", "refuted", "fails"),
    ],
)
def test_a_rate_is_judged_exactly_and_within_its_printed_digits(rate, verdict, status):
    found = claiming("passive-50km", key_rate=rate)
    assert (found.verdict, found.rate_status) == (verdict, status)


@pytest.mark.parametrize(
    ("name", "claimed", "verdict"),
    [
        ("passive-50km", "4.58e-10", "refuted"),
        ("passive-50km", "4.59e-10", "certified"),
        ("lim2014-20db", "1e-10", "certified"),
        ("lim2014-20db", "0.9999999999999999999999999999999999999999e-10", "refuted"),
    ],
)
def test_a_claimed_epsilon_sec_is_part_of_the_verdict(name, claimed, verdict):
    found = claiming(name, key_length=1, epsilon_sec=claimed)
    assert (found.verdict, found.epsilon_verdict) == (verdict, verdict)


@pytest.mark.parametrize(
    ("rounds", "status"), [(18 * 10**8, "fails"), (97 * 10**7, "within_rounding")]
)
def test_a_rate_printed_as_a_power_of_ten_has_a_narrower_range_below_it(rounds, status):
    run = replace(load_case("lim2014-20db"), rounds=rounds, claim=records.Claim(key_rate="1e-2"))
    assert verify.certify(run).rate_status == status


def test_a_certificate_that_check_could_not_read_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr("qkdcert.verify.certification.certificates.MAX_CERTIFICATE_BYTES", 1000)
    with pytest.raises(records.InputError, match="size in bytes"):
        certificate("passive-50km").save(tmp_path / "c.json")
    assert not list(tmp_path.iterdir())


def just_off_an_integer(offset):
    """passive-observed, with its leakage moved until the length is 195478205 + offset."""
    run = load_case("passive-observed")
    lower, _ = verify.certify(run, bits=200).enclosures["unrounded_length"]
    leakage = run.error_correction.leakage_bits + Fraction(lower) - 195478205 - offset
    return replace(run, error_correction=records.ErrorCorrection(leakage_bits=leakage))


@pytest.mark.parametrize(("sign", "verdict"), [(1, "certified"), (-1, "refuted")])
def test_precision_rises_until_a_close_call_is_decided(sign, verdict):
    run = just_off_an_integer(Fraction(sign, 10**25))
    limited = verify.certify(run, 195478205, max_bits=90)
    assert (limited.verdict, limited.key_length) == ("undecided", 195478204)
    assert verify.check(limited).accepted
    decided = verify.certify(run, 195478205)
    assert decided.verdict == verdict
    assert decided.precision_bits > 90


def test_a_program_too_large_to_certify_is_refused_at_once():
    run = load_case("passive-50km")
    keys, tests = records.paper_intervals("0.01", 40)
    source = replace(run.source, key_intervals=keys, test_intervals=tests)
    with pytest.raises(records.InputError, match="found 1600; allowed: at most 512"):
        verify.certify(
            replace(run, source=source, analysis=records.PassiveOptions(photon_cutoff=40))
        )
