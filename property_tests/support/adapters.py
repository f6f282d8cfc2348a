"""Implementations for the conformance tests: the worked example, edited at will."""

import sys
import textwrap
import types

from support import ROOT

ADAPTERS = ROOT / "examples" / "adapters"
STORED = ROOT / "property_tests" / "conformance" / "stored"

ENTROPY = """
from math import log2
def entropy(x):
    return -x * log2(x) - (1 - x) * log2(1 - x) if 0 < x < 1 else 0.0
"""


def edited_example(*replacements):
    """The Python example as a module, with each old text replaced by the new one after it."""
    source = (ADAPTERS / "python_adapter.py").read_text()
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert source.count(old) == 1, old
        source = source.replace(old, new)
    module = types.ModuleType("edited")
    exec(source, vars(module))
    return module


def python_file(folder, body, name="mine.py"):
    """A file with a right `entropy` helper, and then the body."""
    path = folder / name
    path.write_text(ENTROPY + textwrap.dedent(body))
    return path


def program(folder, body):
    """A command that runs the body on each request. `reply()` gives the right answer."""
    loop = """
        import json, os, sys, time
        def reply(**fields):
            if not fields:
                fields = {"unsupported": True} if x is None else {"answer": entropy(x)}
            print(json.dumps({"id": request["id"], **fields}), flush=True)
        for count, request in enumerate(map(json.loads, sys.stdin)):
            x = request["inputs"].get("x")
    """
    source = textwrap.dedent(loop) + textwrap.indent(textwrap.dedent(body), "    ")
    return [sys.executable, "-S", str(python_file(folder, source, "program.py"))]


def not_right(report):
    return [a for a in report.answers if a.verdict not in ("right", "not_implemented")]
