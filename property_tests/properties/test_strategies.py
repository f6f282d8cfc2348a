"""The strategies reach the hard regions, and mostly give a key."""

from collections import ChainMap
from fractions import Fraction
from functools import cache
from itertools import combinations

import pytest
from hypothesis import given, settings

from qkdcert import numerics
from support.strategies import ACTIVE_PROTOCOLS, PAIR_PROTOCOLS, passive_runs, runs_of

STRATEGIES = {"passive": passive_runs()} | {
    kind.protocol: runs_of(kind) for kind in ACTIVE_PROTOCOLS + PAIR_PROTOCOLS
}


@cache
def sample(family):
    drawn = []

    @settings(max_examples=400 if family == "passive" else 200, derandomize=True, database=None)
    @given(STRATEGIES[family])
    def draw(run):
        drawn.append((run, numerics.key_length(run)))

    draw()
    return drawn


def edges(run):
    return [edge for each in run.source.key_intervals + run.source.test_intervals for edge in each]


def partly_overlapping(intervals):
    return any(a < c < b < d for (a, b), (c, d) in combinations(sorted(intervals), 2))


def options(name, *values):
    return {
        f"{name} = {value}": lambda run, value=value: getattr(run.analysis, name) == value
        for value in values
    }


LEAKAGE = {
    "stated leakage": lambda run: run.error_correction.leakage_bits is not None,
    "logM": lambda run: run.error_correction.model == "logm",
}
COMMON = LEAKAGE | {
    "N = 1e18": lambda run: run.rounds == 10**18,
    "N under 1e11": lambda run: run.rounds < 10**11,
    "no dark counts": lambda run: run.channel.dark_count == 0,
    "over 30 dB": lambda run: (run.channel.loss_db or 0) > 30,
    "over 150 km": lambda run: (run.channel.distance_km or 0) > 150,
    "expected counts": lambda run: run.observed is None,
    "observed counts": lambda run: run.observed is not None,
    "fractional counts": lambda run: run.observed and sum(run.observed.key_counts) % 1,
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
ACTIVE = COMMON | {
    "the signal last": lambda run: run.source.intensities[-1] == max(run.source.intensities),
    "no test errors": lambda run: run.observed and not any(run.observed.test_errors),
    **options("clip_counts", False, True),
    **options("cap_errors", False, True),
    **options("deviation", "chernoff"),
    **options("sampling", "serfling"),
}
TWO_DECOYS = {
    "a vacuum decoy": lambda run: 0 in run.source.intensities,
    "a zero count": lambda run: run.observed and 0 in run.observed.test_counts,
}
ONE_DECOY = options("vacuum_upper", "decoy", "signal", "least", "all")
SAMPLING, HOEFFDING = options("sampling", "gamma", "exact"), options("deviation", "hoeffding")
MISMATCH = {
    "swapped detectors": lambda run: run.detectors.random_swap,
    "fixed detectors": lambda run: not run.detectors.random_swap,
    "equal efficiencies": lambda run: run.detectors.efficiency_tolerance == 0,
    "a tolerance over 1%": lambda run: run.detectors.efficiency_tolerance > 0.01,
    "ε under 1e-8": lambda run: run.security.epsilon_mismatch_1 * 10**8 < 1,
    "ε at 1e-8": lambda run: run.security.epsilon_mismatch_1 * 10**8 == 1,
    "ε over 1e-8": lambda run: run.security.epsilon_mismatch_1 * 10**8 > 1,
}
PAIRS = LEAKAGE | {
    "a design": lambda run: run.block is None,
    "under 1e5 key bits": lambda run: run.block and run.block.key_bits < 10**5,
    "over 1e17 key bits": lambda run: run.block and run.block.key_bits > 10**17,
    "few test bits": lambda run: run.block and 500 * run.block.test_bits < run.block.key_bits,
    "a threshold of 0": lambda run: run.block and run.block.error_threshold == 0,
}
GENERAL_PAIRS = {
    "an overlap over 1/2": lambda run: run.analysis.overlap > 0.5,
    "mostly test bits": lambda run: run.block and run.block.test_bits > run.block.key_bits,
}
WIESEMANN = options("deviation", "azuma") | options("count_vacuum", False, True)
REGIONS = {
    "passive": [COMMON, PASSIVE],
    "decoy-bb84-lim2014": [ACTIVE, TWO_DECOYS, SAMPLING, HOEFFDING],
    "decoy-bb84-rusca2018": [
        ACTIVE,
        ONE_DECOY,
        SAMPLING,
        HOEFFDING,
        options("gamma_constant", 19, 21),
    ],
    "decoy-bb84-wiesemann2024": [ACTIVE, ONE_DECOY, SAMPLING, HOEFFDING, WIESEMANN],
    "decoy-bb84-tupkary2024": [ACTIVE, TWO_DECOYS, HOEFFDING, MISMATCH],
    "decoy-bb84-yin2020": [ACTIVE, TWO_DECOYS, SAMPLING],
    "bbm92-tomamichel2017": [PAIRS, GENERAL_PAIRS],
    "bbm92-lim2021": [PAIRS],
}


@pytest.mark.parametrize("family", STRATEGIES)
def test_most_runs_but_not_all_give_a_key(family):
    with_key = sum(result.key_length > 0 for _, result in sample(family))
    assert 0.75 < with_key / len(sample(family)) < 1


@pytest.mark.parametrize("family", STRATEGIES)
def test_every_hard_region_is_reached_by_a_run_with_a_key(family):
    with_key = [run for run, result in sample(family) if result.key_length > 0]
    regions = ChainMap(*REGIONS[family])
    assert [name for name, holds in regions.items() if not any(map(holds, with_key))] == []


@pytest.mark.parametrize("family", STRATEGIES)
def test_runs_are_not_copies_of_each_other(family):
    distinct = {getattr(run, "source", run.security) for run, _ in sample(family)}
    assert len(distinct) > 0.9 * len(sample(family))
