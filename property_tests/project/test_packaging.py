import ast
import json
import re
import subprocess
import sys
import tomllib
import venv

import pytest

from support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
FOLDERS = [ROOT / name for name in ("records", "numerics", "reference", "verify")]
SOURCES = [*ROOT.glob("*.py"), *(path for folder in FOLDERS for path in folder.rglob("*.py"))]


def test_every_subpackage_is_listed():
    found = {".".join(("qkdcert", *path.parent.relative_to(ROOT).parts)) for path in SOURCES}
    assert found == set(PROJECT["tool"]["setuptools"]["packages"])


def test_the_declared_dependencies_are_the_imported_ones():
    imported = set()
    for node in (node for path in SOURCES for node in ast.walk(ast.parse(path.read_bytes()))):
        if isinstance(node, ast.Import):
            imported |= {alias.name.split(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            imported.add(node.module.split(".")[0])
    names = (re.match(r"[\w-]+", line)[0] for line in PROJECT["project"]["dependencies"])
    declared = {name.removeprefix("python-").replace("-", "_") for name in names}
    assert imported - sys.stdlib_module_names - {"qkdcert"} == declared | {"pandas"}
    assert PROJECT["project"]["optional-dependencies"]["pandas"]


def test_ci_runs_the_readmes_test_command():
    command = (ROOT / ".ci" / "run").read_text().splitlines()[-1]
    assert "tox" in command
    assert command in (ROOT / "README.md").read_text(encoding="utf-8").splitlines()


def test_generic_code_has_no_branch_on_the_protocol():
    named = re.compile(
        r"isinstance\([^)]*\b(Passive|Active|Lim2014|Rusca2018)|\.(protocol|family) [=!]="
    )
    folder = ROOT / "verify"
    particular = [folder / name for name in ("analyses", "checker/decoy", "checker/passive")]
    generic = [p for p in folder.rglob("*.py") if not any(map(p.is_relative_to, particular))]
    branches = [
        path.relative_to(folder).as_posix()
        for path in generic
        for _ in named.finditer(path.read_text(encoding="utf-8"))
    ]
    # The core imports nothing above it, so it cannot ask the registry for an analysis's rules.
    assert set(branches) == {"checker/derivation.py"}


@pytest.mark.deep
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_runs_the_main_job_outside_the_checkout(source, tmp_path):
    def run(program, *arguments):
        command = [tmp_path / "env" / "bin" / program, *arguments]
        return subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.PIPE).stdout

    venv.create(tmp_path / "env", with_pip=True)
    target = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run("pip", "wheel", "-q", "--no-deps", ROOT)
        [target] = tmp_path.glob("*.whl")
    run("pip", "install", "-q", target)
    run("qkdcert", "init", "passive-bb84", "--out", "run.toml")
    run("qkdcert", "certify", "run.toml", "--out", "c.json", "--report", "report.html")
    assert json.loads(run("qkdcert", "check", "c.json", "--json"))["key_length"] == 208857433
    assert json.loads(run("qkdcert", "key-length", "run.toml", "--json"))["agree"]
    assert json.loads(run("qkdcert", "vectors", "--json"))
