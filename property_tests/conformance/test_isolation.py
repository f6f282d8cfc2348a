"""Whatever an implementation does on one vector, the other results stay."""

import shlex
import subprocess
import sys

import pytest

from qkdcert.verify.conformance import conform, load_vectors
from qkdcert.verify.conformance.asking import implementations
from qkdcert.verify.conformance.asking.processes import NoLine
from support import qkdcert
from support.adapters import not_right, program, python_file
from support.processes import assert_ends, wait_until

HANG = "time.sleep(1000)"
# Leaves a grandchild that holds the pipes, and notes its process id.
SPAWN = "open({!r}, 'w').write(str(__import__('subprocess').Popen(['sleep', '1000']).pid))"


def assert_one_failure(report, failure):
    failed = [(answer.vector.inputs, answer.reply.failure) for answer in not_right(report)]
    assert failed == [({"x": 0.25}, failure)]
    assert report.counts["right"] == 12
    assert not report.passed


@pytest.mark.parametrize(
    ("action", "failure"),
    [
        ("1 / 0", "crash"),
        ("sys.exit(0)", "crash"),
        ("os._exit(0)", "crash"),
        ("os.kill(os.getpid(), 9)", "crash"),
        ("input()", "crash"),
        ("raise KeyboardInterrupt", "crash"),
        (HANG, "time-out"),
    ],
)
def test_python_code_that_misbehaves_loses_one_result(tmp_path, action, failure):
    body = f"""
        import os, sys, time
        def binary_entropy(x):
            if x == 0.25:
                {action}
            return entropy(x)
    """
    assert_one_failure(conform(python_file(tmp_path, body), timeout=2), failure)


def test_python_code_may_print_read_and_import_its_neighbours(tmp_path):
    python_file(tmp_path, "", "reports.py")
    body = """
        import os, sys, reports
        print("loading")
        def binary_entropy(number):
            assert type(number) is float and sys.stdin.read() == ""
            os.write(1, b"noise" * 50000)
            return reports.entropy(number)
        if __name__ == "__main__":
            sys.exit(1)
    """
    assert conform(python_file(tmp_path, body, "my code-2.py")).counts["right"] == 13


@pytest.mark.parametrize(
    ("action", "failure"),
    [
        ("sys.exit(3)", "crash"),
        ("reply(error='no')", "crash"),
        (f"os.close(1); {HANG}", "crash"),
        (HANG, "time-out"),
        ("while True: print(flush=True); time.sleep(0.01)", "time-out"),
        ("print('one\\ntwo\\nthree', flush=True)", "garbage"),
        ("os.write(1, b'\\xff\\xfe\\n')", "garbage"),
        ("print('[' * 10000, flush=True)", "garbage"),
        ("while True: print('x' * 10000, end='')", "garbage"),
        ("reply(id='other', answer=1)", "garbage"),
        ("reply(answer=[1])", "garbage"),
        ("reply(answer='1e999999999')", "garbage"),
        ("reply(value=1)", "garbage"),
        ("reply(answer=None)", "nan"),
        ("""print('{"id": "%s", "answer": -nan}' % request["id"], flush=True)""", "nan"),
    ],
)
def test_a_program_that_misbehaves_loses_one_result(tmp_path, action, failure):
    command = program(tmp_path, f"if x == 0.25:\n    {action}\nelse:\n    reply()")
    assert_one_failure(conform(command=command, timeout=2), failure)


def test_a_crash_that_would_not_recur_is_still_a_failure(tmp_path):
    command = program(tmp_path, "sys.exit('tired') if count == 9 else reply()")
    (failed,) = not_right(conform(command=command, only="entropy"))
    assert failed.reply.detail == "the program exited with status 1; it last wrote: tired"


def test_a_command_is_split_without_a_shell(tmp_path):
    command = program(tmp_path, "assert sys.argv[1:] == ['$HOME', ';', 'a b']; reply()")
    assert qkdcert("conform", "--command", shlex.join(command) + " $HOME ; 'a b'").status == 0


def test_a_grandchild_neither_hides_a_crash_nor_outlives_it(tmp_path):
    record = tmp_path / "pid"
    body = f"if x == 0.25:\n    {SPAWN.format(str(record))}\n    os._exit(1)\nreply()"
    assert_one_failure(conform(command=program(tmp_path, body)), "crash")
    assert_ends(record)


def test_a_cancelled_job_leaves_no_process(tmp_path):
    record = tmp_path / "pid"
    command = shlex.join(program(tmp_path, f"{SPAWN.format(str(record))}; {HANG}"))
    arguments = [sys.executable, "-m", "qkdcert.verify.cli", "conform", "--command", command]
    with subprocess.Popen(arguments, stderr=subprocess.DEVNULL) as job:
        wait_until(lambda: record.exists() and record.read_text())
        job.terminate()
    assert_ends(record)


@pytest.fixture
def simulated(monkeypatch):
    """Runs a program that hangs on the chosen requests, and adds up the waits without waiting."""

    def run(hangs):
        waits, truths = [], {each.request: each for each in load_vectors().vectors}

        class Simulated:
            def __init__(self, arguments):
                self.send = lambda line: setattr(self, "vector", truths[line])
                self.stop = lambda gently: None

            def receive(self, seconds):
                if hangs(self.vector):
                    waits.append(seconds)
                    raise NoLine("time-out", "no answer")
                return f'{{"id": "{self.vector.id}", "answer": "{self.vector.lower}"}}'

        monkeypatch.setattr(implementations, "Child", Simulated)
        return conform(command="simulated"), sum(waits)

    return run


def test_a_program_that_hangs_on_everything_costs_two_minutes_at_most(simulated):
    report, waited = simulated(lambda vector: True)
    assert report.counts["failed"] == len(report.answers)
    assert waited < 120


def test_a_run_of_hangs_loses_no_later_result(simulated):
    def hangs(vector):
        return vector.function == "kato_lower" or 0 < vector.inputs.get("x", 0) < 0.3

    report, waited = simulated(hangs)
    assert all(a.verdict == ("failed" if hangs(a.vector) else "right") for a in report.answers)
    assert waited < report.counts["failed"] * 10 / 2, "half of a full time-out for each"
