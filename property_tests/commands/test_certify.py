import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest

from qkdcert import records
from qkdcert.records.protocols import PROTOCOLS
from qkdcert.verify.cli.main import COMMANDS, main
from support import case_path, load_case, qkdcert

LIM, RUSCA = case_path("lim2014-20db"), case_path("rusca2018-example")


@pytest.mark.parametrize(
    ("options", "status", "verdict"),
    [
        ([], 0, "certified"),
        (["--claim", "208857433"], 0, "certified"),
        (["--claim", "208857434"], 1, "refuted"),
    ],
)
def test_certify_and_check_give_the_same_verdict_and_status(options, status, verdict, tmp_path):
    path = tmp_path / "c.json"
    made = qkdcert("certify", case_path("passive-50km"), *options, "--out", path, "--json")
    checked = qkdcert("check", path, "--json")
    for outcome in (made, checked):
        assert (outcome.status, outcome.json["verdict"]) == (status, verdict)
        assert outcome.json["key_length"] == 208857433
    assert made.json["enclosures"] == checked.json["enclosures"]
    lines = qkdcert("check", path).stdout.splitlines()
    assert lines[0].startswith(verdict.upper())
    assert max(map(len, lines)) <= 80


def test_too_little_precision_is_undecided():
    run, claim = case_path("passive-large-block"), 10**10
    length = qkdcert("certify", run, "--json").json["key_length"]
    assert length > claim
    outcome = qkdcert("certify", run, "--claim", length, "--max-bits", 32)
    assert outcome.status == 3
    assert outcome.stdout.startswith("UNDECIDED")


def test_check_rejects_an_edited_certificate(tmp_path):
    path = tmp_path / "c.json"
    qkdcert("certify", LIM, "--out", path)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"key_length": 9262829}))
    outcome = qkdcert("check", path)
    assert outcome.status == 1
    assert outcome.stdout.startswith("REJECTED")
    assert qkdcert("check", path, "--json").json["verdict"] != "certified"


def test_a_bad_file_does_not_lose_the_other_results(tmp_path):
    arguments = ["certify", LIM, tmp_path / "absent.toml", RUSCA, LIM, "--claim", 2000000]
    outcome = qkdcert(*arguments, "--out", tmp_path / "out")
    assert outcome.status == 2
    assert outcome.stdout.startswith("1 BAD INPUT, 2 CERTIFIED, 1 REFUTED")
    assert re.search(r"2,000,000 +1,464,719 +-535,281 +refuted", outcome.stdout)
    assert max(map(len, outcome.stdout.splitlines())) <= 80
    assert "absent.toml" in outcome.stderr
    assert len(list((tmp_path / "out").iterdir())) == 3
    runs = qkdcert(*arguments, "--json").json["runs"]
    assert [run.get("verdict") for run in runs] == ["certified", None, "refuted", "certified"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_write_that_fails_late_still_shows_the_verdict():
    outcome = qkdcert("certify", LIM, "--out", "/dev/full")
    assert (outcome.status, outcome.stdout[:9]) == (2, "CERTIFIED")
    assert "cannot write" in outcome.stderr


def test_an_output_never_replaces_an_input(tmp_path):
    run = shutil.copy(LIM, tmp_path)
    assert qkdcert("certify", run, "--out", run).status == 2
    assert records.load_run(run) == load_case("lim2014-20db")


def test_names_stay_text_on_the_terminal(tmp_path):
    path = tmp_path / "a\x1b[2J $(b).toml"
    records.save_run(replace(load_case("lim2014-20db"), name="x\x1b[31m\nCERTIFIED\u202e"), path)
    several = qkdcert("certify", path, path, tmp_path / "\x1b[0m")
    one = qkdcert("certify", path, "--out", tmp_path / "$(c).json")
    assert not {"\x1b", "\u202e"} & set(several.stdout + several.stderr + one.stdout)
    assert f"qkdcert check '{tmp_path}/$(c).json'" in one.stdout


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["certfy"],
        ["certify"],
        ["certify", LIM, "--claim", "1.5"],
        ["certify", LIM, "--claim=-1"],
        ["certify", LIM, "--claim", "195.000"],
        ["sweep", LIM, "--distance", "0-100"],
        ["conform", "--python", "docs"],
        ["certify", LIM, "--max-bits", "1e9"],
        ["check", LIM],
        ["key-length", LIM, "--digits", "0"],
        ["key-length", "absent.toml"],
        ["init", "bb84"],
    ],
    ids=str,
)
def test_bad_input_is_one_line_and_status_2(arguments):
    outcome = qkdcert(*arguments)
    assert (outcome.status, outcome.stdout, outcome.stderr.count("\n")) == (2, "", 1)
    assert list(qkdcert(*arguments, "--json").json) == ["error"]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_and_json(command, capsys):
    with pytest.raises(SystemExit) as stop:
        main([command, "--help"])
    assert stop.value.code == 0
    assert "--json" in capsys.readouterr().out


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_init_writes_a_run_that_works_and_whose_commented_parts_work(protocol, tmp_path):
    path = tmp_path / "run.toml"
    assert qkdcert("init", protocol, "--out", path).status == 0
    assert qkdcert("init", protocol).stdout == path.read_text()
    assert qkdcert("certify", path, "--json").json["key_length"] > 10**6
    path.write_text(
        re.sub(r"(?m)^# (\[\w+\]$|(key|test|error|epsilon)_\w+ = )", r"\1", path.read_text())
    )
    assert not records.load_run(path).is_design
    assert qkdcert("certify", path, "--json").json["margin_bits"] > 0
    assert qkdcert("init", protocol, "--out", path).status == 2
    assert not records.load_run(path).is_design


def test_on_a_terminal_init_writes_a_file_named_after_the_protocol(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    assert main(["init", "passive-bb84"]) == 0
    assert capsys.readouterr().out.startswith("Wrote passive-bb84.toml")
    assert records.load_run("passive-bb84.toml") == load_case("passive-50km")


def test_outputs_can_be_written_again_and_a_certificate_serves_as_a_run(tmp_path):
    certificate, page = tmp_path / "certificate", tmp_path / "page"
    for _ in range(2):
        options = ["--claim", 5, "--out", certificate, "--report", page]
        assert qkdcert("certify", LIM, *options).status == 0
    assert qkdcert("audit", certificate, "--json").json["key_length"] == 9262828
    assert records.load_run(certificate).claim.key_length == 5
    assert qkdcert("check", page, "--json").json["claimed_length"] == 5


def test_options_may_stand_anywhere():
    assert len(qkdcert("--json", "certify", LIM, "--claim", 5, RUSCA).json["runs"]) == 2
    assert "Did you mean optimize?" in qkdcert("optimise").stderr


def test_a_run_without_a_key_says_so_with_its_verdict():
    infeasible = case_path("passive-infeasible")
    assert "infeasible, so no key" in qkdcert("certify", infeasible).stdout.splitlines()[0]
    table = qkdcert("certify", infeasible, LIM).stdout
    assert table.startswith("1 CERTIFIED, 1 NO KEY\n")
    assert re.search(r"(?m) 0 +- +no key$", table)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_not_mistaken_for_a_refutation():
    command = [sys.executable, "-m", "qkdcert.verify.cli", "certify", LIM]
    with open("/dev/full", "w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
