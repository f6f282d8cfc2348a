"""Making sure that a caller who reads only the key length still meets the warnings."""

import warnings
from collections.abc import Iterable

from qkdcert.records import QkdcertWarning


def warn_of(texts: Iterable[str]) -> None:
    """Each text once, at the line that called the public function."""
    for text in dict.fromkeys(texts):
        warnings.warn(text, QkdcertWarning, stacklevel=3)
