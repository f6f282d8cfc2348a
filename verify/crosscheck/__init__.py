"""Comparing the two implementations."""

from .comparison import Comparison, CrossCheck, compare, cross_check

__all__ = ["Comparison", "CrossCheck", "compare", "cross_check"]
