"""Making sure that a caller who reads only the key length still meets the warnings."""

import sys
import warnings
from collections.abc import Iterable

from qkdcert.records import QkdcertWarning


def warn_of(texts: Iterable[str]) -> None:
    """Each text once, at the line that called the public function."""
    # A decorator such as `numpy_defaults` puts a frame of contextlib in between.
    level = 3 + (sys._getframe(2).f_globals.get("__name__") == "contextlib")
    for text in dict.fromkeys(texts):
        warnings.warn(text, QkdcertWarning, stacklevel=level)
