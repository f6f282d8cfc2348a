"""The sharp passive analysis, in ball arithmetic."""

from .assumptions import assumptions
from .length import explanation, stages

__all__ = ["assumptions", "explanation", "stages"]
