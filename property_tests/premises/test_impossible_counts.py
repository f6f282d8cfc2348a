"""The sharp analysis solves no program, so a witness has to show that counts are impossible."""

import json
from dataclasses import replace

import pytest

from qkdcert import records, verify
from qkdcert.numerics.passive import expected_counts
from support import load_case, qkdcert
from support.edits import edited

HONEST = load_case("sharp/observed")


def mistyped(count):
    document = records.run_to_dict(HONEST)
    document["observed"]["key_counts"][1] = count
    return records.run_from_dict(document)


def test_honest_counts_need_no_witness():
    assert verify.certify(HONEST).witnesses == {}


@pytest.mark.parametrize("count", [29791, "29791 ± 5"])
def test_one_wrong_digit_that_raises_the_key_voids_the_run_also_for_a_referee(count):
    found = verify.certify(mistyped(count))
    assert found.formula_length > 1.5 * verify.certify(HONEST).key_length
    assert (found.verdict, found.broken_premises) == ("void", ("impossible_counts",))
    checked = verify.check(found)
    assert (checked.accepted, checked.verdict, checked.key_length) == (True, "void", 0)


def test_a_void_verdict_is_not_accepted_without_its_witness():
    document = verify.certify(mistyped(29791)).to_dict() | {"witnesses": {}}
    assert "broken premises are stored as" in verify.check(document).problems[0]


def test_any_other_channel_than_the_design_is_possible():
    other = edited(replace(HONEST, observed=None), "channel", distance_km=60, misalignment=0.02)
    means = expected_counts(other)
    counts = records.PassiveCounts(
        key_counts=map(round, means.key_counts), test_errors=map(round, means.test_errors)
    )
    found = verify.certify(replace(HONEST, observed=counts))
    assert (found.witnesses, found.infeasible) == ({}, False)


def test_a_later_protocol_has_no_certificate_of_the_first_format():
    document = verify.certify(HONEST).to_dict() | {"version": 1}
    for name in ("formula_length", "broken_premises", "exact_sampling_length"):
        del document[name]
    assert "passive-bb84-sharp needs format 2" in verify.check(document).problems


def test_a_certificate_that_leaves_the_witness_out_tells_a_referee_how_to_find_it(tmp_path):
    document = verify.certify(mistyped(29791)).to_dict()
    passing = {"verdict": "certified", "key_length": document["formula_length"]}
    path = tmp_path / "stripped.json"
    path.write_text(json.dumps(document | passing | {"witnesses": {}, "broken_premises": []}))
    assert "a referee who doubts them runs it on this certificate" in qkdcert("check", path).text
    assert qkdcert("certify", path).stdout.startswith("VOID")
