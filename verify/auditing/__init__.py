"""The audit of a run: its failure budget, its ledger of bits, findings and sensitivity."""

from .entries import Audit, Finding

__all__ = ["Audit", "Finding"]
