"""The audit of a run: its failure budget, its ledger of bits, findings and sensitivity."""

from typing import TYPE_CHECKING

from ..forwarding import forwarding
from .entries import Audit, Finding

if TYPE_CHECKING:
    from ..api.auditing import audit

__all__ = ["Audit", "Finding", "audit"]
__getattr__, __dir__ = forwarding(__name__)
