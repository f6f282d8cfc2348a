"""qkdcert audit: exit status, JSON and the terminal."""

import dataclasses
import os
import subprocess
import sys
import tomllib
from decimal import Decimal

import pytest

from qkdcert import verify
from support import case_path, expected_values, load_case, qkdcert
from support.audit_runs import audited, changed, modelled_active, run_file


def test_the_json_has_the_totals_at_its_top():
    outcome = qkdcert("audit", case_path("passive-50km"), "--json")
    document, stored = outcome.json, expected_values("passive-50km")
    assert (outcome.status, document["verdict"]) == (0, "passed")
    assert document["key_length"] == stored["key_length"]
    assert document["epsilon_sec"].startswith("4.58257569515584")
    assert Decimal(document["epsilon_pe"]) == 21 * Decimal(document["epsilon_cor"])
    assert sum(line["bits"] for line in document["ledger"]["lines"]) == document["key_length"]
    assert document["budget"]["lines"]
    assert document["sensitivity"]["inputs"]
    assert all(finding["remedy"] for finding in document["findings"])


def test_an_active_analysis_has_no_epsilon_pe():
    document = qkdcert("audit", case_path("lim2014-20db"), "--json").json
    assert "epsilon_pe" not in document
    assert document["epsilon_sec"] == "1e-10"


def test_an_audit_is_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        audited(load_case("lim2014-20db")).key_length = 1


@pytest.mark.parametrize(
    ("case", "claim", "status"),
    [
        ("passive-50km", {"epsilon_sec": "4.58e-10"}, 1),
        ("lim2014-20db", {"epsilon_sec": "1e-10", "key_length": 9262828}, 0),
        ("lim2014-20db", {"epsilon_sec": "0.99e-10"}, 1),
        ("lim2014-20db", {"key_length": 9262829}, 1),
    ],
)
def test_the_status_follows_the_claim_and_the_first_word_says_so(tmp_path, case, claim, status):
    outcome = qkdcert("audit", run_file(tmp_path, changed(case, claim=claim)))
    assert outcome.status == status
    assert outcome.stdout.startswith("FAILED" if status else "PASSED")


def test_an_undecided_certificate_gives_status_three(monkeypatch):
    def stopped(run):
        certificate = verify.certify(run)
        early = {"epsilon_sec": certificate.enclosures["epsilon_sec"]}
        return dataclasses.replace(certificate, verdict="undecided", key_length=0, enclosures=early)

    monkeypatch.setattr("qkdcert.verify.auditing.auditor.certify", stopped)
    outcome = qkdcert("audit", case_path("lim2014-20db"))
    assert outcome.status == 3
    assert outcome.stdout.startswith("UNDECIDED")


def test_the_printed_split_is_a_section_that_certifies(tmp_path):
    text = qkdcert("audit", case_path("passive-50km"), "--target-epsilon-sec", "1e-10").stdout
    section = text[text.index("[security]") :].split("\n\n")[0]
    security = tomllib.loads(section, parse_float=Decimal)["security"]
    certificate = verify.certify(
        changed("passive-50km", security=security, claim={"epsilon_sec": "1e-10"})
    )
    assert certificate.verdict == "certified"
    assert f"a certified {certificate.key_length:,} bits" in " ".join(text.split())


@pytest.mark.parametrize(
    "run",
    [
        changed("passive-50km", rounds=10**30, claim={"key_length": 10**30}),
        load_case("passive-infeasible"),
        modelled_active("lim2014-20db", rounds=10**30, channel__loss_db="10." + "3" * 150),
        changed(
            "lim2014-20db",
            name="\x1b[2J\u202e鍵" * 30,
            claim={"epsilon_sec": "1." + "1" * 150 + "e-12"},
        ),
    ],
)
def test_the_terminal_gets_printable_lines_of_at_most_80_columns(tmp_path, run):
    path = run_file(tmp_path, run, "\x1b[31m\n" + "long " * 30 + ".json")
    outcome = qkdcert("audit", path, "--target-epsilon-sec", "1e-9")
    assert "estimates, not certified" in outcome.stdout
    for line in outcome.stdout.split("\n"):
        assert line.isprintable()
        assert len(line) <= 80


def test_bad_input_is_one_inert_line(tmp_path):
    for arguments, words in (
        ([tmp_path / "\x1b[2J.toml"], "cannot read"),
        (
            [case_path("lim2014-20db"), "--target-epsilon-sec", "2"],
            "--target-epsilon-sec: found '2'",
        ),
    ):
        outcome = qkdcert("audit", *arguments)
        assert (outcome.status, outcome.stdout) == (2, "")
        assert words in outcome.stderr
        assert outcome.stderr.rstrip("\n").isprintable()


def test_a_report_never_takes_the_place_of_the_run_file(tmp_path):
    path = run_file(tmp_path, load_case("lim2014-20db"))
    before = path.read_bytes()
    assert qkdcert("audit", path, "--report", path).status == 2
    assert path.read_bytes() == before


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_report_that_fails_late_does_not_lose_the_audit():
    report = "/dev/full"
    outcome = qkdcert("audit", case_path("lim2014-20db"), "--report", report, "--json")
    assert (outcome.status, outcome.json["verdict"]) == (2, "passed")
    assert "cannot write" in outcome.json["error"]


def test_the_commands_help_loads_no_numerical_library():
    code = (
        "import sys, qkdcert.verify.cli.audit; print({'numpy', 'flint', 'jinja2'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
