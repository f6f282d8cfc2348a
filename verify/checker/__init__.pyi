from ..api.checking import CheckResult, check
from ..certification import Certificate
from .derivation import Enclosure

__all__ = ["Certificate", "CheckResult", "Enclosure", "check"]
