"""The key lengths of many variants of one run, computed in arrays."""

from .evaluation import key_lengths
from .result import KeyLengths

__all__ = ["KeyLengths", "key_lengths"]
