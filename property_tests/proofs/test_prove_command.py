"""`qkdcert prove` and `verify.prove`."""

import math
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict

import pytest

from qkdcert import numerics, verify
from qkdcert.numerics import forms
from qkdcert.verify import proofs
from qkdcert.verify.proofs import catalogue
from support import ROOT, load_case, qkdcert


@pytest.fixture(scope="module")
def report():
    return verify.prove()


@pytest.fixture
def lengths_only(monkeypatch):
    monkeypatch.setattr(catalogue, "TOPICS", {"Length": catalogue.TOPICS["The key length"]})


def test_every_statement_is_proved_and_has_its_own_name(report):
    assert [(each.name, each.reason) for each in report.statements if not each.proved] == []
    assert report.proved
    assert len({each.name for each in report.statements}) == len(report.statements)


def test_the_text_leads_with_the_verdict_and_gives_each_domain_and_tie(report, monkeypatch):
    monkeypatch.setattr(proofs, "prove", lambda: report)
    short, outcome = qkdcert("prove"), qkdcert("prove", "--verbose")
    assert short.status == outcome.status == 0
    assert short.stdout.splitlines()[0] == outcome.stdout.splitlines()[0]
    assert "domain:" not in short.stdout
    for topic, theorems in catalogue.TOPICS.items():
        assert f"{topic} {len(theorems)} of {len(theorems)}" in short.text
    assert outcome.stdout.startswith(f"PROVED: all {len(report.statements)} statements.")
    assert max(map(len, outcome.stdout.splitlines())) <= 80
    for label in ("\nproved  ", "\n  domain: ", "\n  code:   "):
        assert outcome.stdout.count(label) == len(report.statements)
    assert "numerics.kato_forms: lower_line" in outcome.stdout


def test_json_holds_every_field(report, monkeypatch):
    monkeypatch.setattr(proofs, "prove", lambda: report)
    statements = [asdict(each) | {"code": list(each.code)} for each in report.statements]
    assert qkdcert("prove", "--json").json == {"proved": True, "statements": statements}


@pytest.mark.usefixtures("lengths_only")
@pytest.mark.parametrize(
    ("kernel", "reason"),
    [
        (lambda cor, pa, delta: cor + pa + delta - 1, "the fast path: the two sides differ"),
        (lambda cor, pa, delta: math.fsum([cor, 2 * pa, delta]), "does not run on symbols"),
    ],
)
def test_one_faulty_kernel_exits_1_and_loses_no_other_statement(monkeypatch, kernel, reason):
    monkeypatch.setattr(forms, "passive_constant", kernel)
    text, document = qkdcert("prove"), qkdcert("prove", "--json")
    assert text.status == document.status == 1
    assert text.stdout.startswith("FAILED: 1 of ")
    assert reason in text.stdout
    assert document.json["proved"] is False
    failed = [each["name"] for each in document.json["statements"] if not each["proved"]]
    assert failed == ["length.constant"]


def test_proving_leaves_the_engines_on_floats(report):
    assert report.statements
    assert type(numerics.kato_lower(1e15, 1e-20, 100, 100)) is float


@pytest.mark.usefixtures("lengths_only")
def test_threads_prove_the_same_beside_certify():
    run = load_case("lim2014-20db")
    jobs = [verify.prove, lambda: verify.certify(run)] * 4
    alone = [job() for job in jobs[:2]] * 4
    assert alone[0].proved
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(lambda job: job(), jobs)) == alone
    finally:
        sys.setswitchinterval(interval)


def test_the_manual_names_every_statement(report):
    page = (ROOT / "docs" / "proofs.md").read_text(encoding="utf-8")
    bounds = "kato_lower", "kato_upper", "reverse_kato_lower", "reverse_kato_upper"
    names = [each.name.split(".") for each in report.statements]
    listed = {f"`{'BOUND' if first in bounds else first}.{last}`" for first, last in names}
    assert [name for name in listed if name not in page] == []
