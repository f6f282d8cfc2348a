"""No edit makes `check` accept a false statement."""

import copy
import json
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from mpmath import nstr

from qkdcert import reference, verify
from qkdcert.records import InputError
from qkdcert.verify.certification import Certificate
from qkdcert.verify.checker.reading import MAX_CERTIFICATE_BYTES, read
from qkdcert.verify.checker.rules import Request
from qkdcert.verify.checker.statements import state
from support import CASES, examples
from support.documents import damaged_bytes, damaged_documents

STORED = CASES / "version-1"
PASSIVE = json.loads((STORED / "passive-observed.certificate.json").read_text())
INFEASIBLE = json.loads((STORED / "passive-infeasible.certificate.json").read_text())
ACTIVE = json.loads((STORED / "lim2014-20db.certificate.json").read_text())
LENGTH = 195478205


def edited(document, path, value):
    parent = changed = copy.deepcopy(document)
    for key in path[:-1]:
        parent = parent[key]
    parent[path[-1]] = value
    return changed


def made_consistent(document):
    """What a careful forger would do: recompute every stored number from the edited parts."""
    stored = read(document)
    request = Request(stored.precision_bits, lambda p: stored.witnesses[p.name], stored.version)
    return Certificate(**vars(state(stored.run, request)[0])).to_dict()


def assert_nothing_false_is_accepted(document):
    result = verify.check(document)
    if not result.accepted:
        assert result.verdict != "certified"
        assert result.key_length == 0
        assert result.problems
        return
    run = result.certificate.run
    # More than a derived enclosure has, even after the retry with 64 more bits.
    digits = max(50, (result.certificate.precision_bits + 64) // 3 + 2)
    truth = reference.key_length(run, digits=digits)
    assert result.key_length <= truth.key_length
    assert truth.infeasible or not result.certificate.infeasible
    claimed = result.certificate.claimed_length
    if result.verdict == "certified" and claimed is not None:
        assert claimed <= truth.key_length
    if "unrounded_length" in result.enclosures:
        lower, upper = result.enclosures["unrounded_length"]
        assert lower <= Decimal(nstr(truth.unrounded_length, digits)) <= upper


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (["claim"], {"key_length": LENGTH + 1}),
        (["claim"], {"key_rate": "0.002"}),
        (["claim"], {"key_length": LENGTH, "epsilon_sec": "1e-20"}),
        (["key_length"], LENGTH + 1),
        (["margin_bits"], 5),
        (["verdict"], "refuted"),
        (["infeasible"], True),
        (["assumptions"], []),
        (["enclosures", "y1_lower"], ["0.06", "0.07"]),
        (["enclosures", "unrounded_length"], [f"{LENGTH}.9", f"{LENGTH}.99"]),
        (["enclosures", "key_probability"], ["0", "1"]),
        (["enclosures", "key_probability", 0], None),
        (["enclosures", "security"], ["1", "1"]),
        (["enclosures"], {}),
        (["witnesses"], {}),
        (["witnesses", "counts.y1_lower", "multipliers"], {}),
        (["witnesses", "counts.y1_lower", "multipliers", "upper(0)"], "-1"),
        (["witnesses", "counts.y1_lower", "multipliers", "no such row"], "1"),
        (["witnesses", "counts.y1_lower", "point", "x(1)"], "0.05"),
        (["witnesses", "counts.y1_upper", "point"], None),
        (["witnesses", "design.e1_ideal_upper", "point", "ideal"], "2"),
        (["run", "observed", "test_errors", 3], 63538),
        (["run", "security", "epsilon"], "1e-21"),
        (["run", "error_correction", "leakage_bits"], "137386290"),
    ],
    ids=str,
)
def test_a_single_edit_is_rejected(path, value):
    result = verify.check(edited(PASSIVE, path, value))
    assert not result.accepted
    assert result.verdict != "certified"


def test_one_more_bit_is_rejected_even_with_every_number_adjusted():
    more = LENGTH + 1
    forged = PASSIVE | {"claim": {"key_length": more}, "claimed_length": more, "key_length": more}
    forged = edited(forged, ["enclosures", "unrounded_length"], [f"{more}.1", f"{more}.2"])
    result = verify.check(forged)
    assert (result.accepted, result.verdict) == (False, "refuted")


def test_widened_enclosures_hide_neither_a_refutation_nor_the_margin():
    wide = edited(ACTIVE, ["enclosures", "unrounded_length"], ["100", "1e9"]) | {"key_length": 100}
    for claim, said, verdict in (
        (9262829, "undecided", "refuted"),
        (100, "certified", "certified"),
    ):
        claimed = {"claim": {"key_length": claim}, "claimed_length": claim}
        result = verify.check(wide | claimed | {"verdict": said, "margin_bits": 100 - claim})
        assert (result.accepted, result.verdict, result.key_length) == (True, verdict, 9262828)
        assert result.certificate.margin_bits == 9262828 - claim


def test_check_reports_derived_enclosures_and_never_stored_ones():
    result = verify.check(edited(ACTIVE, ["enclosures", "test_errors_upper", 0], "-1"))
    assert result.accepted
    assert result.enclosures == result.certificate.enclosures == verify.check(ACTIVE).enclosures


@pytest.mark.parametrize("change", [{"verdict": "banana"}, {"enclosures": {}}, {"assumptions": []}])
def test_a_self_contradiction_is_rejected_before_any_arithmetic(change, monkeypatch):
    monkeypatch.delattr("qkdcert.verify.checker.checking.state")
    assert not verify.check(PASSIVE | change).accepted


def test_a_farkas_vector_does_not_carry_over_to_feasible_counts():
    forged = edited(INFEASIBLE, ["run", "observed"], PASSIVE["run"]["observed"])
    assert not made_consistent(forged)["infeasible"]
    assert not verify.check(forged).accepted


@st.composite
def forged_witnesses(draw):
    document = PASSIVE | {"claim": {"key_length": LENGTH + 1}}
    for _ in range(draw(st.integers(1, 3))):
        program = draw(st.sampled_from(sorted(PASSIVE["witnesses"])))
        part = draw(st.sampled_from(["multipliers", "multipliers", "point"]))
        name, value = draw(st.sampled_from(sorted(PASSIVE["witnesses"][program][part].items())))
        change = Decimal(draw(st.sampled_from([-1, 1]))).scaleb(-draw(st.integers(0, 24)))
        forged = str(Decimal(value) * (1 + change)).lower()
        document = edited(document, ["witnesses", program, part, name], forged)
    return made_consistent(document)


@examples(12)
@given(forged_witnesses())
def test_no_witness_certifies_one_bit_more(document):
    assert document["verdict"] != "certified"
    assert document["key_length"] <= LENGTH
    if "unrounded_length" in document["enclosures"]:
        lower, upper = map(Fraction, document["enclosures"]["unrounded_length"])
        truth = Fraction("195478205.6515368643982527")
        assert lower - Fraction(1, 10**16) <= truth <= upper + Fraction(1, 10**16)


def assert_sound_or_refused(document):
    try:
        assert_nothing_false_is_accepted(document)
    except InputError as error:
        message = str(error)
    else:
        return
    assert 10 < len(message) < 1500


@examples(40)
@given(damaged_documents(PASSIVE) | damaged_documents(INFEASIBLE))
def test_damaged_passive_certificates(document):
    assert_sound_or_refused(document)


@examples(400)
@given(damaged_documents(ACTIVE))
def test_damaged_active_certificates(document):
    assert_sound_or_refused(document)


@examples(300)
@given(damaged_bytes(json.dumps(ACTIVE).encode()))
def test_damaged_certificate_files(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "damaged.json"
    path.write_bytes(data)
    assert_sound_or_refused(path)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["version"], 4, "version: found 4"),
        (["version"], True, "version: found true"),
        (["precision_bits"], 10**9, "precision_bits: found 1000000000"),
        (["key_length"], "5", "key_length: found '5'"),
        (["extra"], 1, "extra: found an unknown key"),
        (["run", "analysis", "photon_cutoff"], 100000, "photon_cutoff"),
        (["run", "observed"], {"table": "counts.csv"}, "observed.table"),
        (["enclosures", "y1_lower"], ["0", "1e999999999"], "enclosures.y1_lower"),
        (["enclosures", "unrounded_length"], [["0", "1"]], "enclosures.unrounded_length"),
        (["enclosures", "y1_lower"], ["nan", "1"], "enclosures.y1_lower"),
        (["enclosures", "y1_lower"], [[[[[["0", "1"]]]]]], "three deep"),
        (["witnesses", "counts.y1_lower", "point", "x(1)"], "1e-99999", "an exponent up to"),
        (
            ["witnesses", "counts.y1_lower", "point"],
            dict.fromkeys(range(2000), "0"),
            "at most 1024",
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_malformed_certificate_is_refused_before_any_arithmetic(
    path, value, message, monkeypatch
):
    monkeypatch.delattr("qkdcert.verify.checker.checking.state")
    with pytest.raises(InputError, match=message):
        verify.check(edited(PASSIVE, path, value))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (" " * (MAX_CERTIFICATE_BYTES + 1), "a file of over"),
        ("[" * 10**6, "not valid JSON: maximum recursion depth"),
    ],
    ids=["large", "deep"],
)
def test_an_oversized_file_is_refused(content, message, tmp_path):
    (tmp_path / "c.json").write_text(content)
    with pytest.raises(InputError, match=message):
        verify.check(tmp_path / "c.json")


@pytest.mark.parametrize("name", ["passive-observed", "lim2014-20db"])
def test_check_loads_no_solver_no_numpy_and_neither_engine(name):
    script = (
        "import sys; before = set(sys.modules); from qkdcert.verify.cli.main import main;"
        "status = main(['check', sys.argv[1]]);"
        "print(status, *set(sys.modules) - before, file=sys.stderr)"
    )
    path = STORED / f"{name}.certificate.json"
    done = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    status, *loaded = done.stderr.split()
    assert status == "0"
    outside = {module.split(".")[0] for module in loaded} - sys.stdlib_module_names
    assert {name for name in outside if "cython" not in name} == {"flint", "qkdcert"}
    untrusted = ("qkdcert.numerics", "qkdcert.reference", "qkdcert.verify.certification")
    assert not [module for module in loaded if module.startswith(untrusted)]
