"""Numbers that explain a result and prove nothing."""

from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING, SupportsFloat, cast

from flint import arb

from ..records import PrecisionError, Result, Run
from .checker.balls import end_points
from .checker.derivation import Enclosure, Enclosures

if TYPE_CHECKING:
    from ..records import SharpRun

_FALLBACK_DIGITS = 15


def with_weights(run: Run) -> Run:
    """The run as every implementation is to get it. Only the fast path tunes weights."""
    if not run.lacks_weights:
        return run
    from .. import numerics

    return numerics.sharp.with_weights(cast("SharpRun", run))


def estimate(run: Run) -> Result[SupportsFloat] | None:
    """The fast result, the reference's where float64 declines, and None if that does too."""
    from .. import numerics

    with suppress(PrecisionError):
        return numerics.key_length(run)
    from .. import reference

    with suppress(PrecisionError):
        return reference.key_length(with_weights(run), digits=_FALLBACK_DIGITS)
    return None


def exact_sampling_estimate(run: Run) -> int | None:
    """For a run that rests on γ, the length with the exact bound in its place."""
    variant = run.with_exact_sampling()
    result = estimate(variant) if variant else None
    return result.key_length if result else None


def scalar_estimates(enclosures: Enclosures) -> dict[str, float]:
    """The lower end of each stage that is one number."""
    return {name: float(x.lower) for name, x in enclosures.items() if isinstance(x, Enclosure)}


def middle(value: Enclosure | arb) -> Fraction:
    lower, upper = end_points(value) if isinstance(value, arb) else map(Fraction, value)
    return (lower + upper) / 2
