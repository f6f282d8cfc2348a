"""The passive analysis in ball arithmetic. Part of the trusted core."""

from .assumptions import assumptions
from .length import stages

__all__ = ["assumptions", "stages"]
