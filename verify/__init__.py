"""Certificates, audits, cross-checks, studies, conformance tests and proofs.

Names are imported on first use, so that `check` loads no solver. __init__.pyi has their types.
"""

import sys

from .forwarding import MovedModules, forwarding

__all__ = ["audit", "certify", "check", "check_all", "compare", "conform", "cross_check"]
__all__ += ["optimize", "prove", "reproduce", "sweep", "trials"]
__getattr__, __dir__ = forwarding(__name__)
sys.meta_path.append(MovedModules())
