"""Finding witnesses and judging claims. Nothing here is trusted: `check` derives it all again."""

from .certifying import certify
from .diagnosis import diagnose

__all__ = ["certify", "diagnose"]
