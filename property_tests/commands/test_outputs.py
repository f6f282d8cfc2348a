"""An output replaces only an untouched file of its own kind, and is tried before the work."""

import csv
import json
import os
import re
import shutil
from functools import partial
from pathlib import Path

import pytest

from qkdcert import records, verify
from qkdcert.records.kinds import Kind, kind_of
from qkdcert.records.protocols import PROTOCOLS
from qkdcert.verify import seals
from qkdcert.verify.reports import ReportedRun, write_report
from support import CASES, ROOT, case_path, load_case, qkdcert

LIM, BLOCK = case_path("lim2014-20db"), case_path("outside/micius")
LINK = ROOT / "examples" / "lim2014-link.toml"
# Nothing is left to search, so that each call is quick.
SETTINGS = ("signal_intensity", "decoy_intensity", "weakest_intensity", "test_probability")
SETTINGS += ("signal_probability", "decoy_probability")
OPTIMIZE = ("optimize", LINK, *(f"--fix={name}" for name in SETTINGS), "--evaluations=100")
ENTROPY = ("--only", "binary_entropy")
CONFORM = ("conform", "--results", "answers.json", *ENTROPY, "--require-all")
PHYSICS = ("conform", "--physics", "--results", "cases.json")
WRITERS = {
    "init": (("init", "passive-bb84", "--out"), ".toml", Kind.RUN),
    "init JSON": (("init", "passive-bb84-sharp", "--out"), ".json", Kind.RUN),
    "certify": (("certify", LIM, "--out"), ".json", Kind.CERTIFICATE),
    "certify page": (("certify", LIM, "--report"), ".html", Kind.REPORT),
    "audit page": (("audit", LIM, "--report"), ".html", Kind.REPORT),
    "optimize": ((*OPTIMIZE, "--out"), ".toml", Kind.RUN),
    "optimize JSON": ((*OPTIMIZE, "--out"), ".json", Kind.RUN),
    "vectors": (("vectors", *ENTROPY, "--out"), ".json", Kind.VECTORS),
    "vectors CSV": (("vectors", "--csv"), ".csv", Kind.VECTORS),
    "own vectors": (("vectors", "--vectors=mine.json", "--out"), ".json", Kind.VECTORS),
    "own vectors CSV": (("vectors", "--vectors=mine.json", "--csv"), ".csv", Kind.VECTORS),
    "schema": (("vectors", "--schema", "--out"), ".json", Kind.VECTOR_SCHEMA),
    "conform": ((*CONFORM, "--out"), ".json", Kind.CONFORMANCE),
    "conform JUnit": ((*CONFORM, "--junit"), ".xml", Kind.CONFORMANCE),
    "conform CSV": ((*CONFORM, "--csv"), ".csv", Kind.CONFORMANCE),
    "failures": ((*CONFORM, "--write-known-failures"), ".txt", Kind.KNOWN_FAILURES),
}
SLOW_WRITERS = {
    "optimize a block": (("optimize", BLOCK, "--evaluations=100", "--out"), ".toml", Kind.RUN),
    "optimize sharp": (
        ("optimize", case_path("sharp/50km"), "--evaluations=100", "--out"),
        ".toml",
        Kind.RUN,
    ),
    "variant": (
        ("vectors", "--only=lim2014*", "--set=analysis.sampling=exact", "--csv"),
        "",
        Kind.VECTORS,
    ),
    "cases": (("vectors", "--physics", "--out"), ".json", Kind.VECTORS),
    "cases CSV": (("vectors", "--physics", "--csv"), ".csv", Kind.VECTORS),
    "physics": ((*PHYSICS, "--out"), ".json", Kind.CONFORMANCE),
    "physics JUnit": ((*PHYSICS, "--junit"), ".xml", Kind.CONFORMANCE),
    "physics CSV": ((*PHYSICS, "--csv"), ".csv", Kind.CONFORMANCE),
    "physics failures": (
        (*PHYSICS, "--require-all", "--write-known-failures"),
        "",
        Kind.KNOWN_FAILURES,
    ),
    "found": (("conform", "--python=wrong.py", "--search", "--write-found"), "", Kind.VECTORS),
}
HIDDEN_FAULT = """from qkdcert import numerics
def binary_entropy(x):
    return numerics.binary_entropy(x) - (0.26 < x < 0.49) / 100
"""
EVERY_WRITER = [*WRITERS, *(pytest.param(name, marks=pytest.mark.deep) for name in SLOW_WRITERS)]


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    from qkdcert.verify.conformance import load_vectors

    monkeypatch.chdir(tmp_path)
    first = load_vectors().select("binary_entropy").vectors[0]
    Path("answers.json").write_text(json.dumps({"answers": {first.id: 7}}))


def writer(name):
    arguments, suffix, kind = (WRITERS | SLOW_WRITERS)[name]
    if "--physics" in arguments:
        first = qkdcert("vectors", "--physics", "--json").json["vectors"][0]
        Path("cases.json").write_text(json.dumps({"answers": {first["id"]: 1e30}}))
    if "--vectors=mine.json" in arguments:
        mine = with_an_id_of_mine(qkdcert("vectors", *ENTROPY, "--json").stdout)
        Path("mine.json").write_text(mine)
    Path("wrong.py").write_text(HIDDEN_FAULT)
    return arguments, Path(f"out{suffix}"), kind


def assert_refused(arguments, path, words):
    before = path.read_bytes()
    outcome = qkdcert(*arguments, path)
    assert (outcome.status, path.read_bytes()) == (2, before)
    # `conform` still prints its report.
    assert outcome.stdout == "" or arguments[0] == "conform"
    assert f"{path} holds {words}" in outcome.stderr
    assert "--overwrite" in outcome.stderr


@pytest.mark.parametrize("name", EVERY_WRITER)
def test_a_command_replaces_its_own_file_and_another_only_on_request(name):
    arguments, path, kind = writer(name)
    path.write_text('{"my": "notes"}\n' if path.suffix == ".json" else "my notes\n")
    assert_refused(arguments, path, "another kind of file")
    assert qkdcert(*arguments, path, "--overwrite").status < 2
    written = path.read_bytes()
    assert kind_of(path.read_text(encoding="utf-8")) is kind
    # As git may leave it on Windows.
    path.write_bytes(written.replace(b"\n", b"\r\n"))
    assert (qkdcert(*arguments, path).status < 2, path.read_bytes()) == (True, written)


def answered(text):
    head, first, rest = text.split("\n", 2)
    return "\n".join([head, first.replace(",,", ",0.5,", 1), rest])


def with_an_id_of_mine(text):
    return text.replace("binary_entropy-", "my-case-", 1)


def with_notes(text):
    return "".join(f"{line},mine\n" for line in text.splitlines())


def with_another_number(text):
    """One digit changes, and nothing else."""
    return re.sub(r"(?<=\d\.\d)\d", lambda digit: str((int(digit[0]) + 1) % 10), text, count=1)


def saved_by_a_program(text):
    return json.dumps(json.loads(text), indent=1) + "\n"


CHANGED, UNKNOWN = "that changed after qkdcert wrote it", "whose edits cannot be ruled out"
NOT_SHIPPED = "test vectors unlike what qkdcert ships"


@pytest.mark.parametrize(
    ("name", "edit", "words"),
    [
        ("init", lambda x: x.replace("= 50", "= 51"), "a run file with comments"),
        ("init JSON", lambda x: x.replace('"50"', '"51"'), "a run file,"),
        ("optimize", with_another_number, f"a run file {CHANGED}"),
        ("optimize", lambda x: seals.unsealed(with_another_number(x)), f"a run file {UNKNOWN}"),
        ("optimize", lambda x: x + "[claim]\nkey_length = 5\n", "a run file with a claim"),
        ("optimize", lambda x: x + "# the best so far\n", "a run file with comments"),
        ("optimize", lambda x: x.replace('2014"', "2014\"  # Ada's"), "a run file with comments"),
        ("optimize", lambda x: x.replace("= 100\n", '= "100 ± 1"\n'), f"a run file {CHANGED}"),
        ("optimize", lambda x: x.replace("= 100\n", "= -1\n"), f"a run file {CHANGED}"),
        ("optimize JSON", with_another_number, f"a run file {CHANGED}"),
        (
            "optimize JSON",
            lambda x: saved_by_a_program(with_another_number(x)),
            f"a run file {UNKNOWN}",
        ),
        ("optimize JSON", lambda x: '{\n "comment": "mine",' + x[1:], "a run file with comments"),
        ("certify", lambda x: '{"note": "sent",' + x[1:], "a certificate that was edited"),
        ("certify page", with_another_number, f"a report on a run {CHANGED}"),
        ("vectors CSV", with_another_number, NOT_SHIPPED),
        ("vectors CSV", answered, NOT_SHIPPED),
        ("vectors CSV", lambda x: "\ufeff" + answered(x).replace(",", ";"), NOT_SHIPPED),
        ("vectors CSV", with_notes, NOT_SHIPPED),
        ("vectors CSV", lambda x: x + "ask Ada\n", NOT_SHIPPED),
        ("vectors CSV", lambda x: x + x.splitlines(True)[1], NOT_SHIPPED),
        ("vectors", with_another_number, NOT_SHIPPED),
        ("vectors", lambda x: x.replace('{"id"', '{"answer": 1, "id"', 1), NOT_SHIPPED),
        ("vectors", with_an_id_of_mine, NOT_SHIPPED),
        ("own vectors", with_another_number, f"test vectors {CHANGED}"),
        ("own vectors CSV", with_another_number, f"test vectors {CHANGED}"),
        ("own vectors CSV", lambda x: x[:-1] + "ask Ada\n", f"test vectors {CHANGED}"),
        ("schema", lambda x: x.replace('"const": 1', '"const": 2'), "the schema of test vectors"),
        ("conform CSV", lambda x: x + "ask Ada\n", Kind.ANNOTATED),
        ("conform CSV", with_notes, Kind.ANNOTATED),
        ("failures", lambda x: x + "entropy\n", f"a list of known failures {CHANGED}"),
        (
            "failures",
            lambda x: x[:-1] + ", see our tracker\n",
            f"a list of known failures {CHANGED}",
        ),
    ],
    ids=lambda value: value[-20:] if isinstance(value, str) else "",
)
def test_what_was_typed_into_an_output_is_kept(name, edit, words):
    arguments, path, _ = writer(name)
    qkdcert(*arguments, path)
    path.write_text(edit(path.read_text(encoding="utf-8")), encoding="utf-8")
    assert_refused(arguments, path, words)


@pytest.mark.parametrize(
    ("name", "source", "words"),
    [
        ("optimize", LIM, "a run file with observed counts"),
        (
            "optimize",
            ROOT / "examples" / "passive-observed.toml",
            "a run file with observed counts and a claim",
        ),
        ("optimize", ROOT / "examples" / "passive-counts.csv", "another kind of file"),
        ("optimize", ROOT / "docs" / "rate-distance.png", "another kind of file"),
        ("optimize JSON", CASES / "version-2" / "lim2014-20db.certificate.json", "a certificate"),
        ("certify", case_path("passive-50km"), "a run file with comments"),
        ("certify", CASES / "version-1" / "lim2014-20db.report.html", "a report on a run"),
        (
            "conform CSV",
            ROOT / "property_tests/conformance/stored/results-1.csv",
            "another kind of file",
        ),
        (
            "vectors",
            ROOT / "property_tests/conformance/stored/results-1.json",
            "another kind of file",
        ),
    ],
    ids=lambda value: getattr(value, "name", "")[:20],
)
def test_the_refusal_says_what_is_there(name, source, words):
    arguments, path, _ = writer(name)
    shutil.copy(source, path)
    assert_refused(arguments, path, words)


def test_optimize_keeps_a_run_that_a_program_saved():
    arguments, path, _ = writer("optimize")
    for run, words in ((LIM, "with observed counts"), (BLOCK, UNKNOWN)):
        records.save_run(records.with_changes(records.load_run(run), claim=None), path)
        assert_refused(arguments, path, f"a run file {words}")


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("optimize", "--block-size=1e7"),
        ("optimize JSON", "--block-size=1e7"),
        ("vectors", "--only=kato_lower"),
        ("vectors CSV", "--range=extreme"),
        ("own vectors", "--range=extreme"),
        ("own vectors CSV", "--range=extreme"),
        ("conform CSV", "--only=kato_lower"),
        ("failures", "--only=kato_lower"),
    ],
)
def test_other_options_replace_an_untouched_output(name, other):
    arguments, path, _ = writer(name)
    qkdcert(*arguments, path)
    before = path.read_bytes()
    assert qkdcert(*arguments, path, other).status < 2
    assert path.read_bytes() != before


def test_a_checksum_is_passed_over_by_those_who_read_the_file():
    for name in ("optimize", "optimize JSON", "own vectors", "own vectors CSV"):
        arguments, path, _ = writer(name)
        qkdcert(*arguments, f"{name}{path.suffix}")
        assert seals.has_seal(Path(f"{name}{path.suffix}").read_text())
    document = json.loads(Path("optimize JSON.json").read_text())
    assert records.run_from_dict(document) == records.load_run("optimize.toml")
    mine = json.loads(Path("mine.json").read_text())
    assert json.loads(Path("own vectors.json").read_text()) == mine
    heading, *rows = csv.reader(Path("own vectors CSV.csv").read_text().splitlines())
    assert [(row[0], len(row), row[-1]) for row in rows] == [
        (vector["id"], len(heading), "") for vector in mine["vectors"]
    ]


def test_an_earlier_releases_optimum_is_replaced_only_by_the_same_run():
    stored, path = CASES / "version-1" / "optimised.toml", Path("best.toml")
    shutil.copy(stored, path)
    assert_refused((*OPTIMIZE, "--out"), path, f"a run file {UNKNOWN} (it has no checksum")
    assert qkdcert("optimize", stored, *OPTIMIZE[2:], "--out", path).status == 0
    assert records.load_run(path) == records.load_run(stored)
    assert seals.doubt(path.read_text()) is None


@pytest.mark.parametrize("name", ["optimize JSON", "own vectors CSV", "failures"])
def test_an_output_without_a_checksum_is_replaced_by_the_same_content(name):
    arguments, path, _ = writer(name)
    qkdcert(*arguments, path)
    written = path.read_text()
    path.write_text(seals.unsealed(written))
    assert path.read_text() != written
    assert (qkdcert(*arguments, path).status < 2, path.read_text()) == (True, written)


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("certify", CASES / "version-1" / "passive-observed.certificate.json"),
        ("certify", CASES / "version-2" / "sharp-nested.certificate.json"),
        ("certify page", CASES / "version-2" / "lim2014-ranges.report.html"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_released_certificates_and_pages_with_a_checksum_are_replaced(name, source):
    arguments, path, _ = writer(name)
    shutil.copy(source, path)
    assert qkdcert(*arguments, path).status == 0
    assert path.read_bytes() != source.read_bytes()


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("certify page", CASES / "version-1" / "lim2014-20db.report.html"),
        ("vectors", ROOT / "property_tests/conformance/stored/vectors-1.json"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_a_released_output_that_may_have_been_edited_is_kept(name, source):
    arguments, path, kind = writer(name)
    shutil.copy(source, path)
    assert_refused(arguments, path, NOT_SHIPPED if kind is Kind.VECTORS else f"{kind} {UNKNOWN}")


def test_vectors_writes_neither_file_if_one_was_edited():
    qkdcert("vectors", *ENTROPY, "--csv", "v.csv")
    Path("v.csv").write_text(with_another_number(Path("v.csv").read_text()))
    assert qkdcert("vectors", *ENTROPY, "--out", "v.json", "--csv", "v.csv").status == 2
    assert not Path("v.json").exists()


@pytest.fixture(scope="module")
def savers():
    """Each function of the Python API that writes a file, by the kind of that file."""
    certificate = verify.certify(records.load_run(LIM))
    return {
        Kind.RUN: partial(records.save_run, certificate.run),
        Kind.CERTIFICATE: certificate.save,
        Kind.REPORT: partial(write_report, runs=[ReportedRun("run.toml", certificate)]),
    }


FILES = {
    ROOT / "examples" / "passive-counts.csv": Kind.FOREIGN,
    ROOT / "docs" / "rate-distance.png": Kind.FOREIGN,
    ROOT / "pyproject.toml": Kind.FOREIGN,
    ROOT / "property_tests/conformance/stored/results-1.json": Kind.FOREIGN,
    ROOT / "property_tests/conformance/stored/results-1.csv": Kind.FOREIGN,
    LINK: Kind.RUN,
    CASES / "version-1" / "one-error.certificate.json": Kind.CERTIFICATE,
    CASES / "version-2" / "micius.certificate.json": Kind.CERTIFICATE,
    CASES / "version-2" / "lim2014-ranges.report.html": Kind.REPORT,
}


@pytest.mark.parametrize("kind", [Kind.RUN, Kind.CERTIFICATE, Kind.REPORT], ids=lambda x: x.name)
@pytest.mark.parametrize("source", FILES, ids=lambda path: path.name)
def test_python_replaces_another_kind_of_file_only_on_request(savers, kind, source):
    path = Path(shutil.copy(source, "counts.csv"))
    if FILES[source] is kind:
        savers[kind](path)
    else:
        with pytest.raises(records.InputError, match=f"holds {FILES[source]}, .*overwrite=True"):
            savers[kind](path)
        assert path.read_bytes() == source.read_bytes()
        savers[kind](path, overwrite=True)
    assert path.read_bytes() != source.read_bytes()
    assert kind_of(path.read_text(encoding="utf-8")) is kind


def test_python_replaces_an_empty_file_and_a_certificate_of_any_format(savers):
    path = Path("out")
    for kind, save in savers.items():
        path.write_text("")
        save(path)
        assert kind_of(path.read_text(encoding="utf-8")) is kind
    path.write_text('{"format": "qkdcert-certificate", "version": 99}')
    savers[Kind.CERTIFICATE](path)
    assert verify.check(path).accepted


def test_python_keeps_a_report_that_was_edited(savers):
    path = Path("report.html")
    savers[Kind.REPORT](path)
    path.write_text(with_another_number(path.read_text(encoding="utf-8")), encoding="utf-8")
    with pytest.raises(records.InputError, match=f"holds a report on a run {CHANGED}"):
        savers[Kind.REPORT](path)


def test_init_replaces_any_untouched_template_and_still_takes_force():
    for protocol in PROTOCOLS:
        assert qkdcert("init", protocol, "--out", "run.toml").status == 0
    shutil.copy(LIM, "run.toml")
    assert qkdcert("init", "passive-bb84", "--out", "run.toml", "--force").status == 0
    assert records.load_run("run.toml") == load_case("passive-50km")


def test_even_overwrite_spares_an_input_under_any_name():
    shutil.copy(LIM, "run.toml")
    os.link("run.toml", "hard")
    os.symlink("run.toml", "soft")
    for name in ("./run.toml", "hard", "soft"):
        outcome = qkdcert("certify", "run.toml", "--out", name, "--overwrite")
        assert (outcome.status, "already uses that file" in outcome.stderr) == (2, True)
    assert "already uses" in qkdcert("certify", LIM, "--out", "a", "--report", "./a").stderr


@pytest.mark.parametrize("output", ["certify --out", "certify --report", "audit --report"])
def test_even_overwrite_spares_the_table_that_a_run_names(output):
    Path("data").mkdir()
    names = ("passive-observed.toml", "passive-counts.csv")
    run, table = (Path(shutil.copy(ROOT / "examples" / name, "data")) for name in names)
    before, (command, option) = table.read_bytes(), output.split()
    outcome = qkdcert(command, run, option, table, "--overwrite")
    assert (outcome.status, table.read_bytes()) == (2, before)
    assert "already uses that file" in outcome.stderr


def test_optimize_keeps_a_json_template_that_was_filled_in():
    arguments, path, _ = writer("optimize JSON")
    qkdcert("init", "passive-bb84", "--out", path)
    path.write_text(path.read_text().replace('"50"', '"73"'))
    assert_refused(arguments, path, f"a run file {UNKNOWN}")


def test_one_refusal_among_several_outputs_writes_none():
    Path("out").mkdir()
    Path("out/micius.certificate.json").write_text("mine")
    assert qkdcert("certify", LIM, BLOCK, "--out", "out", "--report", "r.html").status == 2
    assert (os.listdir("out"), Path("r.html").exists()) == (["micius.certificate.json"], False)


STUDIES = [("sweep", LINK, "--distance=0", "--out"), ("sweep", LINK, "--distance=0", "--plot")]


@pytest.mark.parametrize(
    "arguments", [*(each[0] for each in WRITERS.values()), *STUDIES], ids=range(18)
)
def test_an_output_that_cannot_be_written_stops_the_command_before_its_work(arguments):
    suffix = ".png" * (arguments[-1] == "--plot")
    for path, cause in (("absent/out", "a folder that exists"), ("x" * 300, "too long")):
        outcome = qkdcert(*arguments, path + suffix, "--overwrite")
        assert (outcome.status, outcome.stdout, cause in outcome.stderr) == (2, "", True)
    assert os.listdir() == ["answers.json"]


def test_protection_is_respected(monkeypatch):
    """The tests may run as root, whom no permission stops."""

    def denied(*_, **__):
        raise PermissionError(13, "Permission denied")

    Path("kept").touch()
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert "kept: it is write-protected" in qkdcert("certify", LIM, "--out", "kept").stderr
    monkeypatch.setattr(Path, "touch", denied)
    for arguments in (("certify", LIM, "--out", "new"), ("reproduce", "--out", "new")):
        outcome = qkdcert(*arguments)
        assert (outcome.status, outcome.stdout) == (2, "")
        assert outcome.stderr.endswith("Permission denied\n")
