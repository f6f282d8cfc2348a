from . import numerics, records, reference, verify
from .numerics import key_length, key_lengths
from .records import (
    InputError,
    PrecisionError,
    QkdcertError,
    QkdcertWarning,
    load_run,
    run_from_dict,
    save_run,
    with_changes,
)
from .verify import audit, certify, check, compare, conform, cross_check, optimize, sweep, trials

__version__: str
__all__ = [
    "InputError",
    "PrecisionError",
    "QkdcertError",
    "QkdcertWarning",
    "audit",
    "certify",
    "check",
    "compare",
    "conform",
    "cross_check",
    "key_length",
    "key_lengths",
    "load_run",
    "numerics",
    "optimize",
    "records",
    "reference",
    "run_from_dict",
    "save_run",
    "sweep",
    "trials",
    "verify",
    "with_changes",
]
