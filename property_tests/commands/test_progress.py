"""The progress line. The clock and every delay are injected."""

import io
import os
import re
import sys
import threading
from contextlib import redirect_stderr, redirect_stdout
from functools import partial, reduce
from importlib import import_module
from inspect import unwrap
from itertools import count

import pytest

from qkdcert import records, reference
from qkdcert.verify.cli import activities, progress
from qkdcert.verify.cli.main import main
from qkdcert.verify.proofs import catalogue
from support import ROOT, case_path, load_case, qkdcert
from support.processes import wait_until
from support.ranged_runs import spread
from support.terminals import Terminal

LIM = str(case_path("lim2014-20db"))
LINK = ROOT / "examples" / "lim2014-link.toml"
ADAPTER = ROOT / "examples" / "adapters" / "python_adapter.py"


@pytest.fixture
def terminal():
    with Terminal() as opened:
        yield opened


@pytest.fixture
def slow(monkeypatch):
    """Each look at the clock finds it a minute later."""
    monkeypatch.setattr(progress, "Line", partial(progress.Line, clock=count(0, 60).__next__))
    monkeypatch.setattr(progress, "TICK_SECONDS", 0.005)


def line_at(terminal, *seconds):
    return progress.Line(terminal.stream, iter((0, *seconds)).__next__)


def delay_the_reference(monkeypatch, until):
    agree = reference.precision._agree

    def delayed(*arguments):
        monkeypatch.setattr(reference.precision, "_agree", agree)
        until()
        return agree(*arguments)

    monkeypatch.setattr(reference.precision, "_agree", delayed)


def run(stdout, stderr, *arguments):
    with redirect_stdout(stdout), redirect_stderr(stderr):
        return main(arguments)


def test_the_line_waits_two_seconds_and_then_follows_the_clock(terminal):
    line = line_at(terminal, 1.99, 2, 3725)
    line.tick()
    line.erase()
    assert terminal.sent == ""
    line.tick()
    assert terminal.screen == "0:02 working"
    line.tick()
    assert terminal.screen == "1:02:05 working"
    line.erase()
    assert terminal.screen == ""


def test_a_shorter_line_covers_a_longer_one_and_none_wraps():
    with Terminal(columns=20) as narrow:
        line = line_at(narrow, 5, 6)
        with activities.counting() as tally:
            tally(1000, 20000)
            line.tick()
        assert narrow.screen == "0:05 1000 of 2000"
        line.tick()
        assert narrow.screen == "0:06 working"
        line.erase()
        assert max(map(len, narrow.sent.split("\r"))) < 20


def test_other_text_is_never_drawn_over(terminal):
    line = line_at(terminal, 3, 4, 5)
    line.tick()
    line.give_way(terminal.stream, "half")
    line.tick()
    line.give_way(terminal.stream, " a row\n")
    line.tick()
    assert terminal.screen == "half a row\n0:05 working"


def test_a_job_in_the_background_stays_quiet(terminal, monkeypatch):
    monkeypatch.setattr(os, "tcgetpgrp", lambda _: os.getpgrp() + 1)
    line_at(terminal, 9).tick()
    assert terminal.sent == ""


def test_the_time_left_leaves_out_resumed_points():
    with activities.counting() as tally:
        assert list(tally.phrases(2)) == []
        tally(50, 100)
        assert list(tally.phrases(2)) == ["50 of 100 points"]
        tally(60, 100)
        assert list(tally.phrases(22)) == ["60 of 100 points", "about 1:20 left"]


@pytest.mark.usefixtures("slow")
@pytest.mark.parametrize("options", [(), ("--json",)])
def test_a_slow_engine_is_shown_and_leaves_no_trace(terminal, monkeypatch, options):
    arguments = ("key-length", LIM, "--engine", "reference", *options)
    expected = qkdcert(*arguments).stdout

    def times_shown():
        return set(re.findall(r"([\d:]+) reference engine at \d+ bits", terminal.sent))

    delay_the_reference(monkeypatch, lambda: wait_until(lambda: len(times_shown()) > 1))
    assert run(terminal.stream, terminal.stream, *arguments) == 0
    assert terminal.screen == expected
    assert "progress" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.usefixtures("slow")
def test_an_interrupt_erases_the_line_and_standard_output_never_has_it(terminal, monkeypatch):
    def interrupt():
        wait_until(lambda: "reference engine" in terminal.sent)
        raise KeyboardInterrupt

    delay_the_reference(monkeypatch, interrupt)
    pipe = io.StringIO()
    assert run(pipe, terminal.stream, "key-length", LIM, "--engine", "reference") == 130
    assert (pipe.getvalue(), terminal.screen) == ("", "qkdcert: interrupted\n")


def test_no_line_is_made_for_a_pipe_or_while_the_input_is_typed(terminal, monkeypatch):
    monkeypatch.setattr(progress, "Line", lambda _: pytest.fail("a line was made"))
    assert run(terminal.stream, io.StringIO(), "key-length", LIM, "--engine", "fast") == 0
    monkeypatch.setattr(sys, "stdin", terminal.stream)
    assert run(terminal.stream, terminal.stream, "check", "-", "-") == 2


@pytest.mark.parametrize("table", [activities.TASKS, activities.PIECES, activities.ENGINES])
def test_the_tables_name_code_that_exists(table):
    for key in table:
        module, _, function = key.partition(":")
        holder = import_module(f"qkdcert.{module}")
        if function:
            found = unwrap(reduce(getattr, function.split("."), holder))
            assert found.__code__.co_qualname == function


def test_the_steps_name_modules_that_exist():
    folders = ("numerics", "reference", "verify/checker")
    modules = {path.stem for folder in folders for path in (ROOT / folder).rglob("*.py")}
    assert activities.STEPS.keys() <= modules


def watched(*arguments):
    """What the line would say at the first calls of our functions. Looking changes no result."""
    said, calls = set(), {}

    def look(frame, *_):
        calls[frame.f_code] = seen = calls.get(frame.f_code, 0) + 1
        if seen in (1, 2, 8, 64, 512) and "qkdcert." in frame.f_globals.get("__name__", ""):
            said.add(activities.status(frame, 0).removeprefix("0:00 "))

    unwatched, before = qkdcert(*arguments, "--json").json, sys.gettrace()
    sys.settrace(look)
    try:
        outcome = qkdcert(*arguments, "--json")
    finally:
        sys.settrace(before)
    assert (outcome.status, outcome.json) == (0, unwatched)
    return "\n".join(said)


def deep(*values):
    return pytest.param(*values, marks=pytest.mark.deep)


@pytest.mark.parametrize(
    ("arguments", "patterns"),
    [
        (("certify", LIM, LIM), [r"run 2 of 2, ball arithmetic at \d+ bits"]),
        (("audit", LIM), ["sensitivity, fast engine", "comparing the engines, reference engine"]),
        (("compare", LIM), [r"reading \d+, ball arithmetic"]),
        (("optimize", LINK, "--evaluations", 100), [r"evaluation \d"]),
        deep(
            ("key-length", case_path("passive-50km")),
            [r"fast engine, linear programs", r"reference engine at \d+ bits, source integrals"],
        ),
        deep(("sweep", LINK, "--distance", "1,2", "--jobs", 1, "--overwrite"), ["0 of 2 points"]),
        deep(("prove",), [r"proving length\.\w+"]),
        deep(
            ("conform", "--python", ADAPTER, "--only", "binary_entropy"),
            [r"asking the program, vector 1 of \d+"],
        ),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_each_command_says_what_it_is_doing(arguments, patterns, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(catalogue, "TOPICS", {"Length": catalogue.TOPICS["The key length"][:1]})
    said = watched(*arguments)
    assert [pattern for pattern in patterns if not re.search(pattern, said)] == [], said


def test_boxes_are_named_while_they_are_cut_and_while_they_are_checked(tmp_path):
    ranged, certificate = tmp_path / "run.toml", tmp_path / "certificate.json"
    records.save_run(spread(load_case("lim2014-20db"), {"source.intensities[0]": "0.01"}), ranged)
    assert "cut 0 of the ranges" in watched("certify", ranged, "--out", certificate)
    assert re.search(r"checking, box \w+, ball arithmetic", watched("check", certificate))


def test_a_phrase_cannot_use_up_an_iterator_of_the_computation(monkeypatch):
    monkeypatch.setitem(activities.TASKS, "probe:work", lambda at: str(list(at["boxes"])))
    names = {"__name__": "qkdcert.probe", "look": lambda: activities.activities(sys._getframe())}
    exec("def work(boxes): return look(), list(boxes)", names)
    assert names["work"]([1, 2]) == (["[1, 2]"], [1, 2])
    assert names["work"](iter([1, 2])) == ([], [1, 2])
