from .api.auditing import audit
from .api.certifying import certify
from .api.checking import check, check_all
from .api.comparing import compare
from .api.conformance import conform
from .api.crosscheck import cross_check
from .api.studies import optimize, reproduce, sweep, trials
from .proofs import prove

__all__ = [
    "audit",
    "certify",
    "check",
    "check_all",
    "compare",
    "conform",
    "cross_check",
    "optimize",
    "prove",
    "reproduce",
    "sweep",
    "trials",
]
