"""The HTML page: what it says, that it stands alone, and that users' text stays text."""

import base64
import hashlib
import os
import shlex
import shutil
import subprocess
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import support
from qkdcert.verify.analyses.registry import analysis_of
from qkdcert.verify.quoting import shell_path
from qkdcert.verify.reports import ReportedRun
from qkdcert.verify.reports.chart import waterfall
from qkdcert.verify.reports.page import render
from qkdcert.verify.text import printable
from support import case_path, expected_values, load_case, qkdcert
from support.audit_runs import certified, changed, ledger_of, run_file
from support.pages import Page, report

HOSTILE = [
    "<script>alert(1)</script>",
    '"><img src=x onerror=alert(1)>',
    "</title></style><h1>CERTIFIED",
    "{{ 7*7 }} {% raw %} &lt;",
    "\u202edeifitrec\x1b[2J\n",
    "-$(touch x); `id` 'a' \\",
]


def reported(run):
    return ReportedRun("run.toml", certified(run), analysis=analysis_of(run))


@pytest.mark.parametrize(
    ("case", "claim", "status", "words"),
    [
        ("passive-50km", 1, 0, "CERTIFIED: the claim of 1 bit holds"),
        ("lim2014-20db", 10**7, 1, 'It does not mean "insecure"'),
        ("passive-infeasible", 0, 0, "Infeasible: no yields can explain the counts"),
        ("lim2014-zero-errors", 0, 1, "Cause: The sampling term gamma fails"),
    ],
)
def test_the_page_alone_lets_a_referee_check_again(
    tmp_path, monkeypatch, case, claim, status, words
):
    saved = tmp_path / "my certificate.json"
    found, page = report(tmp_path, "certify", case_path(case), "--claim", claim, "--out", saved)
    assert found == status
    for part in (words, "not for its security proof", "Failure budget", "sifted bits", "Inputs"):
        assert part in page.text
    [(name, content)] = page.downloads().items()
    assert content == saved.read_bytes()
    assert hashlib.sha256(content).hexdigest() in page.text
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_bytes(content)
    assert len(page.commands()) == 2
    for command in page.commands():
        checked = qkdcert(*shlex.split(command)[1:], "--json")
        assert (checked.status, checked.json["accepted"]) == (status, True)
        assert checked.json["formula_length"] == expected_values(case)["key_length"]
        assert checked.json["key_length"] == (
            0 if "Cause" in words else checked.json["formula_length"]
        )


def test_the_audit_page_has_its_further_sections_and_repeats_to_the_byte(tmp_path):
    path = run_file(tmp_path, changed("rusca2018-example", error_correction__leakage_bits=5))
    arguments = ("audit", path, "--target-epsilon-sec", "1e-12")
    status, page = report(tmp_path, *arguments)
    first = (tmp_path / "report.html").read_bytes()
    assert status == 1
    for part in ("VOID", "Shannon limit", "Remedy:", "epsilon_sec = 1e-12", "not certified"):
        assert part in page.text
    assert shlex.join(["qkdcert", *map(str, arguments)]) in page.text
    report(tmp_path, *arguments)
    assert (tmp_path / "report.html").read_bytes() == first


def test_several_runs_share_a_page_and_a_bad_one_loses_nothing(tmp_path):
    good = case_path("lim2014-20db")
    status, page = report(tmp_path, "certify", good, tmp_path / "missing.toml", good)
    assert status == 2
    assert "1 BAD INPUT, 2 CERTIFIED" in page.text
    assert "cannot read" in page.text
    assert len(page.downloads()) == 2


def test_the_page_loads_nothing_and_its_policy_allows_only_its_own_style():
    page = Page(render([reported(load_case("passive-50km"))] * 2))
    for tag, attributes in page.elements:
        assert tag not in ("script", "link", "img", "iframe", "object", "form")
        assert not {"src", "style"} & attributes.keys()
        assert attributes.get("href", "#").startswith(("#", "data:application/json;"))
    [policy] = [
        attributes["content"] for _, attributes in page.elements if "http-equiv" in attributes
    ]
    style = next(data for tag, data in page.texts if tag == "style")
    digest = base64.b64encode(hashlib.sha256(style.encode()).digest()).decode()
    assert policy.startswith(f"default-src 'none'; style-src 'sha256-{digest}';")
    assert "url(" not in style
    assert "@import" not in style


def page_with(text):
    certificate = certified(load_case("lim2014-20db"))
    named = replace(certificate, run=replace(certificate.run, name=text))
    runs = [
        ReportedRun(text, named, text, analysis_of(named.run), (text,), (text,)),
        ReportedRun(text, None, errors=(text,)),
    ]
    return render(runs), render(runs[:1])


def assert_stays_text(text):
    for source, harmless in zip(page_with(text), page_with("plain"), strict=True):
        page = Page(source)
        assert page.shape == Page(harmless).shape
        assert ("bdi", printable(text)) in page.texts
        assert source.replace("\n", "").isprintable()


@pytest.mark.parametrize("text", HOSTILE)
def test_hostile_names_stay_text(text):
    assert_stays_text(text)


@pytest.mark.deep
@support.examples(10)
@given(st.text(min_size=1, max_size=50).filter(lambda text: "\0" not in text))
def test_any_name_stays_text(text):
    assert_stays_text(text)


@pytest.mark.skipif(shutil.which("bash") is None, reason="needs bash")
@pytest.mark.parametrize("name", [*HOSTILE, "é 鍵.json", "a\t1'\\", os.fsdecode(b"\xff.json")])
def test_a_shell_reads_a_quoted_path_as_that_path(tmp_path, name):
    word = shell_path(name)
    echoed = subprocess.check_output(["bash", "-c", f"printf %s {word}"], cwd=tmp_path)
    assert word.isprintable()
    assert os.fsdecode(echoed) == ("./" + name if name.startswith("-") else name)


@pytest.mark.parametrize("case", ["passive-50km", "passive-no-key", "passive-infeasible"])
def test_the_bars_are_to_scale_and_inside_the_chart(case):
    ledger = ledger_of(certified(load_case(case)))
    levels = [0, *(line.remaining for line in ledger.lines)]
    amounts = [*(line.bits for line in ledger.lines), ledger.key_length]
    for bar, bits in zip(waterfall(ledger), amounts, strict=True):
        assert 0 <= bar.left <= bar.left + bar.width <= 100.01
        # The thinnest bar that is drawn is 0.4% wide.
        assert bar.width == pytest.approx(100 * abs(bits) / (max(levels) - min(levels)), abs=0.4)
        assert (bar.width > 0) == (bits != 0)


@pytest.mark.parametrize(
    ("case", "tone"),
    [
        ("outside/wiesemann-0", "certified"),
        ("lim2014-20db", "warning"),
        ("lim2014-zero-errors", "void"),
        ("passive-no-key", "warning"),
    ],
)
def test_only_a_key_without_warnings_is_shown_in_green(case, tone):
    page = Page(render([reported(load_case(case))]))
    assert ("div", {"class": f"verdict {tone}"}) in page.elements
