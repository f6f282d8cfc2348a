"""Cross-checks, certificates, proofs, studies, conformance tests and audits.

Each name is imported on first use: `check` must load no solver, and `--help` nothing at all.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api.conformance import conform
    from .auditing import audit
    from .certification import certify
    from .checker import check
    from .crosscheck import cross_check
    from .proofs import prove
    from .studies import optimize, reproduce, sweep

_HOMES = {
    "audit": "auditing",
    "certify": "certification",
    "check": "checker",
    "conform": "api.conformance",
    "cross_check": "crosscheck",
    "optimize": "studies",
    "prove": "proofs",
    "reproduce": "studies",
    "sweep": "studies",
}

__all__ = [
    "audit",
    "certify",
    "check",
    "conform",
    "cross_check",
    "optimize",
    "prove",
    "reproduce",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
