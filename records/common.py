"""The parts of a run that every analysis has."""

from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeAlias

from .errors import InputError
from .limits import MAX_LOSS_DB, MAX_ROUNDS
from .numbers import exact, exact_text, printed_number, refusal
from .rules import Record, boolean, choice, each, integer, label, nested, number, ruled

if TYPE_CHECKING:
    from .quantities import Reading

OPEN_UNIT = number(above=0, below=1)
COUNT = integer(0, MAX_ROUNDS)
ROUNDS = integer(1, MAX_ROUNDS)
MISALIGNMENT = ruled(number(least=0, most=Fraction(1, 2)))
POSITIVE = number(above=0, most=MAX_ROUNDS)
Count: TypeAlias = int | Fraction
FRACTIONAL_COUNT = "a whole number; for a simulator's counts, set observed.simulated = true"


@dataclass(frozen=True, kw_only=True)
class Channel(Record):
    """The design channel. The loss, given either way, leaves out the detectors' efficiency."""

    section = "channel"

    distance_km: Fraction | None = field(default=None, metadata=ruled(number(least=0)))
    attenuation_db_per_km: Fraction | None = field(default=None, metadata=ruled(number(least=0)))
    loss_db: Fraction | None = field(
        default=None, metadata=ruled(number(least=0, most=MAX_LOSS_DB))
    )
    detector_efficiency: Fraction = field(metadata=ruled(number(above=0, most=1)))
    dark_count: Fraction = field(metadata=ruled(number(least=0, below=1)))
    misalignment: Fraction = field(default=Fraction(0), metadata=MISALIGNMENT)
    """The share of the light that reaches the wrong detector."""

    def _validate(self) -> None:
        allowed = "either distance_km with attenuation_db_per_km, or loss_db alone"
        for name in ("distance_km", "attenuation_db_per_km"):
            if (getattr(self, name) is None) == (self.loss_db is None):
                raise refusal(self._key(name), getattr(self, name), allowed)
        if (self.distance_km or 0) * (self.attenuation_db_per_km or 0) > MAX_LOSS_DB:
            allowed = f"a distance whose loss is at most {MAX_LOSS_DB} dB"
            raise refusal("channel.distance_km", self.distance_km, allowed)


def _efficiency(value: object, key: str) -> Fraction:
    efficiency = exact(value, key)
    if not 1 <= efficiency <= 100:
        raise refusal(key, value, "a number at least 1, the Shannon limit, and at most 100")
    return efficiency


@dataclass(frozen=True, kw_only=True)
class ErrorCorrection(Record):
    """Either a model of the leakage with its efficiency f_EC, or the leakage λ_EC itself."""

    section = "error_correction"

    efficiency: Fraction | None = field(default=None, metadata=ruled(_efficiency))
    leakage_bits: Fraction | None = field(
        default=None, metadata=ruled(number(least=0, most=MAX_ROUNDS))
    )
    model: str | None = field(default=None, metadata=ruled(choice("logm")))
    """With "logM", the larger of f n h(E) and that finite-size estimate; f is then 1 by default."""

    def _validate(self) -> None:
        if self.model is not None and self.leakage_bits is not None:
            raise InputError("error_correction: found model and leakage_bits; allowed: one of them")
        if self.model is not None and self.efficiency is None:
            object.__setattr__(self, "efficiency", Fraction(1))
        if (self.efficiency is None) == (self.leakage_bits is None):
            found = "neither" if self.efficiency is None else "both"
            raise InputError(
                f"error_correction: found {found} of efficiency and leakage_bits; "
                "allowed: exactly one"
            )


def _printed_probability(value: object, key: str) -> Decimal:
    printed = printed_number(value, key)
    if not 0 <= printed <= 1:
        unit = ", in bits per pulse and not per second" if key.endswith("key_rate") else ""
        raise refusal(key, value, "a number from 0 to 1" + unit)
    return printed


def _printed_speed(value: object, key: str) -> Decimal:
    if not 0 <= (printed := printed_number(value, key)) <= MAX_ROUNDS:
        raise refusal(key, value, "a number from 0 to 1e30")
    return printed


@dataclass(frozen=True, kw_only=True)
class Claim(Record):
    """What is to be judged. The Decimals keep their printed digits."""

    section = "claim"

    key_length: int | None = field(default=None, metadata=ruled(COUNT))
    key_rate: Decimal | None = field(default=None, metadata=ruled(_printed_probability))
    epsilon_sec: Decimal | None = field(default=None, metadata=ruled(_printed_probability))
    bits_per_second: Decimal | None = field(default=None, metadata=ruled(_printed_speed))

    def _validate(self) -> None:
        given = [name for name, x in vars(self).items() if x is not None and name != "epsilon_sec"]
        if len(given) > 1:
            raise InputError(f"claim: found both {given[0]} and {given[1]}; allowed: one of them")

    @property
    def rate(self) -> Decimal | None:
        """Per pulse or per second, whichever is claimed."""
        return self.bits_per_second if self.key_rate is None else self.key_rate


class Counts(Record):
    """Counts are whole numbers, unless they are a simulator's."""

    section = "observed"
    simulated: bool

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, value in vars(self).items():
            if name != "simulated" and value is not None:
                rule = each(self._count) if isinstance(value, tuple) else self._count
                object.__setattr__(self, name, rule(value, self._key(name)))
        self._validate_counts()

    def _count(self, value: object, key: str) -> Count:
        if self.simulated:
            count: Fraction = number(least=0, most=MAX_ROUNDS)(value, key)
            return count.numerator if count.denominator == 1 else count
        if value is not None and (found := exact(value, key)) > 0 and found.denominator != 1:
            raise refusal(key, value, FRACTIONAL_COUNT)
        whole: int = COUNT(value, key)
        return whole

    def _validate_counts(self) -> None:
        """Check the conditions that tie the counts together."""

    def lists(self) -> dict[str, tuple[Count, ...]]:
        """The counts that have one entry per setting, by name."""
        return {name: value for name, value in vars(self).items() if isinstance(value, tuple)}


def _as_given(value: object, key: str) -> object:
    return value


# What a count may be depends on `simulated`, so Counts reads it after the other fields.
ONE_COUNT, COUNT_LIST, SIMULATED = ruled(_as_given), ruled(each(_as_given)), ruled(boolean)


class Range(NamedTuple):
    """The input under this key lies between two ends. The run itself holds a value between them."""

    key: str
    lower: Fraction
    upper: Fraction


def _ranges(value: object, key: str) -> tuple[Range, ...]:
    from .ranges import read_ranges

    return read_ranges(value)


def _printed(value: object, key: str) -> object:
    if not isinstance(value, dict):
        raise refusal(key, value, "nothing, as only a reader sets it")
    return value


class Security(Record):
    """What the security parameters of every analysis have."""

    section = "security"
    epsilon_cor: Fraction


@dataclass(frozen=True, kw_only=True)
class Run(Record):
    """One protocol run. Each analysis has a subclass, named in `protocols.PROTOCOLS`."""

    protocol: ClassVar[str]
    family: ClassVar[str]
    title: ClassVar[str]
    checked_against: ClassVar[str]
    """What qkdcert's formulas for this analysis were compared with, and what they were not."""
    caution: ClassVar[str | None] = None
    """What even an output without the title has to say, such as a table or a run file."""
    is_fixed_length: ClassVar[bool] = True
    """Whether the proof is for a length that was set before the run."""

    name: str | None = field(default=None, metadata=ruled(label))
    rounds: int | None = field(default=None, metadata=ruled(ROUNDS))
    clock_rate_hz: Fraction | None = field(default=None, metadata=ruled(POSITIVE))
    duration_s: Fraction | None = field(default=None, metadata=ruled(POSITIVE))
    """Kept only if it is all that is known. Otherwise `seconds` follows from the other two."""
    channel: Channel | None = field(default=None, metadata=nested(Channel))
    error_correction: ErrorCorrection = field(metadata=nested(ErrorCorrection))
    observed: Counts | None = field(default=None, metadata=nested(Counts))
    claim: Claim | None = field(default=None, metadata=nested(Claim))
    ranges: tuple[Range, ...] | None = field(default=None, metadata=ruled(_ranges))
    printed: "dict[str, Reading] | None" = field(
        default=None, compare=False, repr=False, metadata=ruled(_printed)
    )
    """How the numbers were printed, by key. No verdict rests on it, and no file holds it."""

    if TYPE_CHECKING:
        security: Security
        analysis: Record

    def __init_subclass__(cls) -> None:
        # A dataclass writes its own repr, unless the class itself has one.
        cls.__repr__ = Run.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        from .display import as_line, view_of_run

        return as_line(self, view_of_run(self))

    def _repr_html_(self) -> str:
        from .display import as_html, view_of_run

        return as_html(view_of_run(self))

    def __post_init__(self) -> None:
        vars(self)["rounds"] = whole_rounds(self.rounds)
        if self.duration_s is not None and (self.rounds, self.clock_rate_hz) != (None, None):
            from .timing import rounds_and_clock

            vars(self).update(rounds_and_clock(self), duration_s=None)
        super().__post_init__()
        if self.claim is not None and self.claim.bits_per_second is not None and not self.seconds:
            allowed = "it, or rounds and clock_rate_hz, which claim.bits_per_second needs"
            raise refusal("duration_s", None, allowed)
        if self.error_correction.model and self.security.epsilon_cor > Fraction(1, 100):
            allowed = "at most 0.01 with the leakage model logM, whose quantile it sets"
            raise refusal("security.epsilon_cor", self.security.epsilon_cor, allowed)
        if self.rounds is None and self.claim is not None and self.claim.key_rate is not None:
            raise refusal("rounds", None, "the number of pulses sent, which claim.key_rate needs")
        if self.ranges:
            from .ranges import validate

            validate(self)

    @property
    def seconds(self) -> Fraction | None:
        if self.rounds is None or self.clock_rate_hz is None:
            return self.duration_s
        return self.rounds / self.clock_rate_hz

    @property
    def is_design(self) -> bool:
        """Whether the channel model gives the data."""
        return self.observed is None

    @property
    def is_simulated(self) -> bool:
        return self.is_design or (self.observed is not None and self.observed.simulated)

    @property
    def lacks_weights(self) -> bool:
        """Whether weights have yet to be tuned, before the run can be analysed."""
        return False

    def with_exact_sampling(self) -> "Run | None":
        """The variant to compare with, for a run that rests on the approximation γ."""
        return None


def whole_rounds(value: object) -> object:
    """A float, such as np.logspace gives, is the nearest whole number. Text stays as it is."""
    if value is None or isinstance(value, int | Rational) or not isinstance(value, Real):
        return value
    return round(exact(value, "rounds"))


def run_to_dict(run: Run) -> dict[str, Any]:
    """The run with its defaults spelled out, ready for JSON: non-integers are exact strings."""
    table: dict[str, Any] = _plain(run)
    values = {key: value for key, value in table.items() if not isinstance(value, dict)}
    return {"protocol": run.protocol} | values | table


def _plain(value: object) -> Any:
    if isinstance(value, Record):
        entries = (vars(value) | {"printed": None}).items()
        return {name: _plain(entry) for name, entry in entries if entry is not None}
    if isinstance(value, tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, Fraction):
        return exact_text(value)
    return str(value).lower() if isinstance(value, Decimal) else value


def require_one_each(key: str, values: tuple[object, ...], count: int, thing: str) -> None:
    """Refuse a list that does not have one entry per interval or intensity."""
    if len(values) != count:
        raise InputError(f"{key}: found {len(values)} entries; allowed: {count}, one per {thing}")
