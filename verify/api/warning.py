"""Making sure that a caller who reads only the key length still meets the warnings."""

import warnings

from qkdcert.records import QkdcertWarning

from ..checker.statements import Statement


def warn_of(found: Statement) -> None:
    for concern in found.concerns:
        warnings.warn(concern.text, QkdcertWarning, stacklevel=3)
