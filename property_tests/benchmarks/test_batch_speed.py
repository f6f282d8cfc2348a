"""Batches per point, against the PyPI package qkd and against single calls, and their memory."""

import runpy
import statistics
import subprocess
import sys
import time
import tomllib
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from benchmarks.test_commands import METER

from qkdcert import numerics, records
from support import ROOT, load_case
from support.edits import edited
from support.further_runs import LIM_PAIRS, RUSCA, TOMAMICHEL, TUPKARY, WIESEMANN, YIN, run_named

EXAMPLES = ROOT / "examples"
LINK, COUNTED = (records.load_run(EXAMPLES / f"lim2014-{name}.toml") for name in ("link", "20db"))
RANDOM = np.random.default_rng(0)


def distances(run, count):
    return {"channel.distance_km": np.linspace(1, 200, count)}


def settings(run, count):
    """Every setting of the source at random, as in a search."""
    signal = RANDOM.uniform(0.3, 0.9, count)
    return {
        "source.intensities[0]": signal,
        "source.intensities[1]": signal * RANDOM.uniform(0.1, 0.6, count),
        "source.probabilities": RANDOM.dirichlet([7, 2, 1], count),
        "test_probability": RANDOM.uniform(0.02, 0.5, count),
    }


def counts(run, count):
    """Every observed count at random."""
    lists = run.observed.lists().items()
    return {f"observed.{key}": RANDOM.poisson(means, (count, len(means))) for key, means in lists}


def links(run, count):
    return {
        "channel.distance_km": RANDOM.uniform(1, 200, count),
        "rounds": 10 ** RANDOM.uniform(9, 14, count),
        "test_probability": RANDOM.uniform(0.02, 0.5, count),
    }


def seconds(function, calls=1):
    start = time.process_time()
    for _ in range(calls):
        function()
    return (time.process_time() - start) / calls


def compared(benchmark, run, inputs, rival, calls):
    """Microseconds per point and per call of the rival, and the median ratio, timed in turns."""
    pairs = []
    batch = numerics.key_lengths(run, inputs)

    def turn():
        own = seconds(lambda: numerics.key_lengths(run, inputs)) / batch.ok.size
        pairs.append((own * 1e6, seconds(rival, calls) * 1e6))

    benchmark.pedantic(turn, rounds=9)
    for place in RANDOM.choice(np.flatnonzero(batch.ok), 10):
        single = numerics.key_length(batch.run_at(place))
        allowed = 1e-9 * max(single.leakage_bits, abs(single.unrounded_length))
        assert abs(batch.unrounded_length[place] - single.unrounded_length) <= allowed
    assert batch.ok.mean() > 0.9
    own, other = map(statistics.median, zip(*pairs, strict=True))
    return (
        f"{own:.3g} µs against {other:.3g}, {statistics.median(b / a for a, b in pairs):.1f} times"
    )


@pytest.mark.benchmark(group="batches")
@pytest.mark.parametrize(("run", "vary"), [(LINK, distances), (LINK, settings), (COUNTED, counts)])
def test_against_the_package_qkd(run, vary, benchmark, figures):
    """Its time is always that for given counts, without a channel model."""
    theirs = runpy.run_path(EXAMPLES / "adapters" / "qkd_adapter.py")["lim2014_key_length"]
    table = tomllib.loads((EXAMPLES / "lim2014-20db.toml").read_text())
    assert theirs(table) == numerics.key_length(COUNTED).key_length
    line = compared(benchmark, run, vary(run, 100_000), lambda: theirs(table), 5000)
    figures.append(f"batch of Lim's over {vary.__name__}, against qkd: {line} (target 10)")


def with_settings(count):
    keys, tests = records.paper_intervals(Fraction(24, 100 * count), count)
    return edited(load_case("passive-50km"), "source", key_intervals=keys, test_intervals=tests)


AGAINST_SINGLES = {
    "passive, distances": (load_case("passive-50km"), distances, 1000),
    "passive, few distances": (load_case("passive-50km"), distances, 100),
    "passive, 40 settings": (with_settings(40), distances, 100),
    "passive, links": (load_case("passive-50km"), links, 1000),
    "passive, counts": (load_case("passive-observed"), counts, 1000),
    "sharp, distances": (load_case("sharp/50km"), distances, 1000),
    "Lim's, few settings": (LINK, settings, 100),
    "logM": (
        replace(COUNTED, error_correction=records.ErrorCorrection(model="logm")),
        counts,
        10**4,
    ),
    "exact sampling": (edited(COUNTED, "analysis", sampling="exact"), counts, 200),
    "Yin's γ": (edited(run_named(YIN), "analysis", sampling="gamma"), distances, 10**4),
    **{
        name: (run_named(name), distances, 10**4)
        for name in (RUSCA, WIESEMANN, TUPKARY, TOMAMICHEL, LIM_PAIRS)
    },
}


@pytest.mark.benchmark(group="batches")
@pytest.mark.parametrize("name", AGAINST_SINGLES)
def test_against_single_calls(name, benchmark, figures):
    run, vary, count = AGAINST_SINGLES[name]
    line = compared(benchmark, run, vary(run, count), lambda: numerics.key_length(run), 20)
    target = " (target 10)" * (name.startswith("passive") and count > 100)
    figures.append(f"batch of {count}, {name}, against a single call: {line}{target}")


MILLION = """
import sys
import numpy as np
from qkdcert import numerics, records

run, random = records.load_run(sys.argv[1]), np.random.default_rng(0)
if run.observed is None:
    inputs = {"channel.distance_km": np.linspace(1, 200, 10**6)}
    inputs["rounds"] = np.logspace(8, 14, 10**6)
else:
    lists = run.observed.lists().items()
    inputs = {f"observed.{key}": random.poisson(means, (10**6, 3)) for key, means in lists}
assert numerics.key_lengths(run, inputs).ok.mean() > 0.99
"""


@pytest.mark.benchmark(group="batches")
@pytest.mark.parametrize("name", ["lim2014-link", "lim2014-20db"])
def test_memory_of_a_million_points(name, benchmark, figures):
    child = [sys.executable, "-c", MILLION, EXAMPLES / f"{name}.toml"]
    output = benchmark.pedantic(subprocess.check_output, ([sys.executable, "-c", METER, *child],))
    status, _, megabytes = map(float, output.split())
    assert status == 0
    figures.append(f"a million points of {name}, whole process: {megabytes:.0f} MB (target 300)")
