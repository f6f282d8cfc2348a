"""Runs of the active decoy-state BB84 analyses (Lim et al., Rusca et al.)."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import ClassVar

from .common import COUNT, OPEN_UNIT, Channel, Run, Security, require_one_each
from .limits import MAX_INTENSITY
from .numbers import exact, refusal, shown
from .rules import Record, boolean, choice, each, nested, number, ruled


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
        if sum(self.probabilities) != 1:
            total = shown(sum(self.probabilities))
            allowed = f'a sum of exactly 1, not {total} (write a third as "1/3")'
            raise refusal(key, self.probabilities, allowed)
        if len(set(self.intensities)) < len(self.intensities):
            raise refusal("source.intensities", self.intensities, "distinct intensities")


@dataclass(frozen=True, kw_only=True)
class ActiveChannel(Channel):
    """A channel that also sends a share `misalignment` of the light to the wrong detector."""

    misalignment: Fraction = field(metadata=ruled(number(least=0, most=Fraction(1, 2))))


@dataclass(frozen=True, kw_only=True)
class ActiveSecurity(Security):
    """ε_sec and ε_cor."""

    epsilon_sec: Fraction = field(metadata=ruled(OPEN_UNIT))
    epsilon_cor: Fraction = field(metadata=ruled(OPEN_UNIT))


@dataclass(frozen=True, kw_only=True)
class ActiveCounts(Record):
    """Detections n_k and errors m_k in each basis, in the order of the intensities."""

    section = "observed"

    key_counts: tuple[int, ...] = field(metadata=ruled(each(COUNT)))
    key_errors: tuple[int, ...] = field(metadata=ruled(each(COUNT)))
    test_counts: tuple[int, ...] = field(metadata=ruled(each(COUNT)))
    test_errors: tuple[int, ...] = field(metadata=ruled(each(COUNT)))


@dataclass(frozen=True, kw_only=True)
class ActiveOptions(Record):
    """Valid tightenings that the papers do not make, and the sampling bound."""

    section = "analysis"

    clip_counts: bool = field(default=False, metadata=ruled(boolean))
    """Clip every n_k^- and m_k^- at 0."""
    cap_errors: bool = field(default=False, metadata=ruled(boolean))
    """Cap v at the test basis's total errors m."""
    sampling: str = field(default="gamma", metadata=ruled(choice("gamma", "exact")))
    """The papers' approximation γ, or the exact hypergeometric tail."""


def _gamma_constant(value: object, key: str) -> int:
    constant = exact(value, key)
    if constant not in (19, 21):
        raise refusal(key, value, "19 or 21")
    return int(constant)


@dataclass(frozen=True, kw_only=True)
class OneDecoyOptions(ActiveOptions):
    """The tightenings, and the two other readings of the one-decoy analysis."""

    vacuum_upper: str = field(default="decoy", metadata=ruled(choice("decoy", "least")))
    """Take s_0^u from the decoy's errors, or as the least over both intensities."""
    gamma_constant: int = field(default=19, metadata=ruled(_gamma_constant))
    """The C inside γ's logarithm, and nowhere else."""


@dataclass(frozen=True, kw_only=True)
class ActiveRun(Run):
    """What the active analyses share. Without `observed`, the expected counts are analysed."""

    family = "active"
    intensity_count: ClassVar[int]

    test_probability: Fraction | None = field(default=None, metadata=ruled(OPEN_UNIT))
    """The probability with which each party picks the test basis."""
    source: ActiveSource = field(metadata=nested(ActiveSource))
    channel: ActiveChannel | None = field(default=None, metadata=nested(ActiveChannel))
    security: ActiveSecurity = field(metadata=nested(ActiveSecurity))
    analysis: ActiveOptions = field(default=ActiveOptions(), metadata=nested(ActiveOptions))
    observed: ActiveCounts | None = field(default=None, metadata=nested(ActiveCounts))

    def _validate(self) -> None:
        if len(self.source.intensities) != self.intensity_count:
            allowed = f"{self.intensity_count} intensities for {self.protocol}"
            raise refusal("source.intensities", self.source.intensities, allowed)
        if self.observed is not None:
            self._validate_counts(self.observed)
        else:
            for key in ("channel", "rounds", "test_probability"):
                if getattr(self, key) is None:
                    allowed = "either [observed], or [channel] with rounds and test_probability"
                    raise refusal(key, None, allowed)
        if self.rounds is None and self.claim is not None and self.claim.key_rate is not None:
            raise refusal("rounds", None, "the number of pulses sent, which claim.key_rate needs")

    def with_exact_sampling(self) -> "ActiveRun | None":
        if self.analysis.sampling != "gamma":
            return None
        return replace(self, analysis=replace(self.analysis, sampling="exact"))

    def _validate_counts(self, observed: ActiveCounts) -> None:
        for basis in ("key", "test"):
            counts, errors = (getattr(observed, f"{basis}_{kind}") for kind in ("counts", "errors"))
            require_one_each(f"observed.{basis}_counts", counts, self.intensity_count, "intensity")
            require_one_each(f"observed.{basis}_errors", errors, self.intensity_count, "intensity")
            for k, (count, error) in enumerate(zip(counts, errors, strict=True)):
                if error > count:
                    allowed = f"no more errors than the {count} detections in {basis}_counts[{k}]"
                    raise refusal(f"observed.{basis}_errors[{k}]", error, allowed)
        detections = sum(observed.key_counts) + sum(observed.test_counts)
        if self.rounds is not None and detections > self.rounds:
            raise refusal("rounds", self.rounds, f"at least the {detections} observed detections")


@dataclass(frozen=True, kw_only=True)
class Lim2014Run(ActiveRun):
    """A run with two decoys, for the analysis of Lim, Curty, Walenta, Xu and Zbinden."""

    protocol = "decoy-bb84-lim2014"
    intensity_count = 3

    def _validate(self) -> None:
        super()._validate()
        weakest, decoy, signal = sorted(self.source.intensities)
        if signal <= decoy + weakest:
            allowed = "a largest intensity above the sum of the other two"
            raise refusal("source.intensities", self.source.intensities, allowed)


@dataclass(frozen=True, kw_only=True)
class Rusca2018Run(ActiveRun):
    """A run with one decoy, for the analysis of Rusca et al."""

    protocol = "decoy-bb84-rusca2018"
    intensity_count = 2

    analysis: OneDecoyOptions = field(default=OneDecoyOptions(), metadata=nested(OneDecoyOptions))

    def _validate(self) -> None:
        super()._validate()
        if min(self.source.intensities) == 0:
            allowed = "two intensities above 0: the one-decoy bound divides by the weaker"
            raise refusal("source.intensities", self.source.intensities, allowed)
