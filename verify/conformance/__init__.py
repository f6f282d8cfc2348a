"""Test vectors and the testing of other implementations."""

from .conforming import assert_conforms, conform
from .vector_files import load_vectors

__all__ = ["assert_conforms", "conform", "load_vectors"]
