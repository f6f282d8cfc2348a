"""What the core and an analysis ask of each other."""

from collections.abc import Callable, Collection, Generator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol, TypeAlias, TypeVar

from flint import arb

from qkdcert.records import Run

VERSION = 3
"""Today's certificate format. Version 2 asked for no attack that explains a sharp run's counts.
Version 1 also tested no premise, and charged less for some leakages."""

ATTACK, ATTACKED_POINT = "attack", "attacked_point"
DESIGN = {"design": Fraction(1)}
"""The witness ATTACK that stands for the design channel."""
NO_ATTACK = "no attack was found that explains the observed counts"
"""Why the derivation then stops. More precision does not help."""

# The codes of the warnings that other modules look for.
UNEXPLAINED = "no_attack_found"
UNTRACED = "weights_untraced"
DOUBTFUL_SAMPLING = "sampling_bound_doubtful"

Balls: TypeAlias = "arb | Fraction | Sequence[Balls | None]"
Stage: TypeAlias = tuple[str, Balls]
AnyRun = TypeVar("AnyRun", bound=Run, contravariant=True)


@dataclass(frozen=True)
class Witness:
    """Untrusted hints, by row and by variable; what is not listed is 0."""

    multipliers: Mapping[str, Fraction]
    point: Mapping[str, Fraction] | None


class Problem(Protocol):
    """Something that the core verifies but does not solve."""

    @property
    def name(self) -> str: ...
    @property
    def rows(self) -> Collection[str]: ...
    @property
    def variables(self) -> Collection[str]: ...


WitnessSource: TypeAlias = Callable[[Problem], Witness]


@dataclass(frozen=True)
class Request:
    bits: int
    """The accuracy to aim at. Only widths depend on it."""
    witnesses: WitnessSource
    version: int = VERSION
    tests_premises: bool = True
    """If not, the formulas' value is derived whether or not it means anything."""
    is_explained: bool | None = None
    """For a part of some ranges: whether an attack explains the counts at one point of them all."""


@dataclass(frozen=True)
class Concern:
    """A premise that the run provably breaks or, unless it `voids` the run, a warning."""

    code: str
    cause: str
    remedy: str
    voids: bool = True

    @property
    def text(self) -> str:
        return f"{self.cause} {self.remedy}"


class Rules(Protocol[AnyRun]):
    """Each family of analyses is a subpackage with these functions."""

    def stages(self, run: AnyRun, request: Request) -> Generator[Stage | Concern, None, None]: ...
    def assumptions(self, run: AnyRun, version: int) -> list[str]: ...
