"""The worked examples in examples/adapters."""

import shlex
import shutil
import subprocess
from importlib.metadata import version

import pytest

from qkdcert.verify.conformance import conform
from support import qkdcert
from support.adapters import ADAPTERS, not_right

KATO = {"kato_lower", "kato_upper", "reverse_kato_lower", "reverse_kato_upper"}


def wholly_right(*arguments):
    """The functions of a passing implementation whose every answer is right."""
    outcome = qkdcert("conform", *arguments, "--strict", "--json")
    assert outcome.status == 0, outcome.json["summary"]
    functions = outcome.json["functions"]
    return {name for name, counts in functions.items() if counts["right"] == sum(counts.values())}


def test_the_python_example_passes():
    functions = wholly_right("--python", ADAPTERS / "python_adapter.py", "--search", 30)
    assert functions >= KATO | {"binary_entropy", "lim2014_key_length"}


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler named cc")
def test_the_c_example_passes(tmp_path):
    built = tmp_path / "line_adapter"
    subprocess.run(["cc", "-O2", "-o", built, ADAPTERS / "line_adapter.c", "-lm"], check=True)
    functions = wholly_right("--command", shlex.quote(str(built)))
    assert functions == KATO | {"binary_entropy", "serfling_deviation"}


@pytest.mark.deep
@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_the_octave_example_passes_over_lines_and_over_files(tmp_path):
    octave = ["octave-cli", "--quiet", "--no-history", "--path", str(ADAPTERS / "octave")]
    script = str(ADAPTERS / "octave" / "answer_lines.m")
    functions = wholly_right("--command", shlex.join([*octave, script]))
    assert len(functions) == 5
    qkdcert("vectors", "--out", tmp_path / "v.json")
    subprocess.run([*octave, "--eval", "answer_file('v.json', 'r.csv')"], cwd=tmp_path, check=True)
    assert wholly_right("--results", tmp_path / "r.csv") == functions


@pytest.mark.qkd
def test_qkd_diverges_only_where_katos_deviation_cancels():
    assert version("qkd") == "0.2.0"
    report = conform(ADAPTERS / "qkd_adapter.py")
    assert [(each.stage, each.flag) for each in report.divergences] == [
        ("kato", "kato_cancellation")
    ]
    assert list(report.counts.values())[:4] == [70, 4, 3, 0]
    assert {answer.vector.range for answer in not_right(report)} == {"extreme"}
    worst = report.first_divergence.worst
    assert worst.vector.call == "kato_upper(10000000000000000, 1e-20, 10.0, 10.0)"
    assert round(100 * float(worst.excess) / (float(worst.vector.lower) - 10), 2) == -0.15
