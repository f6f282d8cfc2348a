"""The analyses in float64. Every number is an estimate, good to 1e-9 or refused."""

from . import active, pairs, passive, sharp
from .batch import KeyLengths, key_lengths
from .entropy import binary_entropy
from .kato import kato_lower, kato_parameters, kato_upper, reverse_kato_lower, reverse_kato_upper
from .sampling import serfling_deviation
from .single import asymptotic_rate, key_length

__all__ = [
    "KeyLengths",
    "active",
    "asymptotic_rate",
    "binary_entropy",
    "kato_lower",
    "kato_parameters",
    "kato_upper",
    "key_length",
    "key_lengths",
    "pairs",
    "passive",
    "reverse_kato_lower",
    "reverse_kato_upper",
    "serfling_deviation",
    "sharp",
]
