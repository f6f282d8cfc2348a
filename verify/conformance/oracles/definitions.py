"""What it takes to define a function under test: its oracle, its faults and its inputs."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple, Protocol, SupportsFloat

from flint import arb

from qkdcert.verify.faults.models import Model

from ..vectors.sets import Signature
from .symptoms import Symptom

BITS = 112
"""The accuracy at which the oracles aim."""

STAGES = (
    "entropy",
    "kato",
    "serfling",
    "source",
    "lambda",
    "states",
    "trace_distance",
    "linear_programs",
    "decoy_bounds",
    "phase_error",
    "leakage",
    "key_length",
)

Arguments = tuple[object, ...]

Faults = Mapping[str, arb | None]
"""The answer under each fault. None marks an input on which the fault has no one answer."""


class Truth(NamedTuple):
    value: arb
    """From the trusted core."""
    least_scale: arb | Fraction | int = 0
    """The size of the terms that the value is a difference of."""


@dataclass(frozen=True)
class Knobs:
    """Draws inputs from whole numbers, so that they shrink to round values."""

    whole: Callable[[int, int], int]
    """A whole number between two ends."""
    wide: bool
    """Whether to go beyond the ordinary range."""

    def size(self, least: int, most: int) -> float:
        """Two digits, from 10^least to below 10^most."""
        exponent = self.whole(least, most - 1)
        return float(f"{self.whole(1, 9)}.{self.whole(0, 9)}e{exponent}")

    def hundredths(self, least: int, most: int) -> float:
        return self.whole(least, most) / 100

    def epsilon(self) -> float:
        return float(f"1e{self.whole(-100, -1) if self.wide else self.whole(-20, -6)}")


class RunStage(NamedTuple):
    """What a function that takes a whole run returns of it."""

    analysis: str
    """The first word of the function's name."""
    name: str
    model: type[Model[Any]]
    fixed: str | None
    """The key of the option that the function is named after. No variant changes it."""


@dataclass(frozen=True, kw_only=True)
class Function:
    """Each callable but `examples` and `sample` takes the arguments in order."""

    name: str
    signature: Signature
    enclose: Callable[..., Truth]
    """Takes Fractions in place of floats, as `faults` does. May raise Undecided or Infeasible."""
    faults: Callable[..., Faults]
    is_ordinary: Callable[..., bool]
    examples: Callable[[], Iterable[Arguments]]
    """The arguments of the shipped vectors. Add to them, but never change or drop one."""
    sample: Callable[[Knobs], Arguments]
    through_engine: Callable[..., object]
    """Takes `numerics` or `reference` first."""
    cost: int = 1
    """A search divides its number of examples by this."""
    of_run: RunStage | None = None


@dataclass(frozen=True)
class VectorSuite:
    """The functions on which implementations of an analysis are tested."""

    functions: tuple[Function, ...]
    faults: Mapping[str, str]
    """What each flag means."""
    symptoms: Mapping[str, Symptom] = field(default_factory=dict)
    """For the flags of `marks` that stand for more than NaN or an exception."""


class HasVectors(Protocol):
    """What conformance testing needs of an analysis. Several may share one suite."""

    @property
    def vectors(self) -> VectorSuite: ...


def marks(**conditions: object) -> dict[str, arb | None]:
    """The flags whose conditions hold, for faults that have no one answer but a symptom."""
    return {flag: None for flag, holds in conditions.items() if holds}


def to_digits(value: SupportsFloat, digits: int = 12) -> float:
    """A short float, the same whichever library or machine computed the value."""
    return float(f"{float(value):.{digits - 1}e}")
