"""The analyses for entangled pairs of Tomamichel and Leverrier and of Lim et al., in float64."""

from .length import key_length
from .limits import asymptotic_rate

__all__ = ["asymptotic_rate", "key_length"]
