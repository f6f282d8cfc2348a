"""The import paths of the first release lead to code that does what it did."""

import json
import runpy
import subprocess
import sys
from importlib import import_module

import pytest

from qkdcert.verify.released.paths import HOMES
from support import CASES

STORED = CASES / "version-1"


def test_a_program_finds_what_it_found_under_the_first_release(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = runpy.run_path(STORED / "program.py")["main"](CASES)
    # The first release printed this file.
    assert json.loads(json.dumps(found)) == json.loads((STORED / "program.output.json").read_text())


def test_every_forwarded_name_is_exported_and_is_the_one_at_its_home():
    for (path, name), home in HOMES.items():
        module = import_module(path)
        assert name in {*module.__all__} & {*dir(module)}
        assert getattr(module, name) is getattr(import_module(home), name)


@pytest.mark.parametrize("path", ["analyses.act", "analyses.active.absent", "checker.check"])
def test_a_module_that_never_existed_is_not_found(path):
    with pytest.raises(ModuleNotFoundError, match=f"qkdcert.verify.{path}"):
        import_module(f"qkdcert.verify.{path}")


def test_a_name_that_never_existed_is_not_found():
    with pytest.raises(AttributeError, match="checker' has no attribute 'chek'"):
        _ = import_module("qkdcert.verify.checker").chek


def test_the_command_check_loads_nothing_that_is_forwarded():
    script = (
        "import sys; from qkdcert.verify.cli.main import main;"
        "print(main(['check', sys.argv[1]]), *sys.modules, file=sys.stderr)"
    )
    command = [sys.executable, "-c", script, STORED / "lim2014-20db.certificate.json"]
    status, *loaded = subprocess.run(command, capture_output=True, text=True).stderr.split()
    above = ("qkdcert.verify.released", "qkdcert.verify.api")
    assert (status, [module for module in loaded if module.startswith(above)]) == ("0", [])
