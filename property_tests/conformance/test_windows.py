"""What is done on Windows, with stand-ins for Windows itself."""

import ctypes
import shlex
import subprocess
import sys
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qkdcert.records import InputError
from qkdcert.verify.conformance import conform
from qkdcert.verify.conformance.asking import command_lines, windows_jobs
from support import examples
from support.adapters import program


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(command_lines, "WINDOWS", True)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (r"C:\tools\rate.exe  .\in\x.txt", [r"C:\tools\rate.exe", r".\in\x.txt"]),
        (
            r'"C:\Program Files\a.exe" \\host\share\ ',
            [r"C:\Program Files\a.exe", "\\\\host\\share\\"],
        ),
        (r"C:\O'Brien\a.exe 'C:\my dir\' ''", [r"C:\O'Brien\a.exe", "C:\\my dir\\", ""]),
        (r'a --in="C:\my dir\\" ""', ["a", "--in=C:\\my dir\\", ""]),
        (r'a x\\\"y "say ""no""" ^b', ["a", r"x\"y", 'say "no"', "^b"]),
    ],
)
def test_a_command_keeps_its_backslashes(windows, command, words):
    assert command_lines.words(command) == words


@pytest.mark.parametrize("command", ['a "b', r'a "b\"', " \t"])
def test_an_open_quote_or_an_empty_command_is_refused(windows, command):
    with pytest.raises(InputError, match="with every quote closed"):
        command_lines.words(command)


@examples(100)
@given(st.lists(st.text('a \t\\"', max_size=6), min_size=1, max_size=4))
def test_splitting_undoes_what_subprocess_writes_for_windows(words):
    assert list(command_lines._windows_words(subprocess.list2cmdline(words))) == words


def test_the_program_gets_the_path_and_the_report_names_it(windows, tmp_path):
    command = program(tmp_path, r"assert sys.argv[1:] == ['C:\\new\\table']; reply()")
    line = subprocess.list2cmdline(command) + r" C:\new\table"
    report = conform(command=line, only="entropy")
    assert (report.passed, report.implementation) == (True, line)


def test_commands_to_paste_are_for_powershell(windows):
    piped = command_lines.piped('{"x": 1}', [r"C:\my dir\$a.exe", r"in\x", "O'Brien’s"])
    assert piped == r"""echo '{"x": 1}' | & 'C:\my dir\$a.exe' in\x 'O''Brien’’s'"""
    assert command_lines.python_running("f('a')") == "python -c 'f(''a'')'"


@pytest.mark.skipif(sys.platform == "win32", reason="needs sh")
@pytest.mark.parametrize("text", ["plain", "it's", 'say "no"', "'\""])
def test_python_code_to_paste_keeps_its_quotes_in_sh(text):
    *_, code = shlex.split(command_lines.python_running(repr(["a", text])))
    assert eval(code) == ["a", text]


JOB, PROCESS = 2**40 + 4, 2**40 + 8


@pytest.fixture
def system(monkeypatch):
    """Notes each call. The one that is named `failing` fails."""
    state = SimpleNamespace(calls=[], failing=None)

    def plain(argument):
        """What the function would get. ctypes cuts an integer to 32 bits."""
        if isinstance(argument, int):
            return argument % 2**32
        return getattr(argument, "value", None) or bytes(getattr(argument, "_obj", b""))

    class Library:
        def __init__(self, name, use_last_error):
            self.name = name

        def __getattr__(self, name):
            assert self.name == ("ntdll" if name.startswith("Nt") else "kernel32")

            def function(*arguments):
                state.calls.append((name, *map(plain, arguments)))
                if name == "NtResumeProcess":
                    return -(name == state.failing)
                result = {"CreateJobObjectW": JOB, "OpenProcess": PROCESS}.get(name, 1)
                return function.restype(result * (name != state.failing)).value

            return function

    def start(arguments, creationflags, **pipes):
        state.calls.append(("start", creationflags))
        if state.failing == "start":
            raise OSError(2, "start failed")
        notes = {name: lambda name=name: state.calls.append((name,)) for name in ("kill", "wait")}
        return SimpleNamespace(pid=77, **notes)

    monkeypatch.setattr(ctypes, "WinDLL", Library, raising=False)
    monkeypatch.setattr(ctypes, "get_last_error", lambda: 5, raising=False)
    monkeypatch.setattr(subprocess, "Popen", start)
    return state


@pytest.mark.skipif(sys.maxsize < 2**32, reason="has the layout for 64 bits")
def test_a_program_is_in_a_job_that_dies_with_its_handle_before_it_runs(system):
    job = windows_jobs.Job(["rate.exe"])
    # 144 bytes, with JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE after two 8-byte limits.
    limits = bytes(16) + (0x2000).to_bytes(4, sys.byteorder) + bytes(124)
    assert system.calls == [
        ("CreateJobObjectW", b"", b""),
        ("SetInformationJobObject", JOB, 9, limits, 144),
        ("start", 0x204),
        ("OpenProcess", 0x901, 0, 77),
        ("AssignProcessToJobObject", JOB, PROCESS),
        ("NtResumeProcess", PROCESS),
        ("CloseHandle", PROCESS),
    ]
    job.kill()
    assert system.calls[7:] == [("kill",), ("wait",), ("CloseHandle", JOB)]


@pytest.mark.parametrize(
    "failing",
    [
        "SetInformationJobObject",
        "start",
        "OpenProcess",
        "AssignProcessToJobObject",
        "NtResumeProcess",
    ],
)
def test_a_failed_step_is_named_and_leaves_no_suspended_process(system, failing):
    system.failing = failing
    with pytest.raises(OSError, match=f"{failing} failed"):
        windows_jobs.Job(["rate.exe"])
    assert system.calls[-1] == ("CloseHandle", JOB)
    assert (("kill",) in system.calls) == (failing not in ("SetInformationJobObject", "start"))
