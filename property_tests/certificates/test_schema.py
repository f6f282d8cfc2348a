"""The published schema and `check` take the same files."""

import json
import re
from functools import cache
from importlib.resources import files

import jsonschema
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qkdcert import verify
from qkdcert.records import InputError, run_from_dict, run_to_dict, with_changes
from qkdcert.records.limits import MAX_RANGES
from qkdcert.records.protocols import PROTOCOLS, run_class
from qkdcert.records.syntax import parse_toml
from qkdcert.verify.analyses.registry import template_of
from qkdcert.verify.checker.reading import read
from support import CASES, ROOT, examples, load_case, schema
from support.documents import damaged_documents

SCHEMA = json.loads((files("qkdcert.verify.checker") / "certificate.schema.json").read_text())
VALIDATOR = jsonschema.Draft202012Validator(SCHEMA)
LIM = json.loads((CASES / "version-2" / "lim2014-20db.certificate.json").read_text())
# Small, because the validator takes its time over each number.
BARE = LIM | {"enclosures": {"epsilon_sec": ["0", "1"], "listed": [["0", "1"], None]}}
GONE, UNIT = object(), ["0", "1"]


def is_read(document):
    try:
        read(document)
    except InputError:
        return False
    return True


def edited(document, path, value):
    key, _, rest = path.partition(".")
    new = edited(document.get(key) or {}, rest, value) if rest else value
    return {name: x for name, x in (document | {key: new}).items() if x is not GONE}


@cache
def template(protocol):
    return run_from_dict(parse_toml(template_of(run_class(protocol))))


def test_the_schema_has_the_keys_of_todays_records():
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    assert schema.current() == SCHEMA, "run python -m support.schema in property_tests"
    assert SCHEMA["$defs"]["ranges"]["maxItems"] == MAX_RANGES


def test_the_schema_has_every_code_that_voids_a_run():
    page = (ROOT / "docs" / "reference" / "verdicts.md").read_text(encoding="utf-8")
    voiding = re.sub(r"(?s)## Warnings.*?\n## ", "", page.split("## Void runs")[1])
    codes = re.findall(r"(?m)^\| `(\w+)` \|", voiding.split("Field of the survey")[0])
    assert set(codes) == set(SCHEMA["properties"]["broken_premises"]["items"]["enum"])


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_both_take_a_run_of_every_protocol(protocol):
    VALIDATOR.validate(document := BARE | {"run": run_to_dict(template(protocol))})
    assert is_read(document)


@pytest.mark.deep
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_both_take_a_certificate_of_every_protocol(protocol):
    VALIDATOR.validate(document := verify.certify(template(protocol)).to_dict())
    assert verify.check(document).accepted


@pytest.mark.deep
@pytest.mark.parametrize("path", sorted(CASES.glob("version-*/*.certificate.json")), ids=str)
def test_both_take_a_stored_certificate(path):
    VALIDATOR.validate(document := json.loads(path.read_text()))
    assert is_read(document)


def test_both_take_ranges_and_a_claim_in_bits_per_second():
    changes = {"source.intensities[0]": "0.5 ± 0.001", "claim.bits_per_second": "1.0e3"}
    run = with_changes(load_case("lim2014-20db"), changes, duration_s=60)
    VALIDATOR.validate(document := verify.certify(run).to_dict())
    assert verify.check(document).accepted


@pytest.mark.parametrize(
    ("path", "value", "taken"),
    [
        ("run.analysis", GONE, True),
        ("run.analysis", None, False),
        ("run.channel", None, True),
        ("run.source", GONE, False),
        ("run.security.epsilon_cor", GONE, False),
        ("run.protocol", "bb84", False),
        ("run.protocol", "decoy-bb84-tupkary2024", False),
        ("run.unknown", 1, False),
        ("run.printed", None, False),
        ("run.claim", None, False),
        ("run.source.width", "0.1", False),
        ("run.observed.table", "counts.csv", False),
        ("run.observed.key_counts", [], False),
        ("run.observed.key_counts", [-1, 0, 0], False),
        ("run.analysis.sampling", "exact", True),
        ("run.analysis.sampling", "Exact", False),
        ("run.analysis.clip_counts", "true", False),
        ("run.analysis.clip_counts", 1, False),
        ("run.name", "x" * 200, True),
        ("run.name", "x" * 201, False),
        *(("run.rounds", x, True) for x in (10**30, "1e12", "+10.e11", "2000000000000/2")),
        *(("run.rounds", x, False) for x in (0, 10**30 + 1, 0.5, True, "1E12", "1e12\n", "1/0")),
        ("run.test_probability", 1, False),
        ("run.ranges", [["source.intensities[0]", "0.4", "0.6"]], True),
        ("run.ranges", [["source.intensities[0]", "0.4"]], False),
        ("claim.key_length", "5", True),
        ("claim.key_length", -5, False),
        ("claim.epsilon_sec", 1, True),
        ("claim.epsilon_sec", "1/2", False),
        ("witnesses.sampling.point.x", "1e-2000", True),
        ("witnesses.sampling.point.x", "100e+02000", True),
        ("witnesses.sampling.point.x", "0.01e2001", False),
        ("witnesses.sampling.point.x", "1\n", False),
        ("enclosures.a", [[[UNIT]]], True),
        ("enclosures.a", [[[[UNIT]]]], False),
        ("enclosures.a", [[[[None]]]], False),
        ("enclosures.a", ["0", "1\n"], False),
        ("enclosures.epsilon_sec", [UNIT], False),
        ("enclosures.unrounded_length", [None], False),
    ],
    ids=lambda value: str(value)[:24] if value is not GONE else "gone",
)
def test_both_draw_the_line_in_the_same_place(path, value, taken):
    document = edited(BARE, path, value)
    assert (VALIDATOR.is_valid(document), is_read(document)) == (taken, taken)


def has_floats(value):
    inner = value.values() if isinstance(value, dict) else value
    return any(map(has_floats, inner)) if isinstance(value, dict | list) else type(value) is float


@examples(15)
@given(st.data())
def test_a_damaged_file_is_refused_by_both_or_for_what_no_schema_can_say(data):
    run = run_to_dict(template(data.draw(st.sampled_from(list(PROTOCOLS)))))
    part = data.draw(st.sampled_from([BARE | {"run": run}, {"run": run}]))
    damaged = data.draw(damaged_documents(part))
    document = {key: x for key, x in BARE.items() if key not in part} | damaged
    if not VALIDATOR.is_valid(document):
        assert not is_read(document) or not verify.check(document).accepted
    elif not is_read(document) and not has_floats(document):
        # The form is right, so the values are wrong, and the tolerant reader refuses them too.
        with pytest.raises(InputError):
            run_from_dict(document["run"] | {"claim": document["claim"]})
