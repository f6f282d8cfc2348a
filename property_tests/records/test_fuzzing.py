"""Whatever a reader is given, it returns a valid run or raises InputError."""

import json
import shutil
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qkdcert import records
from qkdcert.records.cells import decimal_marks, read_count
from qkdcert.records.numbers import exact_text
from support import ROOT, case_path, examples, load_case
from support.documents import damaged_bytes, damaged_documents

NAMES = ["passive-observed", "lim2014-20db", "rusca2018-example"]
DOCUMENTS = [records.run_to_dict(load_case(name)) for name in NAMES]
FILES = [case_path(name).read_bytes() for name in NAMES] + [json.dumps(DOCUMENTS[0]).encode()]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return shutil.copytree(ROOT / "examples", tmp_path_factory.mktemp("fuzz") / "examples")


def assert_valid_or_refused(read, source):
    try:
        run = read(source)
    except records.InputError as error:
        message = str(error)
    else:
        assert records.run_from_dict(json.loads(json.dumps(records.run_to_dict(run)))) == run
        return
    assert 10 < len(message) < 1500


@examples(500)
@given(st.one_of(*map(damaged_documents, DOCUMENTS)))
def test_damaged_documents(document):
    assert_valid_or_refused(records.run_from_dict, document)


@examples(500)
@given(st.one_of(*map(damaged_bytes, FILES)) | st.binary())
def test_damaged_run_files(folder, data):
    (folder / "fuzzed").write_bytes(data)
    assert_valid_or_refused(records.load_run, folder / "fuzzed")


@examples(500)
@given(damaged_bytes((ROOT / "examples" / "passive-counts.csv").read_bytes()))
def test_damaged_tables(folder, data):
    (folder / "passive-counts.csv").write_bytes(data)
    assert_valid_or_refused(records.load_run, folder / "passive-observed.toml")


@examples(300)
@given(
    st.lists(st.integers(0, 10**4) | st.integers(0, 10**14), min_size=1, max_size=4),
    st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("'", ".")]),
    st.integers(0, 4),
)
def test_a_count_in_any_locale_is_read_right_or_called_ambiguous(counts, locale, decimals):
    group, point = locale
    cells = [
        f"{n:,}".replace(",", group) + (point + "0" * decimals) * (decimals > 0) for n in counts
    ]
    for count, cell in zip(counts, cells, strict=True):
        try:
            outcome = read_count(cell, decimal_marks(cells), "cell")
        except records.InputError as error:
            outcome = str(error)
        assert outcome == count or "ambiguous" in outcome


@given(
    st.fractions(max_denominator=10**60)
    | st.builds(
        lambda m, e: m * Fraction(10) ** e, st.integers(-(10**50), 10**50), st.integers(-900, 900)
    )
)
def test_exact_text_reads_back_as_the_same_number(value):
    assert records.exact(exact_text(value)) == value
