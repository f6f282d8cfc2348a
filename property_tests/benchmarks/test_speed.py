"""Each way to the key length against the baseline, on settings that no cache has seen."""

import random
from dataclasses import replace

import pytest
from benchmarks import baseline

from qkdcert import numerics, records, reference, verify
from support import load_case

RUN = load_case("passive-50km")
RANDOM = random.Random(0)
SECONDS = {}

# Name: the function, its rounds, and how many times the baseline's speed it should have.
WAYS = {
    "baseline": (baseline.key_length, 3, 1),
    "fast": (lambda run: numerics.key_length(run).unrounded_length, 3000, 3000),
    "reference": (lambda run: reference.key_length(run, digits=30).unrounded_length, 9, 1),
    "certify": (lambda run: verify.certify(run).enclosures["unrounded_length"].lower, 9, 3),
}


def unseen_run():
    """passive-50km with every setting, and the distance, moved by up to 10%."""

    def moved(value):
        return round(float(value) * RANDOM.uniform(0.9, 1.1), 9)

    source = RUN.source
    keys, tests = records.paper_intervals(moved(source.key_intervals[0][1]))
    names = ("nu_t", "key_cap", "test_theta", "test_phi")
    settings = {name: moved(getattr(source, name)) for name in names}
    return replace(
        RUN,
        source=replace(source, key_intervals=keys, test_intervals=tests, **settings),
        channel=replace(RUN.channel, distance_km=moved(RUN.channel.distance_km)),
        test_probability=moved(RUN.test_probability),
    )


@pytest.mark.benchmark(group="key length of an unseen run")
@pytest.mark.parametrize("way", WAYS)
def test_speed(way, benchmark, figures):
    length, rounds, target = WAYS[way]
    runs = [unseen_run() for _ in range(rounds)]
    waiting = iter(runs)
    last = benchmark.pedantic(length, setup=lambda: ((next(waiting),), {}), rounds=rounds)
    # The baseline's quadrature and solver defaults leave it about this far off.
    assert float(last) == pytest.approx(verify.certify(runs[-1]).key_length, rel=1e-6)

    SECONDS[way] = benchmark.stats.stats.median
    line = f"{way}: median {SECONDS[way] * 1000:.3f} ms"
    if way != "baseline" and "baseline" in SECONDS:
        line += f", {SECONDS['baseline'] / SECONDS[way]:.0f} times the baseline (target {target})"
    figures.append(line)
