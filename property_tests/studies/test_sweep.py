"""`sweep`: its points, its files, and what it does after an interrupt."""

import csv
import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import pytest

import support
from qkdcert import numerics, records, verify
from qkdcert.verify.cli.sweep import parse_values
from qkdcert.verify.studies import workers
from qkdcert.verify.studies.plots import figure_of
from qkdcert.verify.studies.sweep_plots import plot_of

FIFTY_KM = support.case_path("passive-50km")
RUN = support.load_case("passive-50km")
LENGTH = support.expected_values("passive-50km")["key_length"]
LIM = support.ROOT / "verify" / "analyses" / "templates" / "decoy-bb84-lim2014.toml"
JOURNAL = Path("s.csv.points.json")


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def computed(monkeypatch):
    """The jobs that this process computes."""
    jobs, compute = [], workers.compute
    monkeypatch.setattr(workers, "compute", lambda job: jobs.append(job) or compute(job))
    return jobs


def rows(path="s.csv"):
    with open(path, newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def files():
    return {path: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    ("over", "own", "worse"),
    [("distance_km", 50, 60), ("loss_db", 10, 12), ("rounds", 10**11, 1e10)],
)
def test_each_axis_passes_through_the_stored_case(over, own, worse):
    result = verify.sweep(RUN, over, [own, worse, own])
    points = dict(zip(result.values, result.points, strict=True))
    assert len(points) == 2
    assert points[own].key_length == LENGTH
    assert 0 < points[worse].key_rate < points[own].key_rate


def test_the_command_writes_a_table_and_three_kinds_of_plot():
    plots = ("--plot", "s.png", "--plot", "s.SVG", "--plot", "s.pdf")
    outcome = support.qkdcert(
        "sweep", FIFTY_KM, "--distance", "50,400", "--certify", "--jobs", 1, "--json", *plots
    )
    table = rows(outcome.json["out"])
    assert (outcome.status, outcome.json["out"]) == (0, "passive-50km-distance.csv")
    assert [(row["distance_km"], int(row["key_length"]), row["status"]) for row in table] == [
        ("50", LENGTH, "certified"),
        ("400", 0, "certified"),
    ]
    assert [point["key_rate"] for point in outcome.json["points"]] == [r["key_rate"] for r in table]
    assert outcome.stderr == ""
    for name, start in (("s.png", b"\x89PNG"), ("s.SVG", b"<?xml"), ("s.pdf", b"%PDF")):
        assert Path(name).read_bytes().startswith(start)


def test_an_optimised_point_is_what_optimize_gives():
    run, search = records.load_run(LIM), {"fixed": {"weakest_intensity": None}, "evaluations": 200}
    result = verify.sweep(run, "distance_km", [50], optimize=True, certify=True, seed=3, **search)
    best = verify.optimize(run, seed=3, **search)
    [point] = result.points
    assert (point.run, point.key_length, point.status) == (best.run, best.key_length, "certified")


def test_a_claim_and_guesses_do_not_travel_to_other_distances():
    guesses = records.PassiveGuesses(key_counts=[1] * 4, test_errors=[1] * 4)
    stale = replace(RUN, guesses=guesses, claim=records.Claim(key_length=10**10))
    assert verify.sweep(stale, "distance_km", [0]) == verify.sweep(RUN, "distance_km", [0])


def test_the_plot_draws_the_rates_and_spans_the_points_without_a_key():
    result = verify.sweep(RUN, "distance_km", [0, 50, 400])
    [axes] = figure_of(plot_of(result, False)).axes
    assert list(axes.lines[0].get_ydata()[:2]) == [point.key_rate for point in result.points[:2]]
    assert axes.get_xlim()[1] >= 400
    assert axes.get_yscale() == "log"


def test_a_name_stays_text_in_the_table_and_the_plot():
    name = "=cmd|$\\nosuch{$ 量子\x1b[2J"
    verify.sweep(replace(RUN, name=name), "distance_km", [400], out="s.csv", plots="s.svg")
    assert rows()[0]["name"] == "'=cmd|$\\nosuch{$ 量子\\x1b[2J"
    picture = Path("s.svg").read_text(encoding="utf-8")
    assert "=cmd|$\\nosuch{$" in picture
    assert "No key at any point" in picture


def test_a_point_without_a_number_is_marked_and_loses_no_other(monkeypatch):
    key_length = numerics.key_length

    def picky(run):
        if run.channel.distance_km == 50:
            raise records.PrecisionError("beyond float64")
        return key_length(run)

    monkeypatch.setattr(numerics, "key_length", picky)
    outcome = support.qkdcert("sweep", FIFTY_KM, "--distance", "0,50", "--out", "s.csv")
    assert outcome.status == 3
    assert "beyond float64" in outcome.stdout
    assert [(bool(row["key_rate"]), row["status"]) for row in rows()] == [
        (True, "estimate"),
        (False, "no number"),
    ]
    assert verify.sweep(RUN, "distance_km", [50], certify=True).points[0].key_length == LENGTH


def test_a_point_whose_weights_cannot_be_tuned_is_undecided_and_loses_no_other():
    run = support.load_case("sharp/50km")
    lost, own = verify.sweep(run, "source.key_cap", ["1e-70", "0.4"], certify=True).points
    assert (lost.status, lost.key_length, own.status) == ("undecided", None, "certified")
    assert "float64 cannot deliver" in lost.note


def interrupt_at(count):
    def progress(done, needed):
        if done >= count:
            raise KeyboardInterrupt

    return progress


def test_an_interrupted_sweep_computes_only_the_rest(computed):
    distances = range(0, 100, 20)
    with pytest.raises(KeyboardInterrupt):
        verify.sweep(RUN, "distance_km", distances, out="s.csv", progress=interrupt_at(2))
    result = verify.sweep(RUN, "distance_km", distances, out="s.csv")
    assert (result.resumed, len(computed)) == (2, 5)
    assert result.points == verify.sweep(RUN, "distance_km", distances).points


@pytest.mark.parametrize(("seconds_a_point", "saved"), [(0.1, [0, 1, 6]), (60, [*range(7), 6])])
def test_dear_points_are_saved_at_once_and_cheap_ones_together(seconds_a_point, saved, monkeypatch):
    clock, sizes = SimpleNamespace(now=0), []

    def save(journal):
        clock.now += 1
        sizes.append(len(journal.entries))

    def progress(done, needed):
        clock.now += seconds_a_point

    monkeypatch.setattr(workers, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(workers.Journal, "save", save)
    verify.sweep(records.load_run(LIM), "loss_db", range(6), certify=True, progress=progress)
    assert sizes[:-1] == saved


def test_a_finished_sweep_can_be_repeated_and_extended(computed):
    verify.sweep(RUN, "distance_km", [0, 50], out="s.csv", plots=["s.pdf"])
    before = files()
    verify.sweep(RUN, "distance_km", [0, 50], out="s.csv", plots=["s.pdf"])
    assert files() == before
    verify.sweep(RUN, "distance_km", [0, 25, 50], out="s.csv")
    assert len(computed) == len(rows()) == 3


HELD = dict.fromkeys(("nu_t", "key_cap", "test_theta", "test_phi", "test_probability"))
STUDY = {"run": RUN, "over": "distance_km", "values": [0, 50], "out": "s.csv"}
SEARCH = {"optimize": True, "fixed": HELD, "evaluations": 100}


@pytest.fixture(scope="module")
def searched_files(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("searched")):
        verify.sweep(**STUDY, **SEARCH)
        assert verify.sweep(**STUDY, **SEARCH).resumed == 2
        return files()


@pytest.mark.parametrize(
    "change",
    [
        {"run": replace(RUN, rounds=10**10)},
        {"run": replace(RUN, security=replace(RUN.security, delta="1e-21"))},
        {"over": "loss_db"},
        {"values": [0]},
        {"certify": True},
        {"optimize": False, "fixed": None},
        {"seed": 1},
        {"evaluations": 101},
        {"intervals": "consecutive"},
        {"fixed": {"nu_t": 0.3}},
        {"bounds": {"width": (0.01, 0.1)}},
    ],
)
def test_another_study_is_neither_resumed_nor_overwritten(change, searched_files):
    for path, content in searched_files.items():
        path.write_bytes(content)
    with pytest.raises(records.InputError, match="--overwrite"):
        verify.sweep(**STUDY | (SEARCH if change.get("optimize", True) else {}) | change)
    assert files() == searched_files


@pytest.mark.parametrize("name", ["s.csv", "s.png", JOURNAL])
def test_a_foreign_file_is_replaced_only_on_request_even_across_an_interrupt(name, computed):
    study = {"run": RUN, "over": "loss_db", "values": [0, 10], "out": "s.csv", "plots": ["s.png"]}
    Path(name).write_text("mine")
    with pytest.raises(records.InputError, match="--overwrite"):
        verify.sweep(**study)
    assert (files(), computed) == ({Path(name): b"mine"}, [])
    with pytest.raises(KeyboardInterrupt):
        verify.sweep(**study, overwrite=True, progress=interrupt_at(1))
    assert verify.sweep(**study).resumed == 1
    assert Path(name).read_bytes() != b"mine"


def test_kept_points_survive_an_editor_but_not_an_edit():
    first = verify.sweep(RUN, "distance_km", [50], out="s.csv")
    text = json.dumps(json.loads(JOURNAL.read_text()), indent=4, sort_keys=True)
    JOURNAL.write_text(text, encoding="utf-16", newline="\r\n")
    assert verify.sweep(RUN, "distance_km", [50], out="s.csv") == replace(first, resumed=1)
    for edited in (
        text.replace(str(LENGTH), str(LENGTH + 1)),
        text.replace("estimate", "certified"),
        text[: len(text) // 2],
        "[]",
        "[" * 10**5,
    ):
        JOURNAL.write_text(edited)
        with pytest.raises(records.InputError, match="edited"):
            verify.sweep(RUN, "distance_km", [50], out="s.csv")


def test_threads_give_the_same_points_and_their_executor_stays_open():
    # Each N is certified at its own precision, which threads must not share.
    study = {"run": records.load_run(LIM), "over": "rounds", "certify": True}
    study["values"] = [10**power for power in range(8, 24)]
    with ThreadPoolExecutor(4) as executor:
        assert verify.sweep(**study, executor=executor) == verify.sweep(**study)
        assert executor.submit(abs, -1).result() == 1


def test_a_failing_job_is_raised_and_the_finished_points_stay(monkeypatch):
    compute = workers.compute

    def failing(job):
        if job.run.channel.distance_km:
            raise MemoryError
        return compute(job)

    with monkeypatch.context() as patch, ThreadPoolExecutor(1) as executor:
        patch.setattr(workers, "compute", failing)
        with pytest.raises(MemoryError):
            verify.sweep(RUN, "distance_km", [0, 10], out="s.csv", executor=executor)
    assert verify.sweep(RUN, "distance_km", [0, 10], out="s.csv").resumed == 1


@pytest.mark.skipif(os.name != "posix", reason="sends signals to a process group")
@pytest.mark.parametrize(
    "how",
    ["SIGINT", "kill", *(pytest.param(s, marks=pytest.mark.deep) for s in ("SIGHUP", "SIGTERM"))],
)
def test_a_stopped_command_leaves_no_worker_and_resumes(how):
    number = getattr(signal, how, signal.SIGINT)
    arguments = ["sweep", str(LIM), "--loss", "0:20:0.1", "--optimize", "--out", "s.csv"]
    command = [sys.executable, "-m", "qkdcert.verify.cli", *arguments, "--jobs", "2"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A test run that was started in the background ignores Ctrl-C, as would its children.
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        while not (JOURNAL.exists() and json.loads(JOURNAL.read_text())["points"]):
            assert process.poll() is None
            time.sleep(0.01)
        if how == "kill":
            process.kill()
        else:
            os.killpg(process.pid, number)
        # The workers hold the same pipe, so it closes only once all of them are gone.
        try:
            _, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    if how != "kill":
        assert process.returncode == 130
        assert "run the same command to resume" in errors
        assert "Traceback" not in errors
        assert "Warning" not in errors

    def stop_at_once(done, needed):
        assert 0 < done < needed == 201
        raise KeyboardInterrupt

    study = records.load_run(LIM), "loss_db", parse_values(arguments[3], "--loss")
    with pytest.raises(KeyboardInterrupt):
        verify.sweep(*study, optimize=True, out="s.csv", progress=stop_at_once)


@pytest.mark.dask
def test_a_dask_cluster_gives_the_same_points():
    from dask.distributed import Client, LocalCluster

    study = {"run": RUN, "over": "distance_km", "values": [0, 50, 100], "certify": True}
    study |= {"optimize": True, "evaluations": 150}
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address="127.0.0.1:0",
        ) as cluster,
        Client(cluster) as client,
    ):
        shared = verify.sweep(**study, out="s.csv", executor=client.get_executor())
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) == 3
    assert shared == verify.sweep(**study)
    assert [row["status"] for row in rows()] == ["certified"] * 3


@pytest.mark.parametrize(
    ("text", "option", "values"),
    [
        ("0:0.3:0.1", "--loss", ["0", "0.1", "0.2", "0.3"]),
        ("0:25:10, 99", "--distance", ["0", "10", "20", "99"]),
        ("1e9:1e12:x10", "--rounds", ["1e9", "1e10", "1e11", "1e12"]),
        ("10:30:X1.5", "--rounds", ["10", "15", "22"]),
    ],
)
def test_ranges_are_exact_and_include_their_end(text, option, values):
    assert parse_values(text, option) == list(map(Fraction, values))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([support.case_path("passive-observed"), "--loss", "1"], "observed counts"),
        ([FIFTY_KM], "--distance"),
        ([FIFTY_KM, "--loss", ""], "--loss: found"),
        ([FIFTY_KM, "--loss", "0:10"], "0:200:25"),
        ([FIFTY_KM, "--loss", "0:10:0"], "rises"),
        ([FIFTY_KM, "--loss", "10:0:1"], "rises"),
        ([FIFTY_KM, "--loss", "0:10:x2"], "rises"),
        ([FIFTY_KM, "--loss", "0:10:1e-99"], "at most 10000 points"),
        ([FIFTY_KM, "--rounds", "1e30:1e999:x1e400"], "rounds: found"),
        ([FIFTY_KM, "--loss", "5000"], "channel.loss_db"),
        ([FIFTY_KM, "--distance=-5"], "channel.distance_km"),
        ([FIFTY_KM, "--rounds", "1.5"], "whole number"),
        ([FIFTY_KM, "--rounds", "1,000,000"], "thousands separators"),
        ([FIFTY_KM, "--loss", "1", "--fix", "nu_t"], "only with --optimize"),
        ([FIFTY_KM, "--loss", "1", "--optimize", "--fix", "nut"], "Did you mean"),
        ([FIFTY_KM, "--loss", "1", "--plot", "s.jpg"], ".png, .svg or .pdf"),
        ([FIFTY_KM, "--loss", "1", "--out", "missing/s.csv"], "a folder that exists"),
        ([FIFTY_KM, "--loss", "1", "--out", FIFTY_KM], "already uses that file"),
        ([FIFTY_KM, "--loss", "1", "--jobs", "0"], "--jobs"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(arguments, message):
    outcome = support.qkdcert("sweep", *arguments)
    assert (outcome.status, outcome.stdout, files()) == (2, "", {})
    assert message in outcome.stderr


def test_a_sweep_over_distance_needs_an_attenuation():
    [point] = verify.sweep(RUN, "loss_db", [10]).points
    with pytest.raises(records.InputError, match="attenuation"):
        verify.sweep(point.run, "distance_km", [10])


def test_a_certified_rate_is_printed_as_no_more_than_is_proved(tmp_path):
    arguments = ["sweep", FIFTY_KM, "--rounds", "3e10,7e11", "--certify", "--jobs", 1]
    arguments += ["--out", tmp_path / "n.csv"]
    said = support.qkdcert(*arguments).stdout.splitlines()
    shown = [line.split()[:3] for line in said if line.endswith("  certified")]
    rows = csv.DictReader((tmp_path / "n.csv").read_text(encoding="utf-8-sig").splitlines())
    shown += [[row[name] for name in ("rounds", "key_rate", "key_length")] for row in rows]
    assert len(shown) == 4
    for rounds, rate, length in ([Fraction(x.replace(",", "")) for x in entry] for entry in shown):
        assert length * Fraction("0.999999") < rate * rounds <= length
    assert "not derived again" in support.qkdcert(*arguments).stdout
