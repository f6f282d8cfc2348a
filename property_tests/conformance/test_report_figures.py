"""Every figure and unit in the text, JUnit and CSV reports is that of the JSON."""

import csv
import json
import re
import runpy
from collections import Counter, namedtuple
from fractions import Fraction
from xml.etree import ElementTree

import pytest

from qkdcert.verify.conformance import assert_conforms, conform
from support import ROOT, qkdcert

PROGRAMS = ROOT / "property_tests" / "support" / "decoy_programs.py"
SOURCE = f"""
import runpy
from qkdcert import numerics
Program = runpy.run_path({str(PROGRAMS)!r})["Program"]
globals().update(Program(s0u_from="least").functions("rusca2018"))
lim2014_key_length = Program(with_gamma=False, is_careless=True).key_length
def kato_upper(rounds, *rest):
    return numerics.kato_upper(rounds, *rest) * (1000 if rounds == 10**16 else 1)
def binary_entropy(x):
    if x == 0.75:
        raise NotImplementedError
    return numerics.binary_entropy(x) * (1 - (0.26 < x < 0.49) / 100 - (x == 0.25) / 7)
"""
ONLY = "entropy,kato_*,rusca2018_*,lim2014_key_length"
LABELS = {"UNSAFE": "unsafe", "a variant's": "variant", "unanswered": "not_implemented"}
WRONG = re.compile(
    r"(\S+) is (\w+|a variant's)( but FAR OFF)?: (\S+) in place of (\S+), too (high|low) by (\S+) "
    r"(bit\(s\)|of its scale)\."
)
FAILED = re.compile(r"(\S+) failed \((\S+)\): (.*?)\. The true value is (\S+)\.(?: |$)")
Reports = namedtuple("Reports", "folder text document judged results")


def written(folder, *options):
    (folder / "mine.py").write_text(SOURCE)
    files = [word for kind in ("out", "junit", "csv") for word in (f"--{kind}", folder / kind)]
    text = qkdcert("conform", "--python", folder / "mine.py", *options, *files).stdout
    document = json.loads((folder / "out").read_text())
    findings = (document["search"] or {}).get("findings", [])
    found = [each[key] for each in findings for key in ("worst", "shrunk")]
    judged = [*document["results"], *(each["shrunk"] for each in findings)]
    results = {each["id"]: each for each in (*found, *judged)}
    return Reports(folder, text, document, judged, results)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    (folder / "known").write_text("rusca2018_key_singles_lower\nrusca2018_leakage_bits\n")
    options = ("--only", ONLY, "--tolerance", "1.2345e-9", "--bits", 2)
    return written(folder, *options, "--known-failures", folder / "known")


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    options = ("--only", "entropy", "--search", 40, "--seed", 3)
    return written(tmp_path_factory.mktemp("searched"), *options)


@pytest.fixture(params=["plain", "searched"])
def reports(request):
    return request.getfixturevalue(request.param)


def figures(pattern, text):
    return list(map(Fraction, re.search(pattern, " ".join(text.split())).groups()))


def is_near(printed, exact, digits):
    return abs(Fraction(printed) - exact) <= abs(exact) * Fraction(5, 10**digits)


def check_sentences(text, results):
    """How many sentences on answers the text has, by their unit."""
    units = Counter()
    for name, label, far, answer, truth, side, gap, unit in WRONG.findall(text):
        result = results[name]
        gap, truth = (figure.replace(",", "") for figure in (gap, truth))
        lower, upper, scale = (Fraction(result[key]) for key in ("lower", "upper", "scale"))
        excess = Fraction(answer) - (upper if side == "high" else lower)
        assert (LABELS.get(label, label), bool(far)) == (result["verdict"], result["far_off"])
        assert (answer, excess > 0) == (result["answer"], side == "high")
        assert is_near(truth, lower, 14)
        assert is_near(result["gap"], abs(excess), 6)
        assert is_near(result["deviation"], abs(excess) / scale, 6)
        assert (unit == "bit(s)") == (result["stage"] == "key_length")
        if unit == "bit(s)":
            assert (gap, truth) == (result["gap"], result["lower"])
            assert is_near(gap, abs(excess), 15)
        else:
            assert is_near(gap, abs(excess) / scale, 3)
        units[unit] += 1
    for name, failure, detail, truth in FAILED.findall(text):
        assert (failure, detail) == (results[name]["failure"], results[name]["detail"])
        assert is_near(truth, Fraction(results[name]["lower"]), 14)
        units["failed"] += 1
    return units


def test_the_texts_sentences(plain):
    _, text, document, _, results = plain
    flowing = " ".join(text.split())
    assert flowing.startswith(document["summary"])
    units = check_sentences(flowing, results)
    assert min(units["bit(s)"], units["of its scale"]) >= 2
    for divergence in document["divergences"]:
        assert f"Likely cause: {divergence['likely_cause']}." in flowing
        assert f"{divergence['worst']['id']} " in flowing
    assert all(note in flowing for note in document["notes"])


def test_the_texts_counts(plain):
    _, text, document, *_ = plain
    flowing, results = " ".join(text.split()), document["results"]
    header = next(line for line in text.splitlines() if line.startswith("function ")).split()
    verdicts = [LABELS.get(word, word) for word in header[1:]]
    assert set(verdicts) == set(document["counts"])
    absent = 0
    for name, counts in document["functions"].items():
        assert Counter(counts) == Counter(x["verdict"] for x in results if x["function"] == name)
        if counts["not_implemented"] == sum(counts.values()):
            absent += 1
        else:
            assert " ".join([name, *(str(counts[each]) for each in verdicts)]) in flowing

    counts = r"(\d+) right, (\d+) conservative, (\d+) UNSAFE, (\d+) failed, (\d+) not implemented"
    known = sum(each["known"] and each["verdict"] == "unsafe" for each in results)
    tolerance = list(map(Fraction, document["tolerance"].values()))
    expected = {
        rf"(\d+) vectors: {counts}, (\d+) variant\.": [len(results), *document["counts"].values()],
        r"Known failures: (\d+)\.": [known],
        r"(\d+) known failure\(s\) pass now": [len(document["mended"])],
        r"(\d+) function\(s\) not implemented": [absent],
        r"(\d+) answer\(s\) on the safe": [sum(each["far_off"] for each in results)],
        r"Tolerance: (\S+) of each vector's scale, and (\d+) bit\(s\)": tolerance,
    }
    assert {pattern: figures(pattern, text) for pattern in expected} == expected
    assert "binary_entropy left 1 of its 13 vectors unanswered." in flowing


def test_the_texts_search(searched):
    search = searched.document["search"]
    assert figures(r"--seed (\d+): (\d+) more inputs, (\d+) finding", searched.text) == [
        search["seed"],
        sum(search["examples"].values()),
        len(search["findings"]),
    ]
    findings = " ".join(searched.text.partition("Search with")[2].split())
    assert check_sentences(findings, searched.results)["of its scale"] > 0


def test_junit(reports):
    folder, _, document, judged, results = reports
    (suite,) = ElementTree.parse(folder / "junit").getroot()
    assert [case.get("name") for case in suite] == [each["id"] for each in judged]
    new = Counter(each["verdict"] for each in judged if not each["known"])
    known = sum(each["known"] and each["verdict"] == "unsafe" for each in judged)
    assert [int(suite.get(name)) for name in ("tests", "failures", "errors", "skipped")] == [
        len(judged),
        new["unsafe"] + new["variant"],
        new["failed"],
        new["not_implemented"] + known,
    ]
    messages = [each.get("message") or each.text for each in suite.findall("testcase/*")]
    units = sum((check_sentences(message, results) for message in messages), Counter())
    assert units.total() == sum(x["verdict"] not in ("right", "not_implemented") for x in judged)
    for case in suite.findall("testcase[failure]"):
        function = results[case.get("name")]["function"]
        cause = next(
            x["likely_cause"] for x in document["divergences"] if function in x["functions"]
        )
        assert case[0].text.endswith(f"Likely cause: {cause}.")


def test_csv(reports):
    folder, _, _, judged, results = reports
    rows = list(csv.DictReader((folder / "csv").read_text().splitlines()))
    assert len(rows) == len(judged)
    for row in rows:
        result = {key: x for key, x in results[row["id"]].items() if key != "inputs"}
        assert row == {key: "" if x is None else str(x) for key, x in result.items()}


def test_the_message_for_pytest(plain):
    folder, *_, results = plain
    with pytest.raises(AssertionError) as error:
        assert_conforms(runpy.run_path(str(folder / "mine.py")), only="lim2014_key_length", bits=2)
    assert check_sentences(str(error.value), results)["bit(s)"] > 3


def test_the_notebooks_table(plain):
    rows = conform(
        runpy.run_path(str(plain.folder / "mine.py")), only="lim2014_key_length", bits=2
    ).table()
    for row in rows:
        result = plain.results[row["id"]]
        assert row["verdict"] == result["verdict"]
        expected = float(result["deviation"] or "nan")
        assert row["deviation"] == pytest.approx(expected, rel=1e-5, nan_ok=True)
    assert rows
