"""Comparing the two implementations."""

from typing import TYPE_CHECKING

from ..forwarding import forwarding
from .comparison import Comparison, CrossCheck

if TYPE_CHECKING:
    from ..api.crosscheck import cross_check
    from ..released.first_release import compare

__all__ = ["Comparison", "CrossCheck", "compare", "cross_check"]
__getattr__, __dir__ = forwarding(__name__)
