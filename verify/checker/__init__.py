"""The trusted core: it derives a certificate again with Arb and exact rationals, and no solver."""

from ..forwarding import forwarding

__all__ = ["Certificate", "CheckResult", "Enclosure", "check"]
__getattr__, __dir__ = forwarding(__name__)
