"""What both passive analyses take from a run: its regions, counts, leakage and last formula."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from typing import Any, Protocol

from flint import arb

from qkdcert.records import PassiveCounts, PassiveExperiment, PassiveGuesses, PassiveSource
from qkdcert.records.numbers import refusal

from ..balls import ball, binary_entropy, ends_of, log2, total, varies
from ..leakage import leakage
from ..link import efficiency
from ..rules import Request, Stage
from .channel import Model
from .source import Regions
from .states import Setting

MAX_SIZE = 512
_MOST_EXTRA_BITS = 4096


@dataclass(frozen=True)
class Counts:
    key_counts: list[arb]
    test_errors: list[arb]

    @property
    def in_one_row(self) -> list[arb]:
        return self.key_counts + self.test_errors


@dataclass(frozen=True)
class Expected(Counts):
    key_errors: list[arb]
    """For each key interval."""

    def stages(self) -> Iterator[Stage]:
        yield "expected_key_counts", self.key_counts
        yield "expected_test_errors", self.test_errors
        yield "expected_key_errors", total(self.key_errors)


class Hashing(Protocol):
    @property
    def epsilon_cor(self) -> Fraction: ...
    @property
    def epsilon_pa(self) -> Fraction: ...
    @property
    def delta(self) -> Fraction: ...


def require_size(source: PassiveSource, cutoff: int) -> None:
    size = cutoff * max(len(source.key_intervals), len(source.test_intervals))
    if size > MAX_SIZE:
        allowed = f"at most {MAX_SIZE} in a certificate"
        raise refusal("analysis.photon_cutoff times the number of settings", size, allowed)


def extra_bits(source: PassiveSource, cutoff: int) -> int:
    """What the reduction formula loses at the smallest interval edge. It affects widths only."""
    smallest = min(ends_of(upper)[0] for _, upper in source.key_intervals + source.test_intervals)
    lost = (cutoff + 1) * math.ceil(1 / smallest).bit_length()
    return min(lost, _MOST_EXTRA_BITS)


def regions_of(run: PassiveExperiment, cutoff: int, bits: int) -> Regions:
    source, channel = run.source, vars(run.channel).values() if run.channel else ()
    if not varies(
        *vars(source).values(), *chain(*source.key_intervals, *source.test_intervals), *channel
    ):
        return Regions(source, cutoff, bits)
    from ..ranges.regions import RangedRegions

    return RangedRegions(source, cutoff, bits)


def given(counts: PassiveCounts | PassiveGuesses | None) -> Counts | None:
    if counts is None:
        return None
    return Counts(list(map(ball, counts.key_counts)), list(map(ball, counts.test_errors)))


def expected_counts(
    run: PassiveExperiment, keys: Iterable[Setting | None], tests: Iterable[Setting]
) -> Expected | None:
    if run.channel is None:
        return None
    model = Model(
        efficiency(run.channel), ball(1 - run.channel.dark_count), ball(run.channel.misalignment)
    )
    azimuth = ball(run.source.test_phi)
    in_caps = [
        s.region.integrals(lambda cap: [model.clicks(cap), model.key_errors(cap)])
        if s
        else [arb(0)] * 2
        for s in keys
    ]
    in_bands = [s.region.integrals(lambda band: [model.test_errors(band, azimuth)]) for s in tests]
    key_pulses, test_pulses = pulses(run)
    return Expected(
        [key_pulses * clicks for clicks, _ in in_caps],
        [test_pulses * errors for [errors] in in_bands],
        [key_pulses * errors for _, errors in in_caps],
    )


def pulses(run: PassiveExperiment) -> tuple[arb, arb]:
    """N q_K and N q_T."""
    return ball(run.rounds * (1 - run.test_probability)), ball(run.rounds * run.test_probability)


def leakage_of(
    run: PassiveExperiment, expected: Expected | None, request: Request
) -> arb | Fraction:
    """On the observed sifted bits. Version 1 took the design channel's, whatever was observed."""
    stated, observed = run.error_correction.leakage_bits, run.observed
    if stated is not None:
        return stated
    if observed is not None and observed.key_errors is not None:
        sifted, errors = ball(sum(observed.key_counts)), ball(observed.key_errors)
    else:
        assert expected is not None, "a modelled error rate has a channel"
        sifted, errors = total(expected.key_counts), total(expected.key_errors)
        if observed is not None and request.version > 1 and not sifted.is_zero():
            seen = ball(sum(observed.key_counts))
            sifted, errors = seen, seen * errors / sifted
    return leakage(run, sifted, errors, request.witnesses)


def secret_bits(singles: arb, phase_error: arb, leaked: arb, security: Hashing) -> arb:
    constant = length_constant(security.epsilon_cor, security.epsilon_pa, security.delta)
    length: arb = singles * (1 - binary_entropy(phase_error)) - leaked - log2(ball(constant))
    return length


def length_constant(epsilon_cor: Any, epsilon_pa: Any, delta: Any) -> Any:
    """The number whose logarithm the key length gives up."""
    return 1 / (2 * epsilon_cor * epsilon_pa**2 * delta)
