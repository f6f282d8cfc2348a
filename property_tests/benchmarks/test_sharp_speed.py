"""The sharp analysis in float64 beside the paper's, on settings that no cache has seen."""

import tracemalloc
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import pytest
from benchmarks.test_speed import unseen_run

from qkdcert import numerics
from qkdcert.records.ranges import value_at
from support import load_case

STORED = load_case("sharp/50km")
RANGED = ["source.nu_t", "source.key_cap", "source.test_theta", "source.test_phi"]
RANGED += ["test_probability", *[f"source.key_intervals[{j}][1]" for j in range(3)]]
SECONDS = {}


def untuned(cutoff=4, intervals=None):
    paper = unseen_run()
    source = paper.source
    if intervals:
        edges = list(pairwise(Fraction(i, intervals) ** 2 for i in range(intervals + 1)))
        source = replace(source, key_intervals=edges, test_intervals=edges)
    return replace(
        STORED,
        source=source,
        channel=paper.channel,
        test_probability=paper.test_probability,
        analysis=replace(STORED.analysis, photon_cutoff=cutoff),
        weights=None,
    )


def with_ranges():
    run, ends = untuned(), (Fraction("0.999"), Fraction("1.001"))
    return replace(run, ranges=[(key, *[value_at(run, key) * x for x in ends]) for key in RANGED])


# Name: what makes a run, the rounds, and the target as a multiple of the paper's 0.8 ms.
WAYS = {
    "the paper's analysis": (unseen_run, 300, None),
    "given weights": (lambda: numerics.sharp.with_weights(untuned()), 100, 1 / 0.8),
    "with tuning": (untuned, 50, 50 / 0.8),
    "with tuning, cut-off 8": (lambda: untuned(8), 50, 50 / 0.8),
    "with tuning, 12 intervals, cut-off 12": (lambda: untuned(12, 12), 20, None),
    "with tuning, 8 ranges": (with_ranges, 5, None),
}


@pytest.mark.benchmark(group="sharp key length of an unseen run")
@pytest.mark.parametrize("way", WAYS)
def test_sharp_speed(way, benchmark, figures):
    make, rounds, target = WAYS[way]
    waiting = iter([make() for _ in range(rounds)])
    last = benchmark.pedantic(
        numerics.key_length, setup=lambda: ((next(waiting),), {}), rounds=rounds
    )
    assert last.key_length > 0

    SECONDS[way] = benchmark.stats.stats.median
    line = f"sharp benchmark, {way}: median {SECONDS[way] * 1000:.2f} ms"
    if paper := SECONDS.get("the paper's analysis"):
        line += f", {SECONDS[way] / paper:.2f} times the paper's"
    figures.append(line + (f" (target {target:.2f})" if target else ""))


def test_memory_of_the_largest_tuning(figures):
    tracemalloc.start()
    result = numerics.key_length(untuned(cutoff=64, intervals=64))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.key_length > 0
    figures.append(f"sharp, 64 intervals, cut-off 64: allocates {peak / 2**20:.0f} MB (target 300)")
