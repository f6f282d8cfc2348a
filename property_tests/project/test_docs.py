"""The manual's commands run, and what it says of the code is current."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from qkdcert.records import load_run
from qkdcert.records.protocols import PROTOCOLS
from qkdcert.verify.certification.certifying import certify
from qkdcert.verify.cli.main import COMMANDS, command_parser
from support import ROOT, case_path, qkdcert

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
REFERENCE = ROOT / "docs" / "reference"
BLOCK = re.compile(r"^```(sh|python|toml)(?: title=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def text(page):
    return page.read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", text(page))
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(text(page))], ids=lambda page: page.name
)
def test_the_commands_of_a_page_run(page, tmp_path):
    """Blocks run top to bottom in one folder. One with a title is saved under that name."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    options = {"cwd": tmp_path, "env": os.environ | {"PATH": path}, "capture_output": True}
    for language, title, body in BLOCK.findall(text(page)):
        if title:
            (tmp_path / title).write_text(body, encoding="utf-8")
        elif language == "python":
            (tmp_path / "block.py").write_text(body, encoding="utf-8")
            done = subprocess.run([sys.executable, "block.py"], **options)
            assert done.returncode == 0, done.stderr.decode()
        elif language == "sh":
            for line in filter(None, body.replace("\\\n", " ").splitlines()):
                wanted = re.search(r"# exit (\d+)$", line)
                done = subprocess.run(line, shell=True, **options)
                assert done.returncode == (int(wanted[1]) if wanted else 0), (line, done.stderr)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", text(page), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#([^)]+)\)", prose):
        assert anchor in anchors(page.parent / target if target else page), target


def test_the_readme_lists_every_page():
    paths = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [path for path in paths if f"]({path})" not in text(PAGES[0])] == []


@pytest.mark.parametrize(
    "page", [PAGES[0], ROOT / "docs" / "method.md"], ids=lambda page: page.name
)
def test_every_protocol_is_named(page):
    assert [protocol for protocol in PROTOCOLS if f"`{protocol}`" not in text(page)] == []


@pytest.mark.parametrize(
    "path", sorted(case_path("outside/micius").parent.glob("*.toml")), ids=lambda path: path.stem
)
def test_an_outside_result_is_listed_as_it_is_certified(path):
    rows = text(ROOT / "docs" / "outside-results.md").splitlines()
    *_, ours, verdict, _ = next(row for row in rows if f"| `{path.stem}` |" in row).split("|")
    found = certify(load_run(path))
    assert abs(float(found.enclosures["unrounded_length"].lower) - float(ours)) <= 0.005
    assert found.verdict in verdict
    assert ("warning" in verdict) == bool(found.warnings)


def test_the_verdicts_page_has_exactly_the_codes_of_the_core():
    source = "".join(map(text, (ROOT / "verify" / "checker").rglob("*.py")))
    codes = set(re.findall(r'(?:Concern\(\s*|code=)"(\w+)"', source))
    for constant in re.findall(r"Concern\(\s*([A-Z_]+),", source):
        codes.add(re.search(rf'{constant} = "(\w+)"', source)[1])
    section = (
        text(REFERENCE / "verdicts.md").split("## Void runs")[1].split("Field of the survey")[0]
    )
    assert set(re.findall(r"(?m)^\| `(\w+)` \|", section)) == codes


@pytest.mark.parametrize("command", COMMANDS)
def test_the_cli_reference_has_every_option(command, capsys):
    with pytest.raises(SystemExit):
        command_parser(command).parse_args(["--help"])
    options = set(re.findall(r"(?m)^  (--[\w-]+)", capsys.readouterr().out)) - {
        "--json",
        "--overwrite",
    }
    section = text(REFERENCE / "cli.md").split(f"## {command}\n")[1].split("\n## ")[0]
    assert [option for option in options if option not in section] == []


LOADED_FILES = """
import sys
from qkdcert.verify.cli.main import main

assert main(["check", sys.argv[1]]) == 0
ours = (module for name, module in sys.modules.items() if name.split(".")[0] == "qkdcert")
print(*(module.__file__ for module in ours), sep="\\n", file=sys.stderr)
"""
CORE_PARTS = ("verify/checker", "records", "the command and its printing")


def lines_loaded_by_check(case, folder):
    """For each of CORE_PARTS, and in all."""
    certificate = folder / f"{Path(case).name}.json"
    assert qkdcert("certify", case_path(case), "--out", certificate).status == 0
    command = [sys.executable, "-c", LOADED_FILES, certificate]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    lines = dict.fromkeys(CORE_PARTS, 0)
    for path in map(Path, done.stderr.splitlines()):
        below_the_package = path.as_posix().rpartition("/qkdcert/")[2]
        part = next((p for p in CORE_PARTS if below_the_package.startswith(p)), CORE_PARTS[-1])
        lines[part] += len(text(path).splitlines())
    return lines | {"Total": sum(lines.values())}


def test_the_trusted_core_is_listed_with_the_lines_that_check_loads(tmp_path):
    cases = ("lim2014-20db", "outside/micius", "passive-observed")
    columns = [lines_loaded_by_check(case, tmp_path) for case in cases]
    rows = ([part, *(str(column[part]) for column in columns)] for part in columns[0])
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    if table not in text(ROOT / "docs" / "trusted-core.md"):
        pytest.fail(f"The table in docs/trusted-core.md should read:\n{table}", pytrace=False)
