"""Finding witnesses and judging claims. Nothing here is trusted: `check` derives it all again."""

from typing import TYPE_CHECKING

from ..forwarding import forwarding
from .certificates import Certificate

if TYPE_CHECKING:
    from ..api.certifying import certify, diagnose, survey

__all__ = ["Certificate", "certify", "diagnose", "survey"]
__getattr__, __dir__ = forwarding(__name__)
