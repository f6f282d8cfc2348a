"""Numbers of numpy and mpmath, whatever the caller has set in those libraries.

Neither is imported: one that is not loaded has made no number, and nothing in it has been set.
"""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from typing import Any


@contextmanager
def numpy_defaults() -> Iterator[None]:
    """A scope, or a decorator, in which numpy underflows quietly and prints a float in full."""
    with ExitStack() as stack:
        # While another thread is importing numpy, it may lack its functions.
        if (numpy := sys.modules.get("numpy")) and hasattr(numpy, "printoptions"):
            stack.enter_context(numpy.errstate(all="warn", under="ignore"))
            if numpy.get_printoptions()["legacy"]:
                stack.enter_context(numpy.printoptions(legacy=False))
        yield


def is_mpf(value: object) -> bool:
    """gmpy2's and sympy's numbers have `_mpf_` too, but each has a precision of its own."""
    return hasattr(value, "_mpf_") and hasattr(value, "context")


def text_of(value: Any) -> str:
    """str(value), which for an mpf would have only as many digits as `mp.dps`."""
    if is_mpf(value):
        return _mpf_text(value._mpf_)
    with numpy_defaults():
        return str(value)


def _mpf_text(parts: tuple[int, int, int, int]) -> str:
    """The shortest decimal that gives this number at its own precision, or at a float's."""
    libmp, bits = sys.modules["mpmath"].libmp, max(parts[-1], sys.float_info.mant_dig)
    texts = [str(libmp.to_str(parts, libmp.prec_to_dps(bits) + more)) for more in range(4)]
    return next((x for x in texts if libmp.from_str(x, bits, "n") == parts), texts[-1])


def nearest_float(value: Any) -> float:
    """float(value), which for an mpf would go the way of `mp.rounding`."""
    if is_mpf(value):
        return float(sys.modules["mpmath"].libmp.to_float(value._mpf_, rnd="n"))
    return float(value)


def without_mpf(value: Any) -> Any:
    """With a Fraction for each mpf in nested tuples, as any sum of mpf is rounded to `mp.dps`."""
    if isinstance(value, tuple):
        return tuple(map(without_mpf, value))
    if is_mpf(value):
        return Fraction(*map(int, sys.modules["mpmath"].libmp.to_rational(value._mpf_)))
    return value
