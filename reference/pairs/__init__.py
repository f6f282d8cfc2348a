"""The analyses for entangled pairs and single photons, at any precision."""

from .length import key_length
from .limits import asymptotic_rate

__all__ = ["asymptotic_rate", "key_length"]
