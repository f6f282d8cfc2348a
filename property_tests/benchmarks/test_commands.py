"""Time and peak memory of whole commands, at the usual size and at ten times each dimension."""

import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

from qkdcert import records
from support import case_path, load_case

QKDCERT = Path(sys.executable).with_name("qkdcert")
# A child starts with its parent's peak memory, so a small process has to be the parent.
METER = """
import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(status, time.perf_counter() - start, megabytes)
"""
COMMANDS = {
    "fast": ["key-length", "--engine", "fast"],
    "reference": ["key-length", "--engine", "reference"],
    "certify": ["certify"],
}


@pytest.fixture
def measure(benchmark, figures):
    def measure(label, arguments, rounds):
        samples = []

        def run():
            command = [sys.executable, "-c", METER, QKDCERT, *arguments]
            samples.append([*map(float, subprocess.check_output(command).split())])

        benchmark.pedantic(run, rounds=rounds)
        statuses, seconds, megabytes = zip(*samples, strict=True)
        assert not any(statuses)
        figures.append(f"{label}: {sorted(seconds)[rounds // 2]:.2f} s, {max(megabytes):.0f} MB")

    return measure


def run_file(folder, settings=4, cutoff=4):
    run = load_case("passive-50km")
    keys, tests = records.paper_intervals(Fraction(24, 100 * settings), settings)
    source = replace(run.source, key_intervals=keys, test_intervals=tests)
    options = records.PassiveOptions(photon_cutoff=cutoff)
    records.save_run(replace(run, source=source, analysis=options), folder / "run.toml")
    return folder / "run.toml"


@pytest.mark.benchmark(group="whole commands")
def test_help(measure):
    measure("--help (target 0.2 s)", ["--help"], rounds=9)


@pytest.mark.benchmark(group="whole commands")
@pytest.mark.parametrize("command", ["key-length", "audit"])
def test_commands_that_load_most(command, measure, tmp_path):
    measure(command, [command, run_file(tmp_path)], rounds=3)


@pytest.mark.benchmark(group="ranges")
@pytest.mark.parametrize(("case", "target"), [("lim2014-20db", 2), ("passive-observed", 60)])
@pytest.mark.parametrize("command", ["certify", "check"])
def test_ranges(command, case, target, measure, tmp_path_factory):
    out, rounds = tmp_path_factory.getbasetemp() / f"{case}.json", 3 if target < 10 else 1
    certifying = ["certify", case_path(f"ranges/{case}"), "--out", out]
    if command == "certify":
        measure(f"certify, {case} with ranges (target {target} s)", certifying, rounds)
        return
    if not out.exists():
        subprocess.run([QKDCERT, *certifying], check=True, capture_output=True)
    measure(f"check, {case} with ranges", ["check", out], rounds)


@pytest.mark.benchmark(group="growth")
@pytest.mark.parametrize(("settings", "cutoff"), [(4, 4), (12, 4), (40, 4), (4, 12), (4, 40)])
@pytest.mark.parametrize("way", COMMANDS)
def test_growth_with_size(way, settings, cutoff, measure, tmp_path):
    arguments = [*COMMANDS[way], run_file(tmp_path, settings, cutoff)]
    rounds = 5 if way == "fast" or settings == cutoff else 1
    measure(f"{way}, {settings} settings, cut-off {cutoff}", arguments, rounds)


@pytest.mark.benchmark(group="growth")
@pytest.mark.parametrize("digits", [100, 300])
@pytest.mark.parametrize("way", ["reference", "certify"])
def test_growth_with_digits(way, digits, measure, tmp_path):
    option = ["--digits", str(digits)] if way == "reference" else ["--bits", str(digits * 10 // 3)]
    measure(f"{way}, {digits} digits", [*COMMANDS[way], run_file(tmp_path), *option], rounds=1)
