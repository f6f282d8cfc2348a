"""One line on a terminal's standard error that says what a slow command is doing.

A thread draws it, so the time runs on during a long computation. It is erased before anything else
is printed, and at the end.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast

QUIET_SECONDS, TICK_SECONDS = 2.0, 0.25
# The terminal itself writes ^C after the line.
_ECHO = 2


class Line:
    def __init__(self, terminal: TextIO, clock: Callable[[], float] = time.monotonic) -> None:
        self._terminal, self._clock, self._start = terminal, clock, clock()
        self._worker, self._lock = threading.get_ident(), threading.RLock()
        self._drawn, self._is_free = 0, True

    def tick(self) -> None:
        if (seconds := self._clock() - self._start) < QUIET_SECONDS or self._is_in_background():
            return
        from .activities import status

        text = status(sys._current_frames()[self._worker], seconds)[: self._room()]
        with self._lock:
            if self._is_free:
                self._show(f"\r{text:<{min(self._drawn, self._room())}}")
                self._drawn = len(text)

    def erase(self) -> None:
        with self._lock:
            if self._drawn:
                self._show(f"\r{' ' * (min(self._drawn, self._room()) + _ECHO)}\r")
                self._drawn = 0

    def give_way(self, stream: TextIO, text: str) -> int:
        """Write other text. The line stays away while that has left a row unfinished."""
        with self._lock:
            self.erase()
            if text and stream.isatty():
                self._is_free = text.endswith("\n")
            return stream.write(text)

    def _show(self, text: str) -> None:
        # A terminal that has gone away must not cost the result.
        with suppress(OSError):
            os.write(self._terminal.fileno(), text.encode("ascii", "replace"))

    def _room(self) -> int:
        """A line that wraps could not be erased."""
        try:
            columns = os.get_terminal_size(self._terminal.fileno()).columns
        except OSError:
            columns = 0
        return max(0, (columns or 80) - _ECHO - 1)

    def _is_in_background(self) -> bool:
        try:
            return os.tcgetpgrp(self._terminal.fileno()) != os.getpgrp()
        except (AttributeError, OSError):
            # Windows, or a terminal that does not control this process.
            return False


class _Sharing:
    """A stream that shares the screen with the line."""

    def __init__(self, stream: TextIO, line: Line) -> None:
        self._stream, self._line = stream, line

    def write(self, text: str) -> int:
        return self._line.give_way(self._stream, text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def showing(line: Line) -> Iterator[None]:
    done = threading.Event()

    def keep_drawing() -> None:
        while not done.wait(TICK_SECONDS):
            line.tick()

    drawer = threading.Thread(target=keep_drawing, name="progress", daemon=True)
    with ExitStack() as stack:
        stack.enter_context(redirect_stdout(cast(TextIO, _Sharing(sys.stdout, line))))
        stack.enter_context(redirect_stderr(cast(TextIO, _Sharing(sys.stderr, line))))
        stack.callback(line.erase)
        drawer.start()
        stack.callback(drawer.join)
        stack.callback(done.set)
        yield
