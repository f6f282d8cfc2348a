"""What follows from the error estimate of a result: a refusal, a note, or nothing."""

import math

from numpy import ndarray

from .columns import LARGEST_LOSS
from .elementwise import Number
from .floats import ROUNDOFF, SMALLEST, beyond_float64
from .lanes import in_batch, met

PROMISED_ACCURACY = 1e-9
# The relative error allowed for a source integral and the few roundings that follow it.
DATA_ERROR = 16 * ROUNDOFF
# A batch leaves every point near the limit of the promise to a single call.
_BATCH_ACCURACY = PROMISED_ACCURACY / 2


def data_error() -> float:
    """The relative error of a count. A batch has no exact inputs to take differences of."""
    return 4 * LARGEST_LOSS if in_batch() else DATA_ERROR


def require_accuracy(name: str, error: Number, scale: Number) -> None:
    """Refuse a result whose estimated error is too large a share of its largest term."""
    if type(error) is ndarray or type(scale) is ndarray:
        met(error <= _BATCH_ACCURACY * scale)
    elif not error <= PROMISED_ACCURACY * scale < math.inf:
        raise beyond_float64(
            f"{name} may be off by {error:.1e}, which is more than {PROMISED_ACCURACY:.0e} "
            f"of its largest term, {scale:.3e}"
        )


def length_error(error: Number, scale: Number) -> Number:
    """The error of a length, unless it is too large.

    `error` is what earlier stages hand on, and `scale` the largest term of the length.
    """
    error = error + 4 * DATA_ERROR * scale
    require_accuracy("the key length", error, scale)
    return error


def whole_bits(length: float, error: float, scale: float) -> tuple[int, tuple[str, ...]]:
    """The key length, and a note if the `length_error` could move it."""
    error = length_error(error, scale)
    notes: tuple[str, ...] = ()
    if length + error >= 1 and math.floor(length - error) != math.floor(length + error):
        notes = (
            f"The unrounded length has an estimated float64 error of {error:.1e} bits, which "
            "reaches an integer: the last bits of key_length are uncertain.",
        )
    return max(0, math.floor(length)), notes


def underflow_notes(name: str, value: float) -> tuple[str, ...]:
    """A note if a security parameter is too small to be reported as a float."""
    if value >= SMALLEST:
        return ()
    return (f"{name} is below the range of float64, so the value shown for it is too small.",)
