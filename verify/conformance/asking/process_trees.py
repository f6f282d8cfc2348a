"""A process with all that it starts. They end when told to, and when this process ends.

No signal handler is involved, so that holds in any thread, and after SIGKILL too.
"""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Protocol

# Its input ends when the last holder of the pipe has gone.
_GUARD = 'read group && { read nothing; kill -s KILL -- "-$group"; }'


class Tree(Protocol):
    process: subprocess.Popen[bytes]
    """The first process, with unbuffered pipes to its three streams."""

    def kill(self) -> None: ...


if sys.platform == "win32":
    from .windows_jobs import Job

    def start_tree(arguments: Sequence[str]) -> Tree:
        return Job(arguments)

else:

    def start_tree(arguments: Sequence[str]) -> Tree:
        return _Group(arguments)

    class _Group:
        """A process group, and a guard in a session of its own, which a hang-up does not reach."""

        def __init__(self, arguments: Sequence[str]) -> None:
            pipe, null = subprocess.PIPE, subprocess.DEVNULL
            self._guard = subprocess.Popen(
                _GUARD, shell=True, stdin=pipe, stdout=null, stderr=null, start_new_session=True
            )
            assert self._guard.stdin is not None
            try:
                self.process = subprocess.Popen(
                    arguments,
                    bufsize=0,
                    stdin=pipe,
                    stdout=pipe,
                    stderr=pipe,
                    start_new_session=True,
                )
            except BaseException:
                self._dismiss_guard()
                raise
            os.write(self._guard.stdin.fileno(), b"%d\n" % self.process.pid)

        def kill(self) -> None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.kill()
            self._dismiss_guard()
            self.process.wait()

        def _dismiss_guard(self) -> None:
            with self._guard:
                self._guard.kill()
