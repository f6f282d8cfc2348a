"""Runs and results of the fully passive decoy-state BB84 analysis (Zapatero and Curty)."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import Any, Generic

from .common import COUNT, OPEN_UNIT, ROUNDS, Run, require_one_each
from .errors import InputError
from .limits import MAX_NU_T, MAX_PHOTON_CUTOFF, MAX_ROUNDS, MAX_SETTINGS, MIN_SCALE_EXPONENT
from .numbers import exact, refusal, shown
from .results import Number, Result
from .rules import Record, boolean, each, integer, nested, number, ruled

Interval = tuple[Fraction, Fraction]

# Rounded down, so that an angle at or below it is certainly below π/2.
_HALF_PI = Fraction("1.5707963267948966192313216916397514420985846996875529")
_SMALLEST_SCALE = Fraction(10) ** MIN_SCALE_EXPONENT
_EDGES = each(number(least=0, most=1), 2, 2)


def _angle(value: object, key: str) -> Fraction:
    allowed = "an angle in radians, above 0 and below pi/2"
    if isinstance(value, str) and value.strip().lower().endswith(("°", "deg", "degrees")):
        raise refusal(key, value, allowed + ", not degrees")
    angle = Fraction(0) if value is None else exact(value, key)
    if _HALF_PI < angle <= 360:
        allowed += f". This looks like degrees, which would be {math.radians(angle):.4g} radians"
    if not 0 < angle <= _HALF_PI:
        raise refusal(key, value, allowed)
    return angle


def _interval(value: object, key: str) -> Interval:
    lower, upper = _EDGES(value, key)
    if lower >= upper:
        raise refusal(key, value, "[lower, upper] with lower below upper")
    return lower, upper


def _require_scale(key: str, value: Fraction) -> None:
    """The precision that a run needs grows with the logarithm of its smallest scale."""
    if value < _SMALLEST_SCALE:
        raise refusal(key, value, f"at least 1e{MIN_SCALE_EXPONENT}")


def paper_intervals(
    width: Fraction, settings: int = 4
) -> tuple[tuple[Interval, ...], tuple[Interval, ...]]:
    """The paper's consecutive key intervals and nested test intervals, for w and d."""
    width = OPEN_UNIT(width, "source.width")
    settings = integer(1, MAX_SETTINGS)(settings, "source.settings")
    if width * (settings - 1) >= 1:
        raise refusal("source.width", width, f"below 1/{settings - 1} with {settings} settings")
    edges = [j * width for j in range(settings)] + [Fraction(1)]
    return tuple(pairwise(edges)), tuple((edges[0], edge) for edge in edges[1:])


@dataclass(frozen=True, kw_only=True)
class PassiveSource(Record):
    """νt, the angles Δθ′, Δθ and Δφ in radians, and the intervals I_j / 4νt."""

    section = "source"

    nu_t: Fraction = field(metadata=ruled(number(above=0, most=MAX_NU_T)))
    key_cap: Fraction = field(metadata=ruled(_angle))
    test_theta: Fraction = field(metadata=ruled(_angle))
    test_phi: Fraction = field(metadata=ruled(_angle))
    key_intervals: tuple[Interval, ...] = field(metadata=ruled(each(_interval)))
    test_intervals: tuple[Interval, ...] = field(metadata=ruled(each(_interval)))

    def _validate(self) -> None:
        for name in ("nu_t", "key_cap", "test_theta", "test_phi"):
            _require_scale(self._key(name), getattr(self, name))
        for name in ("key_intervals", "test_intervals"):
            for j, (lower, upper) in enumerate(getattr(self, name)):
                _require_scale(f"the width of source.{name}[{j}]", upper - lower)
        if self.key_cap + self.test_theta > _HALF_PI:
            allowed = "a sum below pi/2, so that the key and test regions do not overlap"
            found = self.key_cap + self.test_theta
            raise refusal("source.key_cap + source.test_theta", found, allowed)
        for first, second in pairwise(sorted(self.key_intervals)):
            if second[0] < first[1]:
                allowed = "key intervals that do not overlap"
                raise refusal("source.key_intervals", [first, second], allowed)

    @classmethod
    def _shorthand_keys(cls) -> tuple[str, ...]:
        return ("width", "settings")

    @classmethod
    def _expand(cls, table: dict[str, Any]) -> dict[str, Any]:
        if "width" not in table and "settings" not in table:
            return table
        if "key_intervals" in table or "test_intervals" in table:
            key = "width" if "width" in table else "settings"
            allowed = "either width (with settings), or key_intervals and test_intervals"
            raise refusal(cls._key(key), table[key], allowed)
        rest = dict(table)
        intervals = paper_intervals(rest.pop("width", None), rest.pop("settings", 4))
        return rest | {"key_intervals": intervals[0], "test_intervals": intervals[1]}


@dataclass(frozen=True, kw_only=True)
class PassiveSecurity(Record):
    """ε for each use of a concentration bound, ε_cor, ε_PA and δ."""

    section = "security"

    epsilon: Fraction = field(metadata=ruled(OPEN_UNIT))
    epsilon_cor: Fraction = field(metadata=ruled(OPEN_UNIT))
    epsilon_pa: Fraction = field(metadata=ruled(OPEN_UNIT))
    delta: Fraction = field(metadata=ruled(OPEN_UNIT))


@dataclass(frozen=True, kw_only=True)
class PassiveOptions(Record):
    """n_cut, and whether the error program has the noise-suppressing constraints."""

    section = "analysis"

    photon_cutoff: int = field(default=4, metadata=ruled(integer(1, MAX_PHOTON_CUTOFF)))
    noise_suppression: bool = field(default=True, metadata=ruled(boolean))


@dataclass(frozen=True, kw_only=True)
class PassiveCounts(Record):
    """M_j^key and m_j^test as observed, in the order of the intervals."""

    section = "observed"

    key_counts: tuple[int, ...] = field(metadata=ruled(each(COUNT)))
    test_errors: tuple[int, ...] = field(metadata=ruled(each(COUNT)))


_GUESSES = each(number(least=0, most=MAX_ROUNDS))


@dataclass(frozen=True, kw_only=True)
class PassiveGuesses(Record):
    """Kato's guesses of M_j^key and m_j^test, fixed before the counts were seen."""

    section = "guesses"

    key_counts: tuple[Fraction, ...] = field(metadata=ruled(_GUESSES))
    test_errors: tuple[Fraction, ...] = field(metadata=ruled(_GUESSES))


@dataclass(frozen=True, kw_only=True)
class PassiveRun(Run):
    """A run of the passive protocol. Without `observed`, the expected counts are analysed."""

    protocol = "passive-bb84"
    family = "passive"

    rounds: int = field(metadata=ruled(ROUNDS))
    test_probability: Fraction = field(metadata=ruled(OPEN_UNIT))
    source: PassiveSource = field(metadata=nested(PassiveSource))
    security: PassiveSecurity = field(metadata=nested(PassiveSecurity))
    analysis: PassiveOptions = field(default=PassiveOptions(), metadata=nested(PassiveOptions))
    observed: PassiveCounts | None = field(default=None, metadata=nested(PassiveCounts))
    guesses: PassiveGuesses | None = field(default=None, metadata=nested(PassiveGuesses))

    def _validate(self) -> None:
        _require_scale("test_probability", self.test_probability)
        _require_scale("1 - test_probability", 1 - self.test_probability)
        for counts in (self.observed, self.guesses):
            if counts is not None:
                self._validate_counts(counts)
        needs = {
            "the expected counts, as there is no [observed]": self.observed is None,
            "Kato's guesses, as there is no [guesses]": self.guesses is None,
            "the leakage, as there is no leakage_bits": self.error_correction.leakage_bits is None,
        }
        for purpose, needed in needs.items():
            if needed and self.channel is None:
                raise refusal("channel", None, f"a [channel] section, which gives {purpose}")

    def _validate_counts(self, counts: PassiveCounts | PassiveGuesses) -> None:
        keys, tests = counts._key("key_counts"), counts._key("test_errors")
        require_one_each(keys, counts.key_counts, len(self.source.key_intervals), "key interval")
        require_one_each(
            tests, counts.test_errors, len(self.source.test_intervals), "test interval"
        )
        # Test intervals may overlap, so only the largest of their counts is surely distinct.
        events = sum(counts.key_counts) + max(counts.test_errors)
        if events > self.rounds:
            raise InputError(
                f"{keys} and {tests}: found at least {shown(events)} events; "
                f"allowed: at most rounds = {self.rounds}"
            )


@dataclass(frozen=True, kw_only=True)
class PassiveResult(Result[Number], Generic[Number]):
    """Every stage of the passive analysis, in the order in which it is computed.

    Lists follow the order of the run's intervals. None stands for what is not defined: the
    entries of an empty key interval, expectations without a channel, and everything from
    `y1_lower` to `unrounded_length` when a linear program is infeasible.
    """

    key_probability: tuple[Number, ...]
    """⟨1⟩ over Ω_j^key, both caps."""
    test_probability: tuple[Number, ...]
    """⟨1⟩ over Ω_j^test, H and V."""
    key_photon_statistics: tuple[tuple[Number, ...] | None, ...]
    """p_{n|j}^key, indexed [j][n] for n = 0 ... n_cut."""
    test_photon_statistics: tuple[tuple[Number, ...], ...]
    lambda_key: tuple[Number | None, ...]
    lambda_test: tuple[Number, ...]
    key_trace_distances: tuple[tuple[tuple[Number | None, ...], ...], ...]
    """D(σ_{j,n}^key, σ_{k,n}^key), indexed [n][j][k]."""
    test_trace_distances: tuple[tuple[tuple[Number, ...], ...], ...]
    """D(σ_{j,n}^H, σ_{k,n}^H), indexed [n][j][k]."""
    key_singles_probability: Number
    """⟨e^-I I⟩ over the union Ω^key."""
    test_singles_probability: Number
    """⟨e^-I I⟩ λ^test over the union Ω^test; without noise suppression, ⟨e^-I I⟩ over the
    widest test setting."""
    expected_key_counts: tuple[Number, ...] | None
    expected_test_errors: tuple[Number, ...] | None
    expected_key_errors: Number | None
    """E[m_key], over the union of the key regions."""
    leakage_bits: Number
    key_gain_lower: tuple[Number | None, ...]
    """Kato's bounds on Q_j^key, as they enter the yield program; not capped at 1."""
    key_gain_upper: tuple[Number | None, ...]
    test_error_gain_lower: tuple[Number, ...]
    """Kato's bounds on E_j^test, as they enter the error program; not capped at 1."""
    test_error_gain_upper: tuple[Number, ...]
    y1_lower: Number | None = None
    y1_upper: Number | None = None
    e1_ideal_upper: Number | None = None
    """Without noise suppression, the bound on e_{j,1}^test of the widest test setting."""
    key_singles_lower: Number | None = None
    key_singles_upper: Number | None = None
    test_singles_lower: Number | None = None
    test_errors_upper: Number | None = None
    phase_error_upper: Number | None = None
    epsilon_pe: Number
