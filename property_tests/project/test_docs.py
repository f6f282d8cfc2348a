"""The manual's commands run, and what it says of the code is current."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from qkdcert.verify.cli.main import COMMANDS, command_parser
from support import ROOT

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


def test_the_verdicts_page_has_exactly_the_codes_of_the_core():
    source = "".join(map(text, (ROOT / "verify" / "checker").rglob("*.py")))
    codes = set(re.findall(r'(?:Concern\(\s*|code=)"(\w+)"', source))
    section = text(REFERENCE / "verdicts.md").split("## Void runs")[1]
    assert set(re.findall(r"(?m)^\| `(\w+)` \|", section)) == codes


@pytest.mark.parametrize("command", COMMANDS)
def test_the_cli_reference_has_every_option(command, capsys):
    with pytest.raises(SystemExit):
        command_parser(command).parse_args(["--help"])
    options = set(re.findall(r"(?m)^  (--[\w-]+)", capsys.readouterr().out)) - {"--json"}
    section = text(REFERENCE / "cli.md").split(f"## {command}\n")[1].split("\n## ")[0]
    assert [option for option in options if option not in section] == []


def test_the_trusted_core_is_listed_with_its_line_counts():
    rows = re.findall(
        r"(?m)^\| `([\w/]+\.py)` \| (\d+) \|", text(ROOT / "docs" / "trusted-core.md")
    )
    patterns = ("verify/checker/*.py", "verify/checker/*/*.py")
    counted = {
        path.relative_to(ROOT / "verify").as_posix(): len(text(path).splitlines())
        for pattern in patterns
        for path in ROOT.glob(pattern)
        if path.name != "__init__.py"
    }
    assert {name: int(lines) for name, lines in rows} == counted
    assert f"| Total | {sum(counted.values())} |" in text(ROOT / "docs" / "trusted-core.md")
