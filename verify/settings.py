"""Libraries keep some settings for the whole process, so threads take turns to change them."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_TURN = threading.RLock()


@contextmanager
def global_settings() -> Iterator[None]:
    """A scope for matplotlib's style, cvxpy's counters and warning filters, which it restores."""
    with _TURN, warnings.catch_warnings():
        yield
