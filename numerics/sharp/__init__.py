"""The sharp passive analysis, in float64. It is qkdcert's own, and has not been peer reviewed."""

from .length import asymptotic_rate, key_length
from .weights import with_weights

__all__ = ["asymptotic_rate", "key_length", "with_weights"]
