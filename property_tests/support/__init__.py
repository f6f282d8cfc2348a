"""What the tests share: the stored cases, example budgets and a way to run the command."""

import contextlib
import io
import json
from dataclasses import dataclass
from pathlib import Path

from hypothesis import settings

from qkdcert import records
from qkdcert.verify.cli.main import main

ROOT = Path(__file__).resolve().parents[2]
CASES = ROOT / "property_tests" / "cases"
ALL_CASES = sorted(path.stem for path in CASES.glob("*.toml"))
PASSIVE_CASES = [name for name in ALL_CASES if name.startswith("passive-")]
ACTIVE_CASES = [name for name in ALL_CASES if name not in PASSIVE_CASES]


def case_path(name):
    return CASES / f"{name}.toml"


def load_case(name):
    return records.load_run(case_path(name))


def expected_values(name):
    return json.loads((CASES / f"{name}.expected.json").read_text())


def examples(quick):
    """Settings for a test that runs `quick` examples in CI, and 20 times as many when deep."""
    return settings(max_examples=max(1, quick * settings().max_examples // 100))


@dataclass
class Outcome:
    status: int
    stdout: str
    stderr: str

    @property
    def json(self):
        return json.loads(self.stdout)

    @property
    def text(self):
        """The output without its wrapping."""
        return " ".join(self.stdout.split())


def qkdcert(*arguments):
    """Run the command in this process."""
    stdout, stderr = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(stdout), contextlib.redirect_stderr(stderr):
        status = main([str(argument) for argument in arguments])
    return Outcome(status, stdout.getvalue(), stderr.getvalue())
