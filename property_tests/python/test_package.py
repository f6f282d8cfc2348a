"""What `import qkdcert` offers, and what it costs."""

import ast
import subprocess
import sys

import pytest

import qkdcert
from support import ROOT
from support import qkdcert as command

LOADED = """
import sys
before = set(sys.modules)
import qkdcert
print(qkdcert.__version__, *(x for x in set(sys.modules) - before if "importlib" not in x))
"""


def test_importing_loads_nothing_else():
    version, *loaded = subprocess.check_output([sys.executable, "-c", LOADED], text=True).split()
    assert set(loaded) - sys.stdlib_module_names == {"qkdcert"}
    assert command("--version").stdout == f"qkdcert {version}\n"


def test_each_name_is_the_one_from_its_stub():
    stub = ast.parse((ROOT / "__init__.pyi").read_text())
    imports = [node for node in stub.body if isinstance(node, ast.ImportFrom)]
    homes = {alias.name: node.module for node in imports for alias in node.names}
    assert sorted(homes) == qkdcert.__all__ == ast.literal_eval(stub.body[-1].value)
    for name, home in homes.items():
        found = getattr(qkdcert, name)
        assert found is (
            getattr(getattr(qkdcert, home), name) if home else sys.modules[f"qkdcert.{name}"]
        )
    assert set(homes) < set(dir(qkdcert))
    with pytest.raises(AttributeError, match="no attribute 'certfy'"):
        _ = qkdcert.certfy
