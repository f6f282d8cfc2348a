"""Searches, maps and trials in batches, against the same work in single calls."""

import numpy as np
import pytest
from benchmarks.test_batch_speed import seconds
from benchmarks.test_commands import measure  # noqa: F401

from qkdcert import verify
from qkdcert.records.protocols import PROTOCOLS
from qkdcert.verify.studies import batches
from qkdcert.verify.studies.batch_search import BatchSearch
from support import ROOT
from support.further_runs import LIM, run_named

CLOSED_FORMS = [name for name in PROTOCOLS if not name.startswith("passive")]
SIZINGS = {"": {}, ", block and kappa": {"block_size": 10**7, "kappa": "1e-15"}}


@pytest.mark.benchmark(group="studies")
@pytest.mark.parametrize("sizing", SIZINGS)
@pytest.mark.parametrize("protocol", CLOSED_FORMS)
def test_a_search(protocol, sizing, benchmark, figures, monkeypatch):
    def search():
        return verify.optimize(run_named(protocol), **SIZINGS[sizing])

    benchmark.pedantic(search, rounds=1)
    taken = min(seconds(search) for _ in range(3))
    line = f"optimize, {protocol}{sizing}: {taken:.2f} s (target 0.5 s)"
    if protocol == LIM and not sizing:
        monkeypatch.setattr(BatchSearch, "suits", lambda *_: False)
        line += f", {seconds(search) / taken:.0f} times faster than with single calls"
    figures.append(line)


@pytest.mark.benchmark(group="studies")
def test_the_whole_command(measure):  # noqa: F811
    measure("qkdcert optimize, Lim", ["optimize", ROOT / "examples" / "lim2014-link.toml"], 5)


@pytest.mark.benchmark(group="studies")
@pytest.mark.parametrize("protocol", [LIM, "passive-bb84"])
def test_a_map(protocol, benchmark, figures, monkeypatch):
    def sweep():
        values = np.linspace(0, 100, 40), np.logspace(-8, -5, 25)
        verify.sweep(run_named(protocol), ("distance_km", "channel.dark_count"), values)

    benchmark.pedantic(sweep, rounds=1)
    taken = seconds(sweep)
    monkeypatch.setattr(batches, "estimates", lambda *_: {})
    ratio = seconds(sweep) / taken
    figures.append(f"a map of 1000 points, {protocol}: {taken:.2f} s, {ratio:.1f} times faster")


@pytest.mark.benchmark(group="studies")
@pytest.mark.parametrize("protocol", [LIM, "passive-bb84", "passive-bb84-sharp"])
def test_trials(protocol, benchmark, figures):
    benchmark.pedantic(verify.trials, (run_named(protocol), 10), rounds=1)
    figures.append(
        f"10,000 trials, {protocol}: {seconds(lambda: verify.trials(run_named(protocol))):.2f} s"
    )
