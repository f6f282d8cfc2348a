"""The sharp passive analysis at any precision. It is qkdcert's own, and not peer reviewed."""

from .length import key_length
from .limits import asymptotic_rate

__all__ = ["asymptotic_rate", "key_length"]
