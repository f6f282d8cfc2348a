"""The records that an audit returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from qkdcert.records.display import Displayed, View

from .. import views
from ..certification import Certificate
from ..certification.surveying import Survey
from ..passing import PassesOrFails

ERROR, WARNING, NOTE = SEVERITIES = "error", "warning", "note"
PASSED, FAILED = "passed", "failed"
COUNTS, CHANNEL_MODEL, RUN_FILE = "counts", "channel model", "run file"


@dataclass(frozen=True)
class BudgetLine:
    name: str
    label: str
    uses: int | None
    """How many equal shares the line takes, where the analysis says so."""
    probability: Decimal
    """For the whole line, rounded up. Without `uses`, a bound's line is for one use."""
    is_sum: bool = False


@dataclass(frozen=True)
class Budget(Displayed):
    lines: tuple[BudgetLine, ...]
    notes: tuple[str, ...]

    def _view(self) -> View:
        return views.of_budget(self)


@dataclass(frozen=True)
class Split:
    """The [security] section that gives the most key for a target ε_sec."""

    target_epsilon_sec: Fraction
    security: Mapping[str, Fraction]
    epsilon_sec: Decimal
    """What `security` gives, rounded up. The exact value is at most the target."""
    key_length: int
    """Certified for the run with `security`. That no split does better is an estimate."""
    gain_bits: int
    notes: tuple[str, ...]


@dataclass(frozen=True)
class LedgerLine:
    name: str
    label: str
    bits: int
    """Negative for a cost."""
    remaining: int
    rests_on: str
    """`counts`, `channel model` or `run file`."""


@dataclass(frozen=True)
class Ledger(Displayed):
    """The lines' bits add up exactly to the certified key length."""

    lines: tuple[LedgerLine, ...]
    key_length: int
    notes: tuple[str, ...]

    def _view(self) -> View:
        return views.of_ledger(self)


@dataclass(frozen=True)
class Finding:
    code: str
    severity: str
    """`error` fails the audit, `warning` needs a look, and `note` is for information."""
    message: str
    remedy: str


@dataclass(frozen=True)
class Response:
    """The estimated change of the key length when inputs move."""

    bits: int
    infeasible: bool


@dataclass(frozen=True)
class InputSensitivity:
    """A response is None where the moved value is not allowed, or no engine gives a number."""

    key: str
    value: Fraction
    bits_lost: int | None
    """At the worse of 1% lower and 1% higher."""
    one_percent_lower: Response | None
    one_percent_higher: Response | None
    rounding: Fraction
    """How far the printed value may be from the true one."""
    rounding_lower: Response | None
    rounding_higher: Response | None


@dataclass(frozen=True)
class Sensitivity(Displayed):
    """Estimates, all of them."""

    inputs: tuple[InputSensitivity, ...]
    rounding_range: tuple[int, int] | None
    """The least and the most key found within the rounding of all inputs together."""
    notes: tuple[str, ...]

    def _view(self) -> View:
        return views.of_sensitivity(self)


@dataclass(frozen=True)
class Audit(PassesOrFails):
    verdict: str
    """`passed`, `failed`, `void` or `undecided`."""
    key_length: int
    """The certified length, which is 0 for a void run."""
    epsilon_sec: Decimal
    """Rounded up, as are the next two."""
    epsilon_cor: Decimal
    epsilon_pe: Decimal | None
    budget: Budget
    split: Split | None
    ledger: Ledger
    findings: tuple[Finding, ...]
    """The most severe first."""
    engines: tuple[str, ...]
    """The solutions that were compared."""
    sensitivity: Sensitivity
    certificate: Certificate
    survey: Survey | None = None
    """For a run with ranges."""

    @property
    def passed(self) -> bool:
        return self.verdict == PASSED

    @property
    def key_rate(self) -> float | None:
        return self.certificate.key_rate

    def _view(self) -> View:
        return views.of_audit(self)
