"""A copy of the project in which mutmut reaches every line of one core module.

mutmut names modules by their paths, and mutates only the bodies of undecorated functions.
"""

import ast
import shutil
from pathlib import Path

import tomli_w

ROOT = Path(__file__).resolve().parents[2]
CORE = Path("verify/checker")

_CONFTEST = """from importlib import import_module

import pytest

mutated = import_module("{name}")


@pytest.fixture(autouse=True)
def _as_if_just_imported():
    mutated.constants()
    for value in vars(mutated).values():
        getattr(value, "cache_clear", lambda: None)()
"""


def dotted(path):
    """A package's own file has the package's name."""
    return ".".join(path.with_suffix("").parts).removesuffix(".__init__")


def tests_of(module):
    *package, name = dotted(module).split(".")
    return Path("property_tests/core", *package, f"test_{name}.py")


def staged_path(module):
    return Path("qkdcert", CORE, module)


def exposed(source):
    """The same module, with its decorators as calls and its constants set again by a function."""
    tree = ast.parse(source)
    for scope in (tree, *(node for node in tree.body if isinstance(node, ast.ClassDef))):
        scope.body = [part for node in scope.body for part in _undecorated(node)]
    lines = [line for node in tree.body for line in _constant(node)]
    tree.body += ast.parse("def constants():\n    " + "\n    ".join(lines or ["pass"])).body
    return ast.unparse(tree) + "\n"


def _undecorated(node):
    yield node
    if isinstance(node, ast.FunctionDef):
        while node.decorator_list:
            decorator = ast.unparse(node.decorator_list.pop())
            yield from ast.parse(f"{node.name} = {decorator}({node.name})").body


def _constant(node):
    if isinstance(node, ast.Assign | ast.AnnAssign):
        target = ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target)
        if target.isupper():
            yield f"global {target.strip('()')}"
            yield f"{target} = {ast.unparse(node.value)}"


def stage(module, place):
    shutil.rmtree(place, ignore_errors=True)
    uncompiled = shutil.ignore_patterns("__pycache__")
    for folder in ("records", "numerics", "reference", "verify"):
        shutil.copytree(ROOT / folder, place / "qkdcert" / folder, ignore=uncompiled)
    shutil.copy(ROOT / "__init__.py", place / "qkdcert")
    for folder in ("property_tests/core", "property_tests/cases", "property_tests/support"):
        shutil.copytree(ROOT / folder, place / folder, ignore=uncompiled)
    (place / staged_path(module)).write_text(exposed((ROOT / CORE / module).read_text()))
    conftest = _CONFTEST.format(name=dotted(staged_path(module)))
    (place / "property_tests/conftest.py").write_text(conftest)
    mutmut = {
        "source_paths": ["qkdcert"],
        "only_mutate": [staged_path(module).as_posix()],
        "also_copy": ["property_tests"],
        "pytest_add_cli_args_test_selection": [tests_of(module).as_posix()],
        "pytest_add_cli_args": ["--tb=no"],
        # A missing argument is a type error, and `string.wrap` already changes every string.
        "disable_mutation_types": ["argument.removal", "string.lower", "string.upper"],
        "timeout_multiplier": 8.0,
        "use_git_change_detection": False,
    }
    pytest = {
        "pythonpath": ["property_tests"],
        "addopts": "--import-mode=importlib --assert=plain -p no:cacheprovider -m 'not deep'",
        "markers": ["deep"],
    }
    tools = {"mutmut": mutmut, "pytest": {"ini_options": pytest}}
    (place / "pyproject.toml").write_text(tomli_w.dumps({"tool": tools}))
