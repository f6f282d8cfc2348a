"""Runs of the fully passive decoy-state BB84 analysis (Zapatero and Curty)."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import Any, ClassVar

from .common import (
    COUNT_LIST,
    ONE_COUNT,
    OPEN_UNIT,
    ROUNDS,
    SIMULATED,
    Count,
    Counts,
    Run,
    Security,
    require_one_each,
)
from .errors import InputError
from .limits import MAX_NU_T, MAX_PHOTON_CUTOFF, MAX_ROUNDS, MIN_SCALE_EXPONENT
from .numbers import exact, refusal, shown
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


def require_scale(key: str, value: Fraction) -> None:
    """The precision that a run needs grows with the logarithm of its smallest scale."""
    if value < _SMALLEST_SCALE:
        raise refusal(key, value, f"at least 1e{MIN_SCALE_EXPONENT}")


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
            require_scale(self._key(name), getattr(self, name))
        for name in ("key_intervals", "test_intervals"):
            for j, (lower, upper) in enumerate(getattr(self, name)):
                require_scale(f"the width of source.{name}[{j}]", upper - lower)
        if self.key_cap + self.test_theta > _HALF_PI:
            allowed = "a sum below pi/2, so that the key and test regions do not overlap"
            found = self.key_cap + self.test_theta
            raise refusal("source.key_cap + source.test_theta", found, allowed)
        for first, second in pairwise(sorted(self.key_intervals)):
            if second[0] < first[1]:
                allowed = "key intervals that do not overlap"
                raise refusal("source.key_intervals", [first, second], allowed)


@dataclass(frozen=True, kw_only=True)
class PassiveSecurity(Security):
    """ε for each use of a concentration bound, ε_cor, ε_PA and δ."""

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
class PassiveCounts(Counts):
    """M_j^key and m_j^test as observed, in the order of the intervals."""

    key_counts: tuple[Count, ...] = field(metadata=COUNT_LIST)
    test_errors: tuple[Count, ...] = field(metadata=COUNT_LIST)
    key_errors: Count | None = field(default=None, metadata=ONE_COUNT)
    """m_key, the errors of all key intervals together."""
    simulated: bool = field(default=False, metadata=SIMULATED)

    def _validate_counts(self) -> None:
        if (self.key_errors or 0) > (sifted := sum(self.key_counts)):
            allowed = f"no more errors than the {shown(sifted)} detections in key_counts"
            raise refusal("observed.key_errors", self.key_errors, allowed)


_GUESSES = each(number(least=0, most=MAX_ROUNDS))


@dataclass(frozen=True, kw_only=True)
class PassiveGuesses(Record):
    """Guesses of M_j^key and m_j^test, fixed before the counts were seen."""

    section = "guesses"

    key_counts: tuple[Fraction, ...] = field(metadata=ruled(_GUESSES))
    test_errors: tuple[Fraction, ...] = field(metadata=ruled(_GUESSES))


def count_lists(counts: PassiveCounts | PassiveGuesses) -> dict[str, tuple[Any, ...]]:
    """What counts and guesses both have, by name."""
    return {"key_counts": counts.key_counts, "test_errors": counts.test_errors}


@dataclass(frozen=True, kw_only=True)
class PassiveExperiment(Run):
    """What both passive analyses read. Without `observed`, the expected counts are analysed."""

    guessed_for: ClassVar[str]

    rounds: int = field(metadata=ruled(ROUNDS))
    test_probability: Fraction = field(metadata=ruled(OPEN_UNIT))
    source: PassiveSource = field(metadata=nested(PassiveSource))
    security: Security
    analysis: Record
    observed: PassiveCounts | None = field(default=None, metadata=nested(PassiveCounts))
    guesses: PassiveGuesses | None = field(default=None, metadata=nested(PassiveGuesses))

    def _validate(self) -> None:
        require_scale("test_probability", self.test_probability)
        require_scale("1 - test_probability", 1 - self.test_probability)
        for counts in (self.observed, self.guesses):
            if counts is not None:
                self._validate_counts(counts)
        needs = {
            "the expected counts, as there is no [observed]": self.observed is None,
            f"{self.guessed_for}, as there is no [guesses]": self._lacks_guesses(),
            "the leakage, as there is neither leakage_bits nor observed.key_errors": (
                self.error_correction.leakage_bits is None
                and (self.observed is None or self.observed.key_errors is None)
            ),
        }
        for purpose, needed in needs.items():
            if needed and self.channel is None:
                raise refusal("channel", None, f"a [channel] section, which gives {purpose}")

    def _lacks_guesses(self) -> bool:
        return self.guesses is None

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
class PassiveRun(PassiveExperiment):
    """A run under the paper's analysis."""

    protocol = "passive-bb84"
    family = "passive"
    title = "Zapatero and Curty, fully passive decoy-state BB84"
    checked_against = "the paper's text"
    guessed_for = "Kato's guesses"

    security: PassiveSecurity = field(metadata=nested(PassiveSecurity))
    analysis: PassiveOptions = field(default=PassiveOptions(), metadata=nested(PassiveOptions))
