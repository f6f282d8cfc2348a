"""The example notebook runs from top to bottom, and its text is true of its results."""

import ast
import json

from matplotlib import pyplot

import qkdcert
from support import ROOT


def shown_by(source, names):
    """Run a cell as a kernel would, and display its last expression."""
    *statements, last = ast.parse(source).body
    if not isinstance(last, ast.Expr):
        statements, last = [*statements, last], ast.parse("None").body[0]
    exec(compile(ast.Module(statements, []), "cell", "exec"), names)
    value = eval(compile(ast.Expression(last.value), "cell", "eval"), names)
    return getattr(value, "_repr_html_", value.__repr__)()


def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook = json.loads((ROOT / "examples" / "first-hour.ipynb").read_text(encoding="utf-8"))
    cells, names = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"], {}
    shown = "".join(shown_by("".join(cell["source"]), names) for cell in cells)
    pyplot.close("all")
    assert [cell["outputs"] for cell in cells] == [[]] * len(cells), "stored outputs go stale"
    assert ("REFUTED" in shown, names["audit"].passed) == (True, True)
    proved = names["certificate"].key_length
    assert 0.9 * proved < names["cautious"].key_length < proved
    assert abs(qkdcert.key_length(names["design"]).key_length / proved - 1) < 0.02
    assert names["best"].key_length > qkdcert.key_length(names["far"]).key_length == 0
    assert names["grid"].ok.all()
