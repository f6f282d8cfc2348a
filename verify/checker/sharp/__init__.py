"""The sharp passive analysis, in ball arithmetic."""

from .assumptions import assumptions
from .length import stages

__all__ = ["assumptions", "stages"]
