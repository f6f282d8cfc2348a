"""A process tree on Windows, as a job object.

A process's children join its job, and Windows ends them all when the job's last handle closes,
which it does at the latest with this process.
"""

import ctypes
import subprocess
from collections.abc import Sequence
from contextlib import ExitStack
from ctypes import c_int32, c_int64, c_size_t, c_uint32, c_uint64, c_void_p

_CREATE_SUSPENDED, _CREATE_NEW_PROCESS_GROUP = 0x4, 0x200
_PROCESS_TERMINATE, _PROCESS_SET_QUOTA, _PROCESS_SUSPEND_RESUME = 0x1, 0x100, 0x800
_EXTENDED_LIMIT_INFORMATION = 9
_KILL_ON_JOB_CLOSE = 0x2000


class _BasicLimits(ctypes.Structure):
    """JOBOBJECT_BASIC_LIMIT_INFORMATION."""

    _fields_ = (
        ("time_limits", c_int64 * 2),
        ("flags", c_uint32),
        ("working_set_sizes", c_size_t * 2),
        ("active_process_limit", c_uint32),
        ("affinity", c_size_t),
        ("priority_and_scheduling", c_uint32 * 2),
    )


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION."""

    _fields_ = (("basic", _BasicLimits), ("io_counters", c_uint64 * 6), ("memory", c_size_t * 4))


class Job:
    def __init__(self, arguments: Sequence[str]) -> None:
        with ExitStack() as undo:
            job = _handle("CreateJobObjectW", None, None)
            undo.callback(_call, "CloseHandle", job)
            limits = _Limits(_BasicLimits(flags=_KILL_ON_JOB_CLOSE))
            kind, size = _EXTENDED_LIMIT_INFORMATION, ctypes.sizeof(limits)
            _call("SetInformationJobObject", job, kind, ctypes.byref(limits), size)
            # Suspended, it can start nothing before it is in the job. A venv's python.exe would.
            flags, pipe = _CREATE_SUSPENDED | _CREATE_NEW_PROCESS_GROUP, subprocess.PIPE
            self.process = subprocess.Popen(
                arguments, bufsize=0, stdin=pipe, stdout=pipe, stderr=pipe, creationflags=flags
            )
            undo.callback(self.process.wait)
            undo.callback(self.process.kill)
            _resume_in(job, self.process.pid)
            self._undo = undo.pop_all()

    def kill(self) -> None:
        self._undo.close()


def _resume_in(job: c_void_p, process_id: int) -> None:
    rights = _PROCESS_TERMINATE | _PROCESS_SET_QUOTA | _PROCESS_SUSPEND_RESUME
    process = _handle("OpenProcess", rights, False, process_id)
    try:
        _call("AssignProcessToJobObject", job, process)
        # ResumeThread would need the thread's handle, which subprocess has closed.
        if _library("ntdll").NtResumeProcess(process) < 0:
            raise OSError(None, "NtResumeProcess failed")
    finally:
        _call("CloseHandle", process)


def _handle(name: str, *arguments: object) -> c_void_p:
    """Wrapped, as ctypes would cut a plain integer to 32 bits."""
    return c_void_p(_call(name, *arguments, returns=c_void_p))


def _call(name: str, *arguments: object, returns: type = c_int32) -> int:
    """A function of kernel32 that returns 0 or NULL when it fails."""
    function = getattr(_library("kernel32"), name)
    function.restype = returns
    if not (result := function(*arguments)):
        raise OSError(None, f"{name} failed with Windows error {vars(ctypes)['get_last_error']()}")
    return int(result)


def _library(name: str) -> ctypes.CDLL:
    # Only on Windows does ctypes have this name, and get_last_error.
    library: ctypes.CDLL = vars(ctypes)["WinDLL"](name, use_last_error=True)
    return library
