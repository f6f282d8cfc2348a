"""The trusted core: it re-derives a certificate with Arb and exact rationals, and no solver."""

from .certificates import Certificate
from .checking import CheckResult, check
from .derivation import Enclosure

__all__ = ["Certificate", "CheckResult", "Enclosure", "check"]
