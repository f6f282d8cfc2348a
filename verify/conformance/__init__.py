"""Test vectors and the testing of other implementations."""

from typing import TYPE_CHECKING

from ..forwarding import forwarding
from .vectors.files import load_vectors

if TYPE_CHECKING:
    from ..api.conformance import assert_conforms, conform
    from .physics.checking import assert_physics, check_physics

__all__ = ["assert_conforms", "assert_physics", "check_physics", "conform", "load_vectors"]
__getattr__, __dir__ = forwarding(__name__)
