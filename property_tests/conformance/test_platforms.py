"""What other software lays down: JUnit's schema, POSIX signals, and hypothesis's storage."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import xmlschema
from hypothesis.configuration import storage_directory

from qkdcert.verify.cli.signals import ending_in_order
from qkdcert.verify.conformance import conform
from qkdcert.verify.conformance.verdicts.report_files import as_junit
from support.adapters import program, python_file
from support.junit import valid_suite
from support.processes import assert_ends, wait_until

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def test_junit_with_every_kind_of_case_is_valid():
    def entropy(x):
        if x == 0.25:
            raise ValueError("\x00 <&>")
        return 0.9

    text = as_junit(conform({"binary_entropy": entropy}, only=["entropy", "serfling"]))
    tags = {child.tag for case in valid_suite(text) for child in case}
    assert tags == {"skipped", "error", "failure", "system-out"}
    with pytest.raises(xmlschema.XMLSchemaValidationError, match="'skipped' attribute not allowed"):
        valid_suite(text.replace("<testsuites", '<testsuites skipped="0"'))
    assert valid_suite(as_junit(conform({}, only="entropy"))).get("errors") == "1"


def stuck(folder):
    """A program that starts another, notes both process ids, and then reads no more."""
    body = f"""
        other = __import__("subprocess").Popen(["sleep", "1000"])
        for name, pid in (("child", os.getpid()), ("grandchild", other.pid)):
            with open({str(folder)!r} + "/" + name, "w") as record:
                record.write(str(pid))
        time.sleep(1000)
    """
    return program(folder, body)


def signalled(arguments, number, folder):
    """The exit status, once the signal has gone to the whole group, as a terminal's does."""
    with subprocess.Popen(
        [sys.executable, *arguments],
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=lambda: number == signal.SIGKILL or signal.signal(number, signal.SIG_DFL),
    ) as job:
        record = folder / "grandchild"
        try:
            wait_until(lambda: record.exists() and record.read_text())
        finally:
            os.killpg(job.pid, number)
    assert_ends(folder / "child")
    assert_ends(record)
    return job.returncode


@posix
def test_a_hang_up_interrupts_the_command_and_leaves_no_process(tmp_path):
    command = subprocess.list2cmdline(stuck(tmp_path))
    arguments = ["-m", "qkdcert.verify.cli", "conform", "--command", command]
    assert signalled(arguments, signal.SIGHUP, tmp_path) == 130


@posix
@pytest.mark.parametrize("name", ["SIGHUP", "SIGKILL"])
def test_no_process_outlives_a_python_caller_that_is_killed(tmp_path, name):
    code = f"from qkdcert.verify.conformance import conform; conform(command={stuck(tmp_path)})"
    number = getattr(signal, name)
    assert signalled(["-c", code], number, tmp_path) == -number


@pytest.mark.skipif(not Path("/proc/thread-self/children").exists(), reason="needs Linux's /proc")
def test_no_guard_or_pipe_is_left_after_a_run_or_a_failed_start(tmp_path):
    def held():
        return Path("/proc/thread-self/children").read_text(), len(os.listdir("/proc/self/fd"))

    time.sleep(0.1)  # The threads of earlier tests close their pipes.
    children, descriptors = held()
    conform(command=program(tmp_path, "sys.exit() if x == 0.25 else reply()"), only="entropy")
    with pytest.raises(ValueError, match="cannot run"):
        conform(command=[tmp_path / "absent"])
    assert held()[0] == children
    wait_until(lambda: held()[1] <= descriptors)


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_request_to_end_is_an_interruption_unless_it_was_ignored(name):
    number = getattr(signal, name)
    before = signal.signal(number, signal.SIG_DFL)
    try:
        with pytest.raises(KeyboardInterrupt), ending_in_order():
            signal.raise_signal(number)
        assert signal.signal(number, signal.SIG_IGN) == signal.SIG_DFL
        with ending_in_order():
            assert signal.getsignal(number) == signal.SIG_IGN
    finally:
        signal.signal(number, before)


def test_a_search_from_python_leaves_no_file(tmp_path):
    """In a new process, as hypothesis caches the constants of each local module only once."""
    python_file(tmp_path, "binary_entropy = entropy")
    code = "import mine; from qkdcert.verify.conformance import conform; "
    code += "assert conform('mine.py', only='entropy', search=30).searched['binary_entropy']"
    environment = {k: v for k, v in os.environ.items() if not k.startswith("HYPOTHESIS")}
    environment["TMPDIR"] = str(tmp_path)
    code = f"import sys; sys.dont_write_bytecode = True; {code}"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, check=True)
    assert os.listdir(tmp_path) == ["mine.py"]


def test_a_search_gives_hypothesis_its_own_folder_back():
    def folder():
        found = storage_directory()
        return getattr(found, "path", found)

    before, during = folder(), set()
    conform({"binary_entropy": lambda x: during.add(folder()) or 1.0}, only="entropy", search=5)
    assert folder() == before
    assert [each.exists() for each in during - {before}] == [False] * max(1, len(during) - 1)
