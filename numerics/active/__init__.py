"""The active decoy-state analyses of Lim et al. and Rusca et al., in float64."""

from .channel import expected_counts
from .length import key_length
from .limits import asymptotic_rate

__all__ = ["asymptotic_rate", "expected_counts", "key_length"]
