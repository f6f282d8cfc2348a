"""Runs of the active decoy-state BB84 analyses, and those of Lim et al. and Rusca et al."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import ClassVar

from .common import (
    COUNT_LIST,
    MISALIGNMENT,
    OPEN_UNIT,
    SIMULATED,
    Channel,
    Count,
    Counts,
    Run,
    Security,
    require_one_each,
)
from .limits import MAX_INTENSITY
from .numbers import exact, refusal, shown
from .rules import Record, boolean, choice, each, nested, number, ruled

_FLOAT_ROUNDING = Fraction(1, 10**15)


@dataclass(frozen=True, kw_only=True)
class ActiveSource(Record):
    """The intensities μ_k, in any order, and their probabilities p_k."""

    section = "source"

    intensities: tuple[Fraction, ...] = field(
        metadata=ruled(each(number(least=0, most=MAX_INTENSITY)))
    )
    probabilities: tuple[Fraction, ...] = field(metadata=ruled(each(OPEN_UNIT)))

    def _validate(self) -> None:
        key = "source.probabilities"
        require_one_each(key, self.probabilities, len(self.intensities), "intensity")
        if abs(excess := sum(self.probabilities, Fraction(-1))) > _FLOAT_ROUNDING:
            allowed = f'a sum of 1, not {shown(1 + excess)} (write "1/3", or certify --as-printed)'
            raise refusal(key, self.probabilities, allowed)
        if excess:
            # The largest takes up the rounding, as that changes it least.
            shares = list(self.probabilities)
            shares[shares.index(max(shares))] -= excess
            object.__setattr__(self, "probabilities", each(OPEN_UNIT)(shares, key))
        if len(set(self.intensities)) < len(self.intensities):
            raise refusal("source.intensities", self.intensities, "distinct intensities")


@dataclass(frozen=True, kw_only=True)
class ActiveChannel(Channel):
    """A channel whose misalignment has to be given, and whose detectors may remember a click."""

    misalignment: Fraction = field(metadata=MISALIGNMENT)
    afterpulse: Fraction = field(default=Fraction(0), metadata=ruled(number(least=0, below=1)))
    """The random clicks that follow each click."""
    dead_time_s: Fraction = field(default=Fraction(0), metadata=ruled(number(least=0, most=1)))

    def require_fit(self, run: Run, brightest: Fraction | int) -> None:
        """`brightest` is the largest mean photon number that is sent."""
        if self.dead_time_s and run.clock_rate_hz is None:
            raise refusal("clock_rate_hz", None, "the pulses per second, which a dead time needs")
        if self.afterpulse:
            loss = self.loss_db or (self.distance_km or 0) * (self.attenuation_db_per_km or 0)
            light = brightest * self.detector_efficiency * 10 ** -float(loss / 10)
            if (1 + self.afterpulse) * (light + 2 * self.dark_count) > 1:
                allowed = "0 on a link so bright that it could give more clicks than pulses"
                raise refusal("channel.afterpulse", self.afterpulse, allowed)


@dataclass(frozen=True, kw_only=True)
class ActiveSecurity(Security):
    """ε_sec and ε_cor."""

    epsilon_sec: Fraction = field(metadata=ruled(OPEN_UNIT))
    epsilon_cor: Fraction = field(metadata=ruled(OPEN_UNIT))


@dataclass(frozen=True, kw_only=True)
class ActiveCounts(Counts):
    """Detections n_k and errors m_k in each basis, in the order of the intensities."""

    key_counts: tuple[Count, ...] = field(metadata=COUNT_LIST)
    key_errors: tuple[Count, ...] = field(metadata=COUNT_LIST)
    test_counts: tuple[Count, ...] = field(metadata=COUNT_LIST)
    test_errors: tuple[Count, ...] = field(metadata=COUNT_LIST)
    simulated: bool = field(default=False, metadata=SIMULATED)


SAMPLING = ruled(choice("gamma", "exact", "serfling"))
VACUUM_UPPER = ruled(choice("decoy", "signal", "least", "all"))


@dataclass(frozen=True, kw_only=True)
class ActiveOptions(Record):
    """Valid tightenings that the papers do not make, and the parts that may be swapped."""

    section = "analysis"

    clip_counts: bool = field(default=False, metadata=ruled(boolean))
    """Clip every n_k^- and m_k^- at 0."""
    cap_errors: bool = field(default=False, metadata=ruled(boolean))
    """Cap v at the test basis's total errors m."""
    sampling: str = field(default="gamma", metadata=SAMPLING)
    """The paper's approximation γ, the exact hypergeometric tail, or Serfling's bound."""
    deviation: str = field(default="hoeffding", metadata=ruled(choice("hoeffding", "chernoff")))


def _gamma_constant(value: object, key: str) -> int:
    constant = exact(value, key)
    if constant not in (19, 21):
        raise refusal(key, value, "19 or 21")
    return int(constant)


@dataclass(frozen=True, kw_only=True)
class OneDecoyOptions(ActiveOptions):
    """The tightenings, and the other readings of the one-decoy analysis."""

    vacuum_upper: str = field(default="decoy", metadata=VACUUM_UPPER)
    """Take s_0^u from the errors of one intensity, from the least of the two, or from all."""
    gamma_constant: int = field(default=19, metadata=ruled(_gamma_constant))
    """The C inside γ's logarithm, and nowhere else."""


@dataclass(frozen=True, kw_only=True)
class ActiveRun(Run):
    """What the active analyses share. Without `observed`, the expected counts are analysed."""

    family = "active"
    intensity_count: ClassVar[int]
    vacuum_has_basis: ClassVar[bool] = True
    """If not, the weakest intensity is not sifted, and its counts are those in Bob's basis."""

    test_probability: Fraction | None = field(default=None, metadata=ruled(OPEN_UNIT))
    """The probability with which each party picks the test basis."""
    bob_test_probability: Fraction | None = field(default=None, metadata=ruled(OPEN_UNIT))
    """Bob's, if it is not Alice's."""
    source: ActiveSource = field(metadata=nested(ActiveSource))
    channel: ActiveChannel | None = field(default=None, metadata=nested(ActiveChannel))
    security: Security = field(metadata=nested(ActiveSecurity))
    analysis: ActiveOptions = field(default=ActiveOptions(), metadata=nested(ActiveOptions))
    observed: ActiveCounts | None = field(default=None, metadata=nested(ActiveCounts))

    def _validate(self) -> None:
        if len(self.source.intensities) != self.intensity_count:
            allowed = f"{self.intensity_count} intensities for {self.protocol}"
            raise refusal("source.intensities", self.source.intensities, allowed)
        if self.bob_test_probability is not None and self.test_probability is None:
            raise refusal("test_probability", None, "Alice's, beside bob_test_probability")
        if self.channel is not None:
            self.channel.require_fit(self, max(self.source.intensities))
        self._validate_intensities(*sorted(self.source.intensities, reverse=True))
        if self.observed is not None:
            self._validate_counts(self.observed)
        else:
            for key in ("channel", "rounds", "test_probability"):
                if getattr(self, key) is None:
                    allowed = "either [observed], or [channel] with rounds and test_probability"
                    raise refusal(key, None, allowed)

    def with_exact_sampling(self) -> "ActiveRun | None":
        if self.analysis.sampling != "gamma":
            return None
        return replace(self, analysis=replace(self.analysis, sampling="exact"))

    def _validate_intensities(self, signal: Fraction, *decoys: Fraction) -> None:
        if len(decoys) == 1 and decoys[0] == 0:
            allowed = "two intensities above 0: the one-decoy bound divides by the weaker"
            raise refusal("source.intensities", self.source.intensities, allowed)
        if signal <= sum(decoys):
            allowed = "a largest intensity above the sum of the other two"
            raise refusal("source.intensities", self.source.intensities, allowed)

    def _validate_counts(self, observed: ActiveCounts) -> None:
        for basis in ("key", "test"):
            counts, errors = (getattr(observed, f"{basis}_{kind}") for kind in ("counts", "errors"))
            require_one_each(f"observed.{basis}_counts", counts, self.intensity_count, "intensity")
            require_one_each(f"observed.{basis}_errors", errors, self.intensity_count, "intensity")
            for k, (count, error) in enumerate(zip(counts, errors, strict=True)):
                if error > count:
                    allowed = (
                        f"no more errors than the {shown(count)} detections in {basis}_counts[{k}]"
                    )
                    raise refusal(f"observed.{basis}_errors[{k}]", error, allowed)
        detections = sum(observed.key_counts) + sum(observed.test_counts)
        if self.rounds is not None and detections > self.rounds:
            raise refusal(
                "rounds", self.rounds, f"at least the {shown(detections)} observed detections"
            )


@dataclass(frozen=True, kw_only=True)
class FixedLengthRun(ActiveRun):
    """A run for an analysis that splits a given ε_sec."""

    security: ActiveSecurity = field(metadata=nested(ActiveSecurity))


@dataclass(frozen=True, kw_only=True)
class Lim2014Run(FixedLengthRun):
    protocol = "decoy-bb84-lim2014"
    title = "Lim, Curty, Walenta, Xu and Zbinden (2014), two decoys"
    checked_against = "the paper's text"
    intensity_count = 3


@dataclass(frozen=True, kw_only=True)
class Rusca2018Run(FixedLengthRun):
    protocol = "decoy-bb84-rusca2018"
    title = "Rusca et al. (2018), one decoy"
    checked_against = "a third party's formalisation, and not the paper"
    intensity_count = 2

    analysis: OneDecoyOptions = field(default=OneDecoyOptions(), metadata=nested(OneDecoyOptions))
