"""The paper's channel model: loss and dark counts, with double clicks assigned at random.
Misalignment, which the paper lacks, sends a share of each detector's light to the other.

The integrands are linear in the chances 1 − e^(−Iη·share) that light reaches a detector, so they
are applied to those chances' averages. That keeps their digits at any loss.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qkdcert.records import PassiveExperiment
from qkdcert.records.passive import Interval

from ..arguments import design_channel, record
from ..precision import DEFAULT_DIGITS, Real, real
from .integrals import Averages, Zone
from .source import deliver_for


def click_probability(dark: Any, arrival: Any) -> Any:
    """1 − (1 − p_d)² e^(−Iη), where arrival = 1 − e^(−Iη)."""
    return dark * (2 - dark) + (1 - dark) ** 2 * arrival


def error_probability(dark: Any, arrival: Any, wrong: Any, right: Any) -> Any:
    """The paper's error integrand, given the chances that light reaches any, the wrong and the
    right detector."""
    return (dark * (2 - dark - (1 - dark) * arrival) + (1 - dark) * (arrival - right + wrong)) / 2


@dataclass(frozen=True)
class ExpectedCounts:
    key_counts: tuple[Real, ...]
    """E[M_j^key]."""
    test_errors: tuple[Real, ...]
    """E[m_j^test]."""
    key_errors: Real
    """E[m_key], over the union of the key regions."""


@dataclass(frozen=True)
class Regions:
    """The averages over each setting and over each basis's union; None where that is empty."""

    key: tuple[Averages | None, ...]
    test: tuple[Averages, ...]
    key_union: Averages | None
    test_union: Averages


def regions_of(run: PassiveExperiment, cutoff: int, tests: Sequence[Interval] = ()) -> Regions:
    """`tests`, if given, take the place of the run's test intervals."""
    source = run.source
    tests = tests or source.test_intervals
    caps = Zone(source, polar=True, cutoff=cutoff, channel=run.channel)
    # No test region is empty.
    band: Any = Zone(source, polar=False, cutoff=cutoff, channel=run.channel)
    return Regions(
        key=tuple(map(caps.averages, source.key_intervals)),
        test=tuple(map(band.averages, tests)),
        key_union=caps.averages(*source.key_intervals),
        test_union=band.averages(*tests),
    )


def click_rate(dark: Real, region: Averages | None) -> Real:
    """The chance that a pulse lies in the region and clicks, given the matching basis."""
    if region is None:
        return real(0)
    return region.probability * click_probability(dark, region.arrivals[0])


def error_rate(dark: Real, region: Averages | None) -> Real:
    """The chance that a pulse lies in the region and gives an error, given the matching basis."""
    if region is None:
        return real(0)
    return region.probability * error_probability(dark, *region.arrivals)


def basis_rounds(run: PassiveExperiment) -> tuple[Real, Real]:
    """N q_K and N q_T."""
    return real(run.rounds * (1 - run.test_probability)), real(run.rounds * run.test_probability)


def expectations(run: PassiveExperiment, regions: Regions) -> ExpectedCounts:
    dark = real(design_channel(run, "the expected counts").dark_count)
    key_rounds, test_rounds = basis_rounds(run)
    return ExpectedCounts(
        key_counts=tuple(key_rounds * click_rate(dark, region) for region in regions.key),
        test_errors=tuple(test_rounds * error_rate(dark, region) for region in regions.test),
        key_errors=key_rounds * error_rate(dark, regions.key_union),
    )


def expected_counts(run: PassiveExperiment, *, digits: int = DEFAULT_DIGITS) -> ExpectedCounts:
    """The counts that the run's design channel leads one to expect, unrounded."""
    design_channel(record(PassiveExperiment, run, "run"), "the expected counts")
    return deliver_for(run.source, lambda: expectations(run, regions_of(run, 0)), digits)
