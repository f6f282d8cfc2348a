import ast
import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import venv

import pytest

from qkdcert import __version__
from support import ROOT, case_path
from support.pages import report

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


class Environment:
    """A fresh virtual environment, run outside the checkout."""

    def __init__(self, folder):
        self.folder = folder
        venv.create(folder / "env", with_pip=True)

    def attempt(self, program, *arguments):
        command = [self.folder / "env" / "bin" / program, *arguments]
        clean = {
            name: x for name, x in os.environ.items() if name not in ("PYTHONPATH", "MYPYPATH")
        }
        return subprocess.run(command, cwd=self.folder, env=clean, capture_output=True, text=True)

    def __call__(self, *command):
        done = self.attempt(*command)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout


def copy_of_the_project(folder):
    """Under another name, and with what users leave in its top folder."""
    unbuilt = shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__", "property_tests")
    copy = shutil.copytree(ROOT, folder / "my-checkout", ignore=unbuilt)
    for name in ("certificate.json", "report.html"):
        (copy / name).write_text("private")
    return copy


@pytest.mark.deep
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_runs_the_main_job_outside_the_checkout(source, tmp_path):
    run, target = Environment(tmp_path), f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run("pip", "wheel", "-q", "--no-deps", ROOT)
        [target] = tmp_path.glob("*.whl")
    run("pip", "install", "-q", target)
    run("qkdcert", "init", "passive-bb84", "--out", "run.toml")
    run("qkdcert", "certify", "run.toml", "--out", "c.json", "--report", "report.html")
    assert json.loads(run("qkdcert", "check", "c.json", "--json"))["key_length"] == 208857433
    assert json.loads(run("qkdcert", "key-length", "run.toml", "--json"))["agree"]
    assert json.loads(run("qkdcert", "vectors", "--json"))


@pytest.mark.deep
@pytest.mark.parametrize("way", [[], ["--editable"]], ids=["path", "editable"])
def test_a_referee_needs_only_flint_and_the_command_on_the_page(way, tmp_path):
    run, project = Environment(tmp_path), copy_of_the_project(tmp_path)
    _, page = report(tmp_path, "certify", case_path("passive-observed"))
    install = next(text for _, text in page.texts if text.startswith("pip install"))
    run(*install.removesuffix("PROJECT").split(), *way, project)
    installed = {each["name"] for each in json.loads(run("pip", "list", "--format=json"))}
    assert installed - {"pip", "setuptools"} == {"python-flint", "qkdcert"}
    assert json.loads(run(*page.commands()[0].split(), "--json"))["key_length"] == 195478205
    lacking = run.attempt("qkdcert", "key-length", case_path("passive-50km"))
    assert (lacking.returncode, "needs the package numpy" in lacking.stderr) == (2, True)
    script = (
        "import qkdcert as q, importlib.metadata as m; print(q.__version__, m.version('qkdcert'))"
    )
    assert run("python", "-c", script).split() == [__version__] * 2
    assert list((tmp_path / "env").glob("lib/*/site-packages/qkdcert/*.[jh]*")) == []


TYPED_USE = """
import qkdcert

run = qkdcert.with_changes(qkdcert.load_run("run.toml"), {"channel.distance_km": 1})
reveal_type((qkdcert.__version__, qkdcert.certify(run).passed, qkdcert.key_length(run).key_rate))
qkdcert.certfy(run)
"""


@pytest.mark.deep
def test_mypy_knows_the_everyday_names_of_an_install(tmp_path):
    run = Environment(tmp_path)
    run("pip", "install", "-q", "mypy")
    run("pip", "install", "-q", "--no-deps", copy_of_the_project(tmp_path))
    found = run.attempt("mypy", "--strict", "-c", TYPED_USE).stdout.replace("builtins.", "")
    assert re.search(r"tuple\[str, bool, (float \| None|Union\[float, None\])\]", found)
    assert (found.count("error:"), 'no attribute "certfy"' in found) == (1, True)


@pytest.mark.deep
def test_results_keep_their_digits_on_the_newest_mpmath(tmp_path):
    """sympy holds mpmath back, so an ordinary install does not show this."""
    Environment(tmp_path)("pip", "install", "-q", "--target", "newer", "mpmath>=1.4")
    path = os.pathsep.join([str(tmp_path / "newer"), *filter(None, [os.getenv("PYTHONPATH")])])
    tests = ROOT / "property_tests" / "reference" / "test_reference_pickles.py"
    command = [sys.executable, "-m", "pytest", "-q", tests]
    subprocess.run(command, cwd=ROOT, env=os.environ | {"PYTHONPATH": path}, check=True)
