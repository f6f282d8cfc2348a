"""An output replaces only what its command could have written, and is tried before the work."""

import json
import os
import shutil
from pathlib import Path

import pytest

from qkdcert import records
from qkdcert.records.protocols import PROTOCOLS
from qkdcert.verify.cli import contents
from qkdcert.verify.cli.kinds import Kind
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
    "init": (("init", "passive-bb84", "--out"), ".toml", Kind.TEMPLATE),
    "init JSON": (("init", "passive-bb84-sharp", "--out"), ".json", Kind.TEMPLATE),
    "certify": (("certify", LIM, "--out"), ".json", Kind.CERTIFICATE),
    "certify page": (("certify", LIM, "--report"), ".html", Kind.REPORT),
    "audit page": (("audit", LIM, "--report"), ".html", Kind.REPORT),
    "optimize": ((*OPTIMIZE, "--out"), ".toml", Kind.DESIGN),
    "optimize JSON": ((*OPTIMIZE, "--out"), ".json", Kind.DESIGN),
    "vectors": (("vectors", *ENTROPY, "--out"), ".json", Kind.VECTORS),
    "vectors CSV": (("vectors", "--csv"), ".csv", Kind.VECTORS),
    "schema": (("vectors", "--schema", "--out"), ".json", Kind.VECTOR_SCHEMA),
    "conform": ((*CONFORM, "--out"), ".json", Kind.CONFORMANCE),
    "conform JUnit": ((*CONFORM, "--junit"), ".xml", Kind.CONFORMANCE),
    "conform CSV": ((*CONFORM, "--csv"), ".csv", Kind.CONFORMANCE),
    "failures": ((*CONFORM, "--write-known-failures"), ".txt", Kind.KNOWN_FAILURES),
}
SLOW_WRITERS = {
    "optimize a block": (("optimize", BLOCK, "--evaluations=100", "--out"), ".toml", Kind.BLOCK),
    "optimize sharp": (
        ("optimize", case_path("sharp/50km"), "--evaluations=100", "--out"),
        ".toml",
        Kind.DESIGN,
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
    Path("wrong.py").write_text(HIDDEN_FAULT)
    return arguments, Path(f"out{suffix}"), kind


def assert_refused(arguments, path, words):
    before = path.read_bytes()
    outcome = qkdcert(*arguments, path)
    assert (outcome.status, outcome.stdout, path.read_bytes()) == (2, "", before)
    assert f"{path} holds {words}" in outcome.stderr
    assert "--overwrite" in outcome.stderr


@pytest.mark.parametrize("name", EVERY_WRITER)
def test_a_command_replaces_its_own_file_and_another_only_on_request(name):
    arguments, path, kind = writer(name)
    path.write_text('{"my": "notes"}\n' if path.suffix == ".json" else "my notes\n")
    assert_refused(arguments, path, "another kind of file")
    assert qkdcert(*arguments, path, "--overwrite").status < 2
    written = path.read_bytes()
    assert contents.content_of(path) is kind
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


@pytest.mark.parametrize(
    ("name", "edit", "words"),
    [
        ("init", lambda x: x.replace("= 50", "= 51"), "a run file with comments"),
        ("init JSON", lambda x: x.replace('"50"', '"51"'), "a run file with comments"),
        ("optimize", lambda x: x + "[claim]\nkey_length = 5\n", "a run file with a claim"),
        ("optimize", lambda x: x + "# the best so far\n", "a run file with comments"),
        ("optimize", lambda x: x.replace("= 100\n", "= 100  # km\n"), "a run file with comments"),
        ("optimize", lambda x: x.replace("= 100\n", '= "100 ± 1"\n'), "a run file that was typed"),
        ("optimize", lambda x: x.replace("= 100\n", "= -1\n"), "a run file that was typed"),
        (
            "optimize",
            lambda x: x.replace("efficiency = 1.16", "leakage_bits = 9"),
            "a run file with a measured leakage",
        ),
        ("optimize JSON", lambda x: '{\n "comment": "mine",' + x[1:], "a run file with comments"),
        ("certify", lambda x: '{"note": "sent",' + x[1:], "a certificate that was edited"),
        (
            "certify page",
            lambda x: x.replace("</main>", "<p>Note</p></main>"),
            "a report that was edited",
        ),
        ("vectors CSV", answered, "test vectors with answers filled in"),
        (
            "vectors CSV",
            lambda x: "\ufeff" + answered(x).replace(",", ";"),
            "test vectors with answers",
        ),
        ("vectors CSV", with_notes, "test vectors that were added to"),
        ("vectors CSV", lambda x: x + "ask Ada\n", "test vectors that were added to"),
        (
            "vectors",
            lambda x: x.replace('{"id"', '{"answer": 1, "id"', 1),
            "test vectors with answers",
        ),
        ("vectors", lambda x: '{"note": 1,' + x[1:], "test vectors that were added to"),
        ("vectors CSV", lambda x: x + x.splitlines(True)[1], "test vectors with cases of your own"),
        ("vectors CSV", with_an_id_of_mine, "test vectors with cases of your own"),
        ("vectors", with_an_id_of_mine, "test vectors with cases of your own"),
        ("conform CSV", with_notes, "a report from conform that was added to"),
        ("failures", lambda x: x + "entropy\n", "a list of known failures that was edited"),
        (
            "failures",
            lambda x: x[:-1] + ", see our tracker\n",
            "a list of known failures that was edited",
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
            "test vectors with answers",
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


def test_a_saved_run_with_data_is_no_design():
    arguments, path, _ = writer("optimize")
    for run, words in ((LIM, "observed counts"), (BLOCK, "a block")):
        records.save_run(records.with_changes(records.load_run(run), claim=None), path)
        assert_refused(arguments, path, f"a run file with {words}")
    typed = "".join(x for x in LINK.read_text().splitlines(True) if not x.startswith("#"))
    path.write_text(typed)
    assert_refused(arguments, path, "a run file that was typed")


@pytest.mark.parametrize(
    ("path", "kind"),
    [
        (CASES / "version-1" / "lim2014-20db.report.html", Kind.REPORT),
        (CASES / "version-1" / "passive-observed.certificate.json", Kind.CERTIFICATE),
        (CASES / "version-1" / "optimised.toml", Kind.DESIGN),
        (ROOT / "property_tests/conformance/stored/vectors-1.json", Kind.VECTORS),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_the_first_releases_outputs_count_as_our_own(path, kind):
    assert contents.content_of(path) is kind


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
    assert_refused(arguments, path, "a run file that was typed")


def test_an_export_of_ones_own_vectors_can_be_made_again():
    Path("mine.json").write_text(with_an_id_of_mine(qkdcert("vectors", *ENTROPY, "--json").stdout))
    for _ in range(2):
        assert qkdcert("vectors", "--vectors", "mine.json", "--csv", "mine.csv").status == 0
    assert contents.content_of("mine.csv") is Kind.OWN_VECTORS


def test_one_refusal_among_several_outputs_writes_none():
    Path("out").mkdir()
    Path("out/micius.certificate.json").write_text("mine")
    assert qkdcert("certify", LIM, BLOCK, "--out", "out", "--report", "r.html").status == 2
    assert (os.listdir("out"), Path("r.html").exists()) == (["micius.certificate.json"], False)


STUDIES = [("sweep", LINK, "--distance=0", "--out"), ("sweep", LINK, "--distance=0", "--plot")]


@pytest.mark.parametrize(
    "arguments", [*(each[0] for each in WRITERS.values()), *STUDIES], ids=range(16)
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
