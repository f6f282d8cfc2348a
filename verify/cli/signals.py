"""Requests to end a command that has child processes, or work to save."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

# A cancelled job, a closed terminal, and Ctrl-Break on Windows.
_REQUESTS = ("SIGTERM", "SIGHUP", "SIGBREAK")


@contextmanager
def ending_in_order() -> Iterator[None]:
    """Treat each request as Ctrl-C. One that is ignored, as under nohup, stays ignored."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name) for name in _REQUESTS if hasattr(signal, name)):
                if signal.getsignal(number) == signal.SIG_DFL:
                    signal.signal(number, signal.default_int_handler)
                    stack.callback(signal.signal, number, signal.SIG_DFL)
        yield
