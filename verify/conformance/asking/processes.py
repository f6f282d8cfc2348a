"""A child process that is spoken to in lines, and that cannot block or flood its parent."""

import queue
import subprocess
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import IO

from ..verdicts.judging import CRASH, GARBAGE, TIME_OUT
from .process_trees import start_tree

MAX_LINE_BYTES = 2**18
_KEPT_ERROR_BYTES = 300
_POLL_SECONDS = 0.05
_PARTING_SECONDS = 0.5


class NoLine(Exception):
    """The child gave no line, and is of no further use."""

    def __init__(self, failure: str, detail: str) -> None:
        super().__init__(detail)
        self.failure = failure


class Child:
    """Each pipe has a thread, which closes it: a stray grandchild may hold the other end."""

    def __init__(self, arguments: Sequence[str]) -> None:
        self._tree = start_tree(arguments)
        self._process = process = self._tree.process
        self._requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._chunks: queue.Queue[bytes] = queue.Queue(maxsize=4)
        self._pending = self._errors = b""
        self._stopped = False
        jobs = {self._write: process.stdin, self._read: process.stdout, self._drain: process.stderr}
        self._threads = [
            threading.Thread(target=job, args=[jobs[job]], daemon=True) for job in jobs
        ]
        for thread in self._threads:
            thread.start()

    def send(self, line: str) -> None:
        self._requests.put(line.encode() + b"\n")

    def receive(self, seconds: float) -> str:
        """The next line that is not blank. Raises NoLine."""
        deadline, ended = time.monotonic() + seconds, False
        while True:
            self._pending = self._pending.lstrip()
            line, newline, rest = self._pending.partition(b"\n")
            if len(line) > MAX_LINE_BYTES:
                raise NoLine(GARBAGE, f"a line of over {MAX_LINE_BYTES} bytes")
            if newline or (ended and line):
                self._pending = rest
                return line.decode("utf-8-sig", "replace")
            if ended:
                raise NoLine(CRASH, self._last_words())
            if time.monotonic() > deadline:
                raise NoLine(TIME_OUT, f"no answer in {seconds:.3g} s")
            exited = self._process.poll() is not None
            try:
                chunk = self._chunks.get(timeout=_PARTING_SECONDS if exited else _POLL_SECONDS)
            except queue.Empty:
                ended = exited
            else:
                self._pending, ended = self._pending + chunk, not chunk

    def stop(self, *, gently: bool = False) -> None:
        """End the child and all that it started. Gently, it first gets to see its input end."""
        self._requests.put(b"")
        try:
            if gently:
                self._wait()
        finally:
            self._stopped = True
            self._tree.kill()

    def _wait(self) -> int | None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_PARTING_SECONDS)
        return self._process.returncode

    def _last_words(self) -> str:
        status = self._wait()
        self._threads[-1].join(_POLL_SECONDS)
        if status is None:
            what = "closed its output"
        else:
            what = f"exited with status {status}" if status >= 0 else f"died of signal {-status}"
        said = self._errors.decode(errors="replace").strip().splitlines()
        return f"the program {what}" + (f"; it last wrote: {said[-1]}" if said else "")

    def _write(self, stream: IO[bytes]) -> None:
        # If the child has gone, `receive` says so.
        with suppress(OSError), stream:
            while data := self._requests.get():
                while data:
                    data = data[stream.write(data) :]

    def _read(self, stream: IO[bytes]) -> None:
        with stream:
            chunk = stream.read(2**16)
            while not self._stopped:
                with suppress(queue.Full):
                    self._chunks.put(chunk, timeout=_POLL_SECONDS)
                    if not chunk:
                        return
                    chunk = stream.read(2**16)

    def _drain(self, stream: IO[bytes]) -> None:
        with stream:
            while not self._stopped and (chunk := stream.read(2**16)):
                self._errors = (self._errors + chunk)[-_KEPT_ERROR_BYTES:]
