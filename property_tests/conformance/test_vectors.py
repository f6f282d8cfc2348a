"""The shipped vectors, their files and the command that exports them."""

import csv
import json
import re
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import jsonschema
import mpmath
import pytest

from qkdcert import records, reference
from qkdcert.verify.conformance import conform, fast_engine, load_vectors
from qkdcert.verify.conformance.oracles import generation
from qkdcert.verify.conformance.vectors.sets import converted
from support import ROOT, qkdcert
from support.adapters import STORED

SHIPPED = load_vectors()


def test_the_shipped_vectors_are_current():
    outcome = qkdcert("vectors", "--check", "--json")
    assert (outcome.status, outcome.json) == (0, {"current": True, "differences": []})


@pytest.mark.parametrize(
    ("change", "noticed"),
    [
        (lambda vector: {"upper": vector.upper + vector.scale / 10**23}, False),
        (lambda vector: {"upper": vector.upper + vector.scale / 10**17}, True),
        (lambda vector: {"scale": vector.scale * 2}, True),
        (lambda vector: {"flags": dict.fromkeys(vector.flags)}, True),
        (lambda vector: {"inputs": {"x": 0.3}}, True),
        (lambda vector: {"id": "other"}, True),
    ],
)
def test_being_current_allows_for_rounding_and_nothing_more(change, noticed):
    first, *rest = SHIPPED.vectors
    edited = replace(SHIPPED, vectors=(replace(first, **change(first)), *rest))
    assert bool(list(generation.differences(edited, SHIPPED))) == noticed


def test_check_fails_on_vectors_that_are_out_of_date(monkeypatch):
    monkeypatch.setattr(generation, "generate", lambda suite: SHIPPED.select("entropy"))
    outcome = qkdcert("vectors", "--check")
    assert (outcome.status, outcome.stdout[:11]) == (1, "OUT OF DATE")


def test_the_export_meets_its_schema_and_reads_back(tmp_path):
    schema = qkdcert("vectors", "--schema").json
    jsonschema.Draft202012Validator.check_schema(schema)
    printed = qkdcert("vectors", "--json", "--out", tmp_path / "v.json").json
    jsonschema.validate(printed, schema)
    assert json.loads((tmp_path / "v.json").read_text()) == printed
    assert load_vectors(tmp_path / "v.json") == SHIPPED


def test_the_csv_holds_the_same_inputs_and_enclosures(tmp_path):
    assert qkdcert("vectors", "--out", tmp_path / "v.csv").status == 0
    rows = csv.DictReader((tmp_path / "v.csv").read_text().splitlines())
    for row, vector in zip(rows, SHIPPED.vectors, strict=True):
        assert (Decimal(row["lower"]), Decimal(row["upper"])) == (vector.lower, vector.upper)
        for name, value in vector.inputs.items():
            assert value == (row[name] if isinstance(value, str) else json.loads(row[name]))


def test_every_function_has_both_ranges_and_every_vector_a_flag():
    for name in SHIPPED.functions:
        assert {vector.range for vector in SHIPPED.select(name).vectors} == {"ordinary", "extreme"}
    assert all(vector.flags for vector in SHIPPED.vectors)
    assert {flag for vector in SHIPPED.vectors for flag in vector.flags} == set(SHIPPED.faults)
    assert {function.stage for function in SHIPPED.functions.values()} == set(SHIPPED.stages)


def test_every_integer_is_exact_as_a_double_and_as_a_signed_64_bit_integer():
    integers = []
    converted([vector.inputs for vector in SHIPPED.vectors], int, integers.append)
    assert max(integers) > 2**53
    assert all(float(each) == each < 2**63 for each in integers)


def test_enclosures_hold_the_reference_at_the_decimals_and_at_the_doubles():
    for vector in SHIPPED.select(["entropy", "kato", "serfling"]).vectors:
        assert vector.upper - vector.lower <= vector.scale / 10**12
        # The reference's own error, which matters where an enclosure is a point.
        slack = Fraction(vector.scale) / 10**38
        for read in (records.exact, Fraction):
            arguments = converted(list(vector.inputs.values()), float, read)
            # The double nearest to 1e-100 has more digits than the reference accepts.
            if read is records.exact or vector.inputs.get("epsilon") != 1e-100:
                found = getattr(reference, vector.function)(*arguments, digits=40)
                value = Fraction(mpmath.nstr(found, 45))
                assert Fraction(vector.lower) - slack <= value <= Fraction(vector.upper) + slack


def test_files_of_version_1_still_open_and_mean_the_same():
    stored = load_vectors(STORED / "vectors-1.json")
    today = {vector.id: vector for vector in SHIPPED.vectors}
    assert all(today[vector.id].inputs == vector.inputs for vector in stored.vectors)
    assert conform(fast_engine, vectors=STORED / "vectors-1.json", require_all=True).passed
    for name, count in (("results-1.csv", 372), ("results-1.json", 13)):
        assert conform(results=STORED / name).counts["right"] == count


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ('"version": 1', '"version": 2', "version: found 2"),
        ('"qkdcert-vectors"', '"other"', "format"),
        ('"inputs": {"x"', '"inputs": {"y"', "inputs"),
        ('"x": "0.11"', '"x": "0,11"', "inputs"),
        ('"x": "0.11"', '"x": "1e999"', "inputs"),
        ('"enclosure": [', '"enclosure": ["9", ', "enclosure"),
        ('"scale": "', '"scale": "-', "scale"),
        ('"id": "', '"id": "=', "id"),
        ('"flags": ["', '"flags": ["x', "flags"),
        ('"vectors": [', '"vectors": [1, ', "id"),
    ],
)
def test_a_damaged_vector_file_is_refused_with_its_key(tmp_path, old, new, named):
    text = qkdcert("vectors", "--json", "--only", "entropy").stdout
    (tmp_path / "v.json").write_text(text.replace(old, new, 1))
    with pytest.raises(records.InputError, match=named):
        load_vectors(tmp_path / "v.json")


def test_selection_narrows_the_export_and_suggests_on_a_typo():
    chosen = qkdcert("vectors", "--json", "--only", "kato_*,serfling", "--range", "ordinary").json
    assert {(each["function"], each["range"]) for each in chosen["vectors"]} == {
        (name, "ordinary") for name in ("kato_lower", "kato_upper", "serfling_deviation")
    }
    outcome = qkdcert("vectors", "--only", "kato_uper")
    assert outcome.status == 2
    assert "Did you mean kato_upper?" in outcome.stderr


def test_the_listing_names_every_function_in_80_columns():
    text = qkdcert("vectors").stdout
    assert all(f"{name}(" in text for name in SHIPPED.functions)
    assert max(map(len, text.splitlines())) <= 80


def test_the_reference_page_has_every_function():
    page = (ROOT / "docs" / "reference" / "conformance.md").read_text(encoding="utf-8")
    decoy_analyses = "^(lim2014|rusca2018|wiesemann2024|tupkary2024|yin2020)"
    for name in SHIPPED.functions:
        assert f"`{re.sub(decoy_analyses, 'A', name)}(" in page


def test_the_catalogue_lists_every_flag_with_its_meaning():
    listed = qkdcert("vectors", "--faults", "--json").json
    variants = {flag: each["meaning"] for flag, each in listed["variants"].items()}
    assert SHIPPED.faults.items() <= (listed["faults"] | variants).items()
    text = qkdcert("vectors", "--faults").stdout
    assert all(f"  {flag}: " in text for flag in (*listed["faults"], *variants))
    assert "(--set analysis.vacuum_upper=signal)" in " ".join(text.split())
