"""Exact derivations of the identities behind the formulas, tied to the code that evaluates them."""

from .catalogue import prove
from .statements import ProofReport, Statement

__all__ = ["ProofReport", "Statement", "prove"]
