"""Finding witnesses and judging claims. Nothing here is trusted: `check` derives it all again.

`diagnose` looks the analysis up, so it lives in `api`. It is forwarded from here on first use.
"""

from typing import TYPE_CHECKING

from .certificates import Certificate

if TYPE_CHECKING:
    from ..api.certifying import certify, diagnose, survey

__all__ = ["Certificate", "certify", "diagnose", "survey"]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ..api import certifying

    return getattr(certifying, name)
