"""A pseudo-terminal, and what a screen would show of its output."""

import os
import select

import pytest


class Terminal:
    def __init__(self, columns=80):
        termios = pytest.importorskip("termios")
        self._screen_end, program_end = os.openpty()
        termios.tcsetwinsize(program_end, (24, columns))
        self.stream = open(program_end, "w", buffering=1, encoding="utf-8")  # noqa: SIM115
        self._received = b""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stream.close()
        os.close(self._screen_end)

    @property
    def sent(self):
        """All that was written so far. A mark follows it, so that none is still on its way."""
        os.write(self.stream.fileno(), b"\0")
        while b"\0" not in self._received:
            assert select.select([self._screen_end], [], [], 30)[0], "the mark did not arrive"
            self._received += os.read(self._screen_end, 1 << 16)
        self._received = self._received.replace(b"\0", b"")
        return self._received.decode()

    @property
    def screen(self):
        """The rows, after each carriage return has let later text cover earlier text."""
        rows = []
        for row in self.sent.split("\n"):
            shown = ""
            for piece in row.split("\r"):
                shown = piece + shown[len(piece) :]
            rows.append(shown.rstrip())
        return "\n".join(rows)
