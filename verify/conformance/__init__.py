"""Test vectors and the testing of other implementations.

`conform` and `assert_conforms` look the analyses up, so they live in `api`. They are forwarded from
here on first use, and so are the physical checks.
"""

from typing import TYPE_CHECKING

from .vectors.files import load_vectors

if TYPE_CHECKING:
    from ..api.conformance import assert_conforms, conform
    from .physics.checking import assert_physics, check_physics

__all__ = ["assert_conforms", "assert_physics", "check_physics", "conform", "load_vectors"]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name.endswith("_physics"):
        from .physics import checking

        return getattr(checking, name)
    from ..api import conformance

    return getattr(conformance, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
