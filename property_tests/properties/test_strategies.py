"""The strategies reach the hard regions, and mostly give a key."""

from fractions import Fraction
from functools import cache
from itertools import combinations

import pytest
from hypothesis import given, settings

from qkdcert import numerics, records
from support.strategies import active_runs, passive_runs

SAMPLE = 400
STRATEGIES = {"passive": passive_runs(), "active": active_runs()}


@cache
def sample(family):
    drawn = []

    @settings(max_examples=SAMPLE, derandomize=True, database=None)
    @given(STRATEGIES[family])
    def draw(run):
        drawn.append((run, numerics.key_length(run)))

    draw()
    return drawn


def edges(run):
    return [edge for each in run.source.key_intervals + run.source.test_intervals for edge in each]


def partly_overlapping(intervals):
    return any(a < c < b < d for (a, b), (c, d) in combinations(sorted(intervals), 2))


COMMON = {
    "N = 1e18": lambda run: run.rounds == 10**18,
    "N under 1e11": lambda run: run.rounds < 10**11,
    "no dark counts": lambda run: run.channel.dark_count == 0,
    "over 30 dB": lambda run: (run.channel.loss_db or 0) > 30,
    "over 150 km": lambda run: (run.channel.distance_km or 0) > 150,
    "expected counts": lambda run: run.observed is None,
    "observed counts": lambda run: run.observed is not None,
    "stated leakage": lambda run: run.error_correction.leakage_bits is not None,
}
PASSIVE = {
    **{
        f"{count} settings": lambda run, count=count: len(run.source.key_intervals) == count
        for count in range(2, 9)
    },
    "cut-off 10": lambda run: run.analysis.photon_cutoff == 10,
    "cut-off under 4": lambda run: run.analysis.photon_cutoff < 4,
    "unequal bases": lambda run: len(run.source.key_intervals) != len(run.source.test_intervals),
    "shuffled": lambda run: list(run.source.key_intervals) != sorted(run.source.key_intervals),
    "partly overlapping": lambda run: partly_overlapping(run.source.test_intervals),
    "an edge at 1/2": lambda run: Fraction(1, 2) in edges(run),
    "an edge just over 1/2": lambda run: any(0 < 2 * edge - 1 < 1e-6 for edge in edges(run)),
    "an edge just under 1/2": lambda run: any(0 < 1 - 2 * edge < 1e-6 for edge in edges(run)),
    "an empty key interval": lambda run: None in numerics.key_length(run).lambda_key,
    "observed key errors": lambda run: run.observed and run.observed.key_errors is not None,
    "guesses": lambda run: run.guesses is not None,
    "no noise suppression": lambda run: not run.analysis.noise_suppression,
}
ACTIVE = {
    "two decoys": lambda run: isinstance(run, records.Lim2014Run),
    "one decoy": lambda run: isinstance(run, records.Rusca2018Run),
    "a vacuum decoy": lambda run: 0 in run.source.intensities,
    "the signal last": lambda run: run.source.intensities[-1] == max(run.source.intensities),
    "a zero count": lambda run: run.observed and 0 in run.observed.test_counts,
    "no test errors": lambda run: run.observed and not any(run.observed.test_errors),
    "clipped counts": lambda run: run.analysis.clip_counts,
    "capped errors": lambda run: run.analysis.cap_errors,
    "exact sampling": lambda run: run.analysis.sampling == "exact",
    "least vacuum": lambda run: getattr(run.analysis, "vacuum_upper", None) == "least",
    "21 in γ": lambda run: getattr(run.analysis, "gamma_constant", None) == 21,
}
REGIONS = {"passive": COMMON | PASSIVE, "active": COMMON | ACTIVE}


@pytest.mark.parametrize("family", STRATEGIES)
def test_most_runs_but_not_all_give_a_key(family):
    with_key = sum(result.key_length > 0 for _, result in sample(family))
    assert 0.75 * SAMPLE < with_key < SAMPLE


@pytest.mark.parametrize("family", STRATEGIES)
def test_every_hard_region_is_reached_by_a_run_with_a_key(family):
    with_key = [run for run, result in sample(family) if result.key_length > 0]
    assert [name for name, holds in REGIONS[family].items() if not any(map(holds, with_key))] == []


@pytest.mark.parametrize("family", STRATEGIES)
def test_runs_are_not_copies_of_each_other(family):
    assert len({run.source for run, _ in sample(family)}) > 0.9 * SAMPLE
