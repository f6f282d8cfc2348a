"""The active decoy-state analyses in ball arithmetic."""

from .assumptions import assumptions
from .length import stages

__all__ = ["assumptions", "stages"]
