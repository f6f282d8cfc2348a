"""Comparing the two implementations."""

from .comparison import Comparison, CrossCheck

__all__ = ["Comparison", "CrossCheck"]
