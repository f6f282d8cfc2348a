"""The analyses for entangled pairs and single photons in ball arithmetic."""

from .assumptions import assumptions
from .length import stages

__all__ = ["assumptions", "stages"]
