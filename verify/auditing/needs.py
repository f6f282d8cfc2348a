"""What an audit needs of an analysis."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol, SupportsFloat, TypeAlias

from qkdcert.records import Result, Run
from qkdcert.records.common import Security

from ..caveats import AnyRun, Caveats
from ..certification import Certificate
from ..certification.diagnosis import Hints
from ..crosscheck.comparison import AnyResult, Scales
from .entries import Budget, Finding


@dataclass(frozen=True)
class Level:
    """The bits that are left after a cost; None if it cannot be told from the next cost."""

    name: str
    label: str
    left: Fraction | None
    rests_on: str


@dataclass(frozen=True)
class Descent:
    """An analysis's own part of the ledger, down to the events that it credits."""

    levels: tuple[Level, ...]
    leakage_model: str
    """What the leakage rests on when it comes from an efficiency."""
    constant_bits: Fraction
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Input:
    key: str
    value: Fraction
    moved: Callable[[Any, Fraction], Run]
    """A run with this input at another value. Raises InputError if that is not allowed."""


class Accounts(Protocol[AnyRun, AnyResult]):
    """Each `certificate` is that of the `run` beside it."""

    def secrecy_budget(self, run: AnyRun, certificate: Certificate) -> Budget: ...

    def split_for(self, run: AnyRun, target: Fraction) -> tuple[Security, tuple[str, ...]]:
        """The parameters that give the most key within a target ε_sec, with notes."""

    def sifted_bits(self, run: AnyRun, certificate: Certificate) -> Fraction: ...

    def descent(self, run: AnyRun, certificate: Certificate) -> Descent: ...

    def calibrated_inputs(self, run: AnyRun) -> Iterable[Input]: ...

    def epsilon_slips(self, run: AnyRun) -> Iterable[tuple[tuple[str, ...], Fraction]]:
        """Known slips in adding up the budget, with the ε_sec that each gives."""
        return ()

    def sensitivity_notes(self, run: AnyRun) -> Iterable[str]:
        """What else moves with a calibrated input, or stays."""
        return ()

    def findings(self, run: AnyRun, certificate: Certificate) -> Iterable[Finding]:
        """Beyond the certificate's own concerns."""
        return ()

    def further_opinions(self, run: AnyRun, result: AnyResult) -> Mapping[str, str | None]:
        """For each further solver, the first stage at which it differs from the result, if any."""
        return {}


AnyAccounts: TypeAlias = Accounts[Run, Result[SupportsFloat]]


class Audited(Protocol):
    @property
    def accounts(self) -> AnyAccounts: ...
    @property
    def caveats(self) -> Caveats[Run]: ...
    @property
    def hints(self) -> Hints[Run]: ...
    @property
    def scales(self) -> Scales[Run, Result[SupportsFloat]]: ...
