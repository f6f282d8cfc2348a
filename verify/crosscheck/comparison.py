"""Stage by stage comparison of the fast result with the reference."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol, SupportsFloat, TypeAlias, TypeVar

from qkdcert.records import Result, Run
from qkdcert.records.display import View
from qkdcert.records.foreign import nearest_float, without_mpf

from ..caveats import AnyRun
from ..passing import PassesOrFails

AnyResult = TypeVar("AnyResult", bound=Result[SupportsFloat], contravariant=True)
Scale: TypeAlias = SupportsFloat | tuple[SupportsFloat | None, ...]

TOLERANCE = 1e-9
"""What the fast path promises, relative to each stage's value or to its scale, if larger."""

_FLOAT_DIGITS = 16
_LEAST_REFERENCE_DIGITS = 20
_SMALLEST_FLOAT = 1e-290


@dataclass(frozen=True)
class Comparison:
    """One number of one stage, such as `lambda_key[2]`. None where an engine has no value."""

    stage: str
    index: tuple[int, ...]
    fast: float | None
    reference: Any
    digits: int
    """The significant digits on which the two agree, at most 16."""
    agree: bool

    @property
    def label(self) -> str:
        return self.stage + "".join(f"[{i}]" for i in self.index)


@dataclass(frozen=True)
class CrossCheck(PassesOrFails):
    fast: Result[float]
    reference: Result[Any]
    comparisons: tuple[Comparison, ...]
    first_divergence: str | None
    """The earliest stage at which the engines differ."""

    @property
    def agree(self) -> bool:
        return self.first_divergence is None

    @property
    def passed(self) -> bool:
        return self.agree

    def _view(self) -> View:
        from .. import views

        return views.of_cross_check(self)


class Scales(Protocol[AnyRun, AnyResult]):
    """What a comparison needs of an analysis."""

    def __call__(
        self, run: AnyRun, reference: AnyResult, scalars: Mapping[str, float]
    ) -> Mapping[str, Scale]:
        """For each stage that is a difference, the size of its terms."""


def cross_check(
    run: Run, scales: Scales[Run, Result[SupportsFloat]], digits: int = 30
) -> CrossCheck:
    from qkdcert import numerics, reference

    from ..estimates import with_weights

    run = with_weights(run)
    precise = reference.key_length(run, digits=reference_digits(digits))
    return compare(run, scales, numerics.key_length(run), precise)


def reference_digits(asked: int) -> int:
    """The reference has to outdo float64, however few digits are shown."""
    return max(asked, _LEAST_REFERENCE_DIGITS)


def scalar_stages(result: Result[SupportsFloat]) -> dict[str, float]:
    stages = result.stages().items()
    return {name: nearest_float(x) for name, x in stages if not isinstance(x, tuple)}


def in_fractions(result: Result[Any]) -> Any:
    """The same numbers, for arithmetic that does not go by the caller's mpmath precision."""
    return replace(result, **{name: without_mpf(x) for name, x in result.stages().items()})


def compare(
    run: Run,
    scales: Scales[Run, Result[SupportsFloat]],
    fast: Result[float],
    reference: Result[SupportsFloat],
) -> CrossCheck:
    """Compare two results of one run."""
    ours, theirs = fast.stages(), reference.stages()
    sizes = scales(run, in_fractions(reference), scalar_stages(reference))
    longer = max(theirs, ours, key=len)
    comparisons = tuple(
        comparison
        for name in {**longer, **ours, **theirs}
        for comparison in _compare(name, (), ours.get(name), theirs.get(name), sizes.get(name, 0))
    )
    first = next((comparison.stage for comparison in comparisons if not comparison.agree), None)
    if first is None and fast.infeasible != reference.infeasible:
        first = "infeasible"
    # Unrounded lengths that agree may still lie on either side of an integer.
    precise = nearest_float(reference.unrounded_length or 0)
    slack = math.ceil(abs((fast.unrounded_length or 0) - precise))
    own_floor = max(0, math.floor(fast.unrounded_length or 0))
    apart = abs(fast.key_length - reference.key_length) - math.ulp(fast.key_length)
    if first is None and (fast.key_length != own_floor or apart > slack + 1):
        first = "key_length"
    return CrossCheck(fast, reference, comparisons, first)


def _compare(
    stage: str, index: tuple[int, ...], fast: Any, reference: Any, scale: Any
) -> Iterator[Comparison]:
    if isinstance(fast, tuple) and isinstance(reference, tuple) and len(fast) == len(reference):
        for i, pair in enumerate(zip(fast, reference, strict=True)):
            inner = scale[i] if isinstance(scale, tuple) else scale
            yield from _compare(stage, (*index, i), *pair, inner)
    elif any(value is None or isinstance(value, tuple) for value in (fast, reference)):
        if fast is not None or reference is not None:
            scalars = (None if isinstance(value, tuple) else value for value in (fast, reference))
            yield Comparison(stage, index, next(scalars), next(scalars), 0, False)
    else:
        precise = nearest_float(reference)
        size, error = abs(precise), abs(fast - precise)
        agree = error <= TOLERANCE * max(size, float(scale), _SMALLEST_FLOAT)
        yield Comparison(stage, index, fast, reference, _digits(error, size), agree)


def _digits(error: float, size: float) -> int:
    if error == 0:
        return _FLOAT_DIGITS
    return min(_FLOAT_DIGITS, math.floor(-math.log10(error / size))) if error < size else 0
