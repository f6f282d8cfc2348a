import copy
import json
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from operator import getitem

import pytest

from core.enclosing import raises
from core.runs import LIM, OBSERVED, claiming, document, leaking, stated, with_range
from qkdcert.records import InputError, run_to_dict
from qkdcert.verify.checker import reading
from qkdcert.verify.checker.reading import read, read_json
from qkdcert.verify.checker.rules import Witness
from support import CASES

STORED = CASES / "version-2" / "lim2014-20db.certificate.json"
DOCUMENT = json.loads(STORED.read_text())
GONE = object()
UNIT = ["0", "1"]
KEYS = ", ".join(DOCUMENT)
FORMAT = "'qkdcert-certificate', as `qkdcert certify --out` writes"
VERSIONS = "1, 2 or 3; a newer qkdcert may read it"
PROTOCOLS = ", ".join(reading.PROTOCOLS)
PLAIN = "an integer, a boolean, or a bare string in lower case"
DECIMAL = "a decimal string with at most 500 digits each side of the point"
ENDS = "[lower, upper], or lists of them at most three deep"


def changed(path, value):
    *parents, last = path.split(".")
    whole = copy.deepcopy(DOCUMENT)
    table = reduce(getitem, parents, whole)
    if value is GONE:
        del table[last]
    else:
        table[last] = value
    return whole


def entries(count, value):
    return dict.fromkeys(map(str, range(count)), value)


@pytest.mark.parametrize(
    ("run", "version"),
    [
        (LIM, 1),
        (claiming(leaking(LIM, 0), key_length=5, epsilon_sec="1e-9"), 2),
        (claiming(replace(OBSERVED, name="Any Text, True"), key_rate="1.0e-3"), 2),
    ],
    ids=["format 1", "void", "passive"],
)
def test_what_is_written_is_read_back(run, version):
    statement = stated(run, version, bits=32)
    assert read(document(statement)) == replace(statement, concerns=())


@pytest.mark.parametrize(
    ("path", "value", "found", "allowed"),
    [
        ("format", "other", "'other'", FORMAT),
        ("format", GONE, "nothing", FORMAT),
        ("version", 0, "0", VERSIONS),
        ("version", 4, "4", VERSIONS),
        ("version", [2], "[2]", VERSIONS),
        ("version", 2.0, "2.0", "a value of type int"),
        ("X-extra", 1, "an unknown key", KEYS),
        ("broken_premises", GONE, "nothing", KEYS),
        ("key_length", True, "true", "a value of type int"),
        ("infeasible", 0, "0", "a value of type bool"),
        ("margin_bits", "5", "'5'", "a value of type int or null"),
        ("precision_bits", 31, "31", "32 to 1024"),
        ("precision_bits", 1025, "1025", "32 to 1024"),
        ("assumptions", ["a", 1], "['a', 1]", "a list of strings"),
        ("broken_premises", ["a", None], "['a', nothing]", "a list of strings"),
        ("run.protocol", GONE, "nothing", PROTOCOLS),
        ("run.protocol", [], "[]", PROTOCOLS),
        ("run.claim", {}, "a table", "a claim beside the run, not in it"),
        ("run.rounds", {}, "a table", PLAIN),
        ("run.rounds", 1e10, "10000000000.0", PLAIN),
        ("run.rounds", "1E10", "'1E10'", PLAIN),
        ("run.rounds", "10 ", "'10 '", PLAIN),
        ("run.rounds", "", "''", PLAIN),
        ("run.rounds", [1, 0.5], "[1, 0.5]", PLAIN),
        ("run.rounds", [[[1]]], "[[[1]]]", PLAIN),
        ("witnesses", entries(8193, None), "8193 entries", "at most 8192"),
        ("witnesses.sampling", [], "[]", "a table with multipliers, point"),
        ("witnesses.sampling.point", GONE, "nothing", "multipliers, point"),
        ("witnesses.sampling.more", {}, "an unknown key", "multipliers, point"),
        ("witnesses.sampling.multipliers", None, "nothing", "a value of type dict"),
        ("witnesses.sampling.point", entries(1025, "0"), "1025 entries", "at most 1024"),
        ("witnesses.sampling.point", {"x": 1}, "1", DECIMAL),
        ("witnesses.sampling.point", {"x": "1e2001"}, "'1e2001'", "an exponent up to 2000"),
        ("witnesses.sampling.multipliers", {"x": "1e-2001"}, "'1e-2001'", "an exponent up to 2000"),
        ("enclosures", entries(129, UNIT), "129 entries", "at most 128"),
        ("enclosures.a", None, "nothing", ENDS),
        ("enclosures.a", "01", "'01'", ENDS),
        ("enclosures.a", [], "[]", ENDS),
        ("enclosures.a", ["0", "1", "2"], "'0'", ENDS),
        ("enclosures.a", [[[[UNIT]]]], "['0', '1']", ENDS),
        ("enclosures.a", [[[[None]]]], "nothing", ENDS),
        ("enclosures.a", [None] * 129, "[" + "nothing, " * 6 + "nothi...", ENDS),
        ("enclosures.a", ["0", 1], "1", DECIMAL),
        ("enclosures.unrounded_length", [UNIT], "[[0, 1]]", "[lower, upper]"),
        ("enclosures.epsilon_sec", [UNIT], "[[0, 1]]", "[lower, upper]"),
    ],
    ids=lambda value: str(value)[:12] if isinstance(value, str | int) else "",
)
def test_a_refusal_names_the_key_what_was_found_and_what_is_allowed(path, value, found, allowed):
    key = path.replace("run.rounds", "rounds")
    with raises(InputError, f"{key}: found {found}; allowed: {allowed}"):
        read(changed(path, value))


def test_a_document_is_a_table():
    with raises(InputError, f"format: found [1]; allowed: {FORMAT}"):
        read([1])


def test_format_1_has_none_of_the_later_keys():
    with pytest.raises(InputError, match=r"^formula_length: found an unknown key"):
        read(changed("version", 1))


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (
            "security.x\n",
            1,
            r"security.x\n: found an unknown key; allowed: epsilon_sec, epsilon_cor",
        ),
        ("analysis.cap_errors", "true", f"analysis.cap_errors: found 'true'; allowed: {PLAIN}"),
        ("analysis.cap_errors", "false", f"analysis.cap_errors: found 'false'; allowed: {PLAIN}"),
    ],
    ids=range(3),
)
def test_a_run_is_spelled_as_it_is_written(path, value, message):
    with raises(InputError, message):
        read(changed(f"run.{path}", value))


def test_a_missing_part_of_the_run_is_refused_by_its_record():
    with pytest.raises(InputError, match=r"^security.epsilon_cor: found nothing"):
        read(changed("run.security.epsilon_cor", GONE))


@pytest.mark.parametrize(
    "text",
    ["nan", "+1", "1.", ".5", "1E5", "1\n", "1_0", "١", "1e100000", "1" * 501, "0." + "1" * 501],
    ids=range(11),
)
def test_a_number_is_a_plain_decimal(text):
    for pair in ([text, "1"], ["1", text]):
        with pytest.raises(InputError, match=f"^enclosures.a: found .*; allowed: {DECIMAL}$"):
            read(changed("enclosures.a", pair))


def test_everything_at_its_limit_is_read():
    longest = "-" + "1" * 500 + "." + "2" * 500 + "e+99999"
    witness = {"multipliers": {"a": "1e2000", "b": "-1e-2000"}, "point": None}
    full = {"multipliers": {}, "point": entries(1024, "0")}
    stages = entries(126, [[[["0", longest], None]], None]) | {"one": [None], "wide": [UNIT] * 128}
    limits = {"witnesses": entries(15, witness) | {"full": full}, "enclosures": stages}
    found = read(DOCUMENT | limits)
    assert found.enclosures["0"] == ((((0, Decimal(longest)), None),), None)
    assert found.witnesses["0"] == Witness({"a": 10**2000, "b": Fraction(-1, 10**2000)}, None)
    assert (len(found.witnesses["full"].point), len(found.enclosures["wide"])) == (1024, 128)
    for bits in (32, 1024):
        assert read(changed("precision_bits", bits)).precision_bits == bits


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"a": {"b": 1, "b": 1}}', "found the key 'b' twice; allowed: once"),
        (b"", "not valid JSON: Expecting value: line 1 column 1 (char 0)"),
        (b"{}", f"format: found nothing; allowed: {FORMAT}"),
    ],
    ids=range(3),
)
def test_a_refused_file_has_its_cause_named(content, message):
    with raises(InputError, message):
        read_json(content)


def test_a_bottomless_file_is_refused():
    with pytest.raises(InputError, match=r"^not valid JSON"):
        read_json(b"[" * 100_000)


def test_a_file_may_have_16_mebibytes_and_no_byte_more(monkeypatch):
    assert reading.MAX_CERTIFICATE_BYTES == 16_777_216
    data = STORED.read_bytes()
    monkeypatch.setattr(reading, "MAX_CERTIFICATE_BYTES", len(data))
    assert read_json(data) == read(DOCUMENT)
    with raises(InputError, f"found a file of over {len(data)} bytes"):
        read_json(data + b" ")


def test_a_run_has_no_printed_digits():
    with pytest.raises(InputError, match=r"^printed: found an unknown key"):
        read(changed("run.printed", None))


def test_a_certificate_may_have_8192_witnesses():
    witnesses = entries(8192, {"multipliers": {}, "point": None})
    assert len(read(changed("witnesses", witnesses)).witnesses) == 8192


def test_a_run_with_ranges_is_read_back():
    run = with_range(LIM, "source", intensities=["0.5 ± 0.005", 0.15, 0.0002])
    assert read(changed("run", run_to_dict(run))).run == run


def test_a_deeply_nested_value_is_refused_like_any_other():
    data = b'{"format": "qkdcert-certificate", "version": %s}' % (b"[" * 600 + b"]" * 600)
    with pytest.raises(InputError, match=r"version: found \[{60}\.\.\.; allowed: 1, 2 or 3"):
        reading.read_json(data)
