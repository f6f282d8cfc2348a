"""Certificates, audits, cross-checks, studies, conformance tests and proofs.

Names are imported on first use, so that `check` loads no solver. __init__.pyi has their types.
"""

from importlib import import_module

_HOMES = {
    "audit": "api.auditing",
    "certify": "api.certifying",
    "check": "api.checking",
    "check_all": "api.checking",
    "compare": "api.comparing",
    "conform": "api.conformance",
    "cross_check": "api.crosscheck",
    "prove": "proofs",
} | dict.fromkeys(("optimize", "reproduce", "sweep", "trials"), "api.studies")
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
