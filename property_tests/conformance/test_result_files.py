"""Answers computed elsewhere, and known failures, as people save them."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qkdcert.records import InputError
from qkdcert.verify.conformance import conform, load_vectors
from support import examples, qkdcert

CHOSEN = load_vectors().select(["entropy", "lim2014_key_length"]).vectors
TRUTHS = {vector.id: float(vector.lower) for vector in CHOSEN}
FIRST, SECOND, *_ = TRUTHS
LENGTH = next(name for name in TRUTHS if name.startswith("lim"))


def table(delimiter=",", spell=repr, header=("id", "answer")):
    rows = [header, *((name, spell(value)) for name, value in TRUTHS.items())]
    return "\n".join(map(delimiter.join, rows)) + "\n"


def judged(folder, content):
    path = folder / "results"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return conform(results=path)


ENTRIES = [{"id": name, "answer": value} for name, value in TRUTHS.items()]
FORMS = {
    "csv": table(),
    "tsv in utf-16": table("\t").replace("\n", "\r\n").encode("utf-16"),
    "title and capitals": "\ufeffMy results,\n\n" + table(header=("ID", " Answer ")) + ",\n",
    "decimal commas": table(";", lambda x: repr(x).replace(".", ",")),
    "thousands": table(",", lambda x: f'"{x:,.20f}"'),
    "german": table(";", lambda x: f"{x:,.20f}".translate(str.maketrans(".,", ",."))),
    "spaces": table(";", lambda x: f"{x:,.20f}".replace(",", "\u202f")),
    "kept as text": table(",", lambda x: f"'{x}"),
    "json table": json.dumps(TRUTHS),
    "json strings": json.dumps({"version": 1, "answers": {k: str(v) for k, v in TRUTHS.items()}}),
    "json list": json.dumps(ENTRIES, indent=1),
    "json lines": "\n".join(map(json.dumps, ENTRIES)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_answers(tmp_path, form):
    report = judged(tmp_path, FORMS[form])
    assert report.passed
    assert report.counts["right"] == len(TRUTHS)


def test_the_exported_csv_can_be_filled_in(tmp_path):
    qkdcert("vectors", "--csv", tmp_path / "v.csv")
    text = (tmp_path / "v.csv").read_text()
    assert not judged(tmp_path, text).passed
    for name, value in TRUTHS.items():
        text = text.replace(f"{name},,", f"{name},{value},")
    report = judged(tmp_path, text)
    assert (report.passed, report.counts["right"]) == (True, len(TRUTHS))


@pytest.mark.parametrize("cell", ["", "NaN", "-Inf", "#DIV/0!", "1.2.3", '"0,4"x', "0 5"])
def test_a_bad_cell_fails_alone(tmp_path, cell):
    counts = judged(tmp_path, table().replace(repr(TRUTHS[FIRST]), cell)).counts
    assert (counts["failed"], counts["right"]) == (1, len(TRUTHS) - 1)


def test_a_file_that_was_cut_short_says_so(tmp_path):
    report = judged(tmp_path, json.dumps({FIRST: TRUTHS[FIRST]}))
    assert list(report.partly_answered()) == [
        "binary_entropy left 12 of its 13 vectors unanswered."
    ]
    assert not conform(results=tmp_path / "results", only="entropy", require_all=True).passed


@pytest.mark.parametrize(
    ("content", "named"),
    [
        ("", "no header row"),
        (f"id,value\n{FIRST},1", "no header row"),
        ("id,answer\nother,1", "line 2, id: found 'other'"),
        (f"id,answer\n{FIRST},1\n{FIRST},2", "each id once"),
        (f"id,answer,answer\n{FIRST},1,2", "one column"),
        (f"id,answer\n{FIRST},0,5", "a heading above every cell"),
        (f"id;answer\n{LENGTH};9.262", "ambiguous"),
        (f"id;answer\n{FIRST};0,5\n{SECOND};0.5", "decimal marks"),
        (f'{{"{FIRST}": 1, "{FIRST}": 2}}', "twice"),
        ('{"version": 2, "answers": {}}', "version"),
        ('{"answers": 1}', "answers"),
        ('[{"answer": 1}]', "entry 1, id"),
        ('{"answers": ', "not valid JSON"),
    ],
)
def test_an_unclear_file_is_refused_with_its_cause(tmp_path, content, named):
    with pytest.raises(InputError, match=named):
        judged(tmp_path, content)


PIECES = [*'{}[]",;:\n\t 09.e-#', "id", "answer", '"id"', '"answer"', FIRST, "nan", "null"]


@examples(100)
@given(st.sampled_from(list(FORMS)), st.integers(0, 200), st.lists(st.sampled_from(PIECES)))
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, form, place, pieces):
    data = FORMS[form] if isinstance(FORMS[form], bytes) else FORMS[form].encode()
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(data[:place] + "".join(pieces).encode() + data[place + 1 :])
    assert qkdcert("conform", "--results", path, "--only", "entropy").status in (0, 1, 2)


def test_known_failures_take_comments_and_refuse_typos(tmp_path):
    path, wrong = tmp_path / "known.txt", {"binary_entropy": lambda x: 0}
    path.write_text("# ours\r\n\r\n  Binary_* # for now\r\n", encoding="utf-16")
    assert conform(wrong, known_failures=path).passed
    path.write_text("\nbinary_entrpy\n")
    with pytest.raises(InputError, match=r"line 2.*Did you mean binary_entropy"):
        conform(wrong, known_failures=path)
