"""What a referee does: pages, several files, standard input, and the small install."""

import base64
import io
import json
import re
import subprocess
import sys
import warnings

import pytest

from qkdcert import verify
from qkdcert.records import InputError, QkdcertWarning
from qkdcert.verify import certificate_files
from qkdcert.verify.certificate_files import ONLY_EMBEDDED
from support import CASES, case_path, qkdcert

GOOD = CASES / "version-2" / "lim2014-20db.certificate.json"
VOID = CASES / "version-2" / "one-error.certificate.json"
RELEASED_PAGE = CASES / "version-1" / "lim2014-20db.report.html"
LENGTH = 9262828
FORGED = json.dumps(json.loads(GOOD.read_text()) | {"key_length": LENGTH + 1}).encode()


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(content, name="page.html"):
    with open(name, "wb") as stream:
        stream.write(content.encode() if isinstance(content, str) else content)
    return name


def link(content):
    return f'<a download href="data:application/json;base64,{base64.b64encode(content).decode()}">'


def test_every_certificate_of_a_page_is_checked():
    runs = (case_path("lim2014-20db"), "absent.toml", case_path("rusca2018-example"))
    qkdcert("certify", *runs, "--claim", 2000000, "--report", "report.html")
    outcome = qkdcert("check", "report.html")
    assert (outcome.status, outcome.stdout.splitlines()[0]) == (1, "1 CERTIFIED, 1 REFUTED")
    assert '== 2 of 2: certificate 2 in "report.html"\nREFUTED' in outcome.stdout
    found = qkdcert("check", "report.html", "--json").json
    assert found["accepted"]
    assert [(x["embedded"], x["key_length"]) for x in found["certificates"]] == [
        (1, LENGTH),
        (2, 1464719),
    ]
    with pytest.raises(InputError, match=r"found 2 certificates.*verify.check_all"):
        verify.check("report.html")
    with pytest.warns(QkdcertWarning, match="Only the certificates embedded"):
        results = verify.check_all("report.html", GOOD)
    assert [result.passed for result in results] == [True, False, True]


def test_the_text_of_a_page_is_never_taken_for_checked():
    doctored = saved(RELEASED_PAGE.read_text(encoding="utf-8").replace(str(LENGTH), "99999999"))
    outcome = qkdcert("check", doctored)
    assert (outcome.status, "99999999" in outcome.stdout) == (0, False)
    assert f"a key length of {LENGTH:,} bits" in outcome.text
    assert outcome.text.startswith(ONLY_EMBEDDED)
    assert outcome.text.endswith(ONLY_EMBEDDED)
    assert max(map(len, outcome.stdout.splitlines())) <= 80
    found = qkdcert("check", doctored, "--json").json
    assert (found["key_length"], found["note"]) == (LENGTH, ONLY_EMBEDDED)
    with pytest.warns(QkdcertWarning, match="Its visible text is not"):
        assert verify.check(doctored).key_length == LENGTH


def test_a_plain_certificate_gets_no_word_on_pages():
    assert not {"file", "note", "embedded"} & qkdcert("check", GOOD, "--json").json.keys()
    assert qkdcert("check", GOOD).stdout.startswith("CERTIFIED")
    with warnings.catch_warnings(action="error"):
        verify.check(CASES / "version-2" / "rusca2018-exact.certificate.json")


@pytest.mark.parametrize(
    "resaved",
    [
        lambda page: page.encode("utf-16"),
        lambda page: b"\xef\xbb\xbf\r\n" + page.replace("\n", "\r\n").encode(),
        lambda page: "<!-- saved from url=(0014)about:internet -->" + page.replace('"', "'"),
        lambda page: re.sub(r"[\w+/]{76}", "\\g<0>\n", page).replace("<a ", "<A\n"),
    ],
    ids=["UTF-16", "Windows", "a browser", "folded"],
)
def test_a_page_that_was_saved_again_is_still_read(resaved):
    page = saved(resaved(RELEASED_PAGE.read_text(encoding="utf-8")), "no-suffix")
    assert qkdcert("check", page, "--json").json["key_length"] == LENGTH


def test_a_name_cannot_pose_as_a_link():
    name = '<a href="data:application/json;base64,e30=">'
    saved(f"name = '{name}'\n" + case_path("lim2014-20db").read_text(), "run.toml")
    qkdcert("certify", "run.toml", "--report", "report.html")
    assert qkdcert("check", "report.html", "--json").json["run"]["name"] == name


@pytest.mark.parametrize(
    ("page", "cause"),
    [
        ("<html>CERTIFIED</html>", "page.html: found a page without a certificate"),
        (link(b"{}"), "page.html: certificate 1: format: found nothing"),
        (link(GOOD.read_bytes()) + link(b"{}")[:-3] + '!">', "certificate 2: its link is damaged"),
        (link(GOOD.read_bytes())[:1043], "page.html: certificate 1: "),
    ],
    ids=["none", "not one", "damaged", "cut off"],
)
def test_a_bad_page_is_bad_input(page, cause):
    outcome = qkdcert("check", saved(page))
    assert (outcome.status, outcome.stdout, cause in outcome.stderr) == (2, "", True)


def test_a_run_file_or_an_empty_file_is_named_as_such():
    outcome = qkdcert("check", case_path("lim2014-20db"))
    assert (outcome.status, "For a run file, use qkdcert certify" in outcome.stderr) == (2, True)
    assert "found nothing to check" in qkdcert("check", saved("")).stderr
    assert "run file" not in qkdcert("check", saved('{"protocol": 1, "witnesses": 2}')).stderr


def test_a_page_has_its_own_limit(monkeypatch):
    size = RELEASED_PAGE.stat().st_size
    monkeypatch.setattr(certificate_files.reading, "MAX_CERTIFICATE_BYTES", size // 2)
    monkeypatch.setattr(certificate_files, "MAX_PAGE_BYTES", size)
    assert qkdcert("check", RELEASED_PAGE).status == 0
    monkeypatch.setattr(certificate_files, "MAX_PAGE_BYTES", size - 1)
    assert f"a page of over {size - 1} bytes" in qkdcert("check", RELEASED_PAGE).stderr


@pytest.mark.parametrize(
    ("other", "status", "tally", "accepted"),
    [
        (GOOD.read_bytes(), 0, "2 CERTIFIED", True),
        (VOID.read_bytes(), 1, "1 CERTIFIED, 1 VOID", True),
        (FORGED, 1, "1 CERTIFIED, 1 REJECTED", False),
        (link(FORGED), 1, "1 CERTIFIED, 1 REJECTED", False),
        (b"{", 2, "1 BAD INPUT, 1 CERTIFIED", False),
        (None, 2, "1 BAD INPUT, 1 CERTIFIED", False),
    ],
    ids=["good", "void", "forged", "forged in a page", "malformed", "missing"],
)
def test_several_files_give_the_worst_status_and_lose_nothing(other, status, tally, accepted):
    name = "other\x1b[2J" if other is None else saved(other, "other")
    outcome = qkdcert("check", name, GOOD)
    assert (outcome.status, outcome.stdout.splitlines()[0]) == (status, tally)
    assert ("other" in outcome.stderr, "\x1b" in outcome.stdout) == (status == 2, False)
    found = qkdcert("check", name, GOOD, "--json").json
    assert (found["accepted"], found["certificates"][0]["file"]) == (accepted, name)
    assert found["certificates"][1] == {"file": str(GOOD)} | qkdcert("check", GOOD, "--json").json


@pytest.mark.parametrize("path", [GOOD, RELEASED_PAGE], ids=["JSON", "page"])
def test_a_dash_is_standard_input(path, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(path.read_bytes())))
    assert qkdcert("check", "-", "--json").json["key_length"] == LENGTH
    assert "-: found nothing to check" in qkdcert("check", "-").stderr
    assert "found - twice" in qkdcert("check", "-", "-").stderr
    monkeypatch.setattr(sys, "stdin", None)
    assert "standard input is closed" in qkdcert("check", "-").stderr


ONLY_FLINT = """
import contextlib, io, json, sys

class Absent:
    def find_spec(self, name, path, target=None):
        top = name.partition(".")[0]
        if top not in (*sys.stdlib_module_names, "flint", "qkdcert") and top[0] != "_":
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)

sys.meta_path.insert(0, Absent())
from qkdcert.verify.cli.main import main

results = []
for arguments in json.loads(sys.argv[1]):
    error = io.StringIO()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(error):
        results.append((main(arguments), error.getvalue()))
import qkdcert
print(json.dumps([qkdcert.check(sys.argv[2])._repr_html_(), results]))
"""


def test_check_needs_only_flint_and_the_other_commands_say_what_they_lack():
    passive = CASES / "version-1" / "passive-observed.certificate.json"
    design = case_path("passive-50km")
    calls = [
        ["check", GOOD, passive, RELEASED_PAGE],
        ["--version"],
        ["certify", case_path("lim2014-20db"), "--report", "report.html"],
        *([command, design] for command in ("key-length", "optimize")),
        ["audit", case_path("lim2014-20db")],
        ["sweep", design, "--distance", "0"],
        ["reproduce", "--quick"],
        ["prove"],
    ]
    command = [sys.executable, "-c", ONLY_FLINT, json.dumps(calls, default=str), GOOD]
    shown, results = json.loads(subprocess.check_output(command))
    assert "Accepted. CERTIFIED" in shown
    assert results[:2] == [[0, ""], [0, ""]]
    for status, message in results[2:]:
        assert (status, message.count("\n")) == (2, 1)
        assert re.search(r"needs the package \w+, .* without --no-deps$", message)
