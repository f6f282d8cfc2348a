"""What optimize, sweep and reproduce share: the search's options, workers and their tally."""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, TypedDict

from qkdcert.records import InputError, QkdcertError, QkdcertWarning
from qkdcert.records.numbers import refusal, shown
from qkdcert.records.rules import integer

from ..text import printable
from . import output
from .activities import counting
from .signals import ending_in_order

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from ..studies import Point
    from ..studies.workers import Progress

# Windows can wait on no more processes than 61.
_MOST_JOBS = 61 if sys.platform == "win32" else 1024


def own_warnings() -> AbstractContextManager[object]:
    """The command prints a result's warnings itself, so Python need not."""
    return warnings.catch_warnings(action="ignore", category=QkdcertWarning)


def add_search_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--block-size", metavar="BITS", help="take the rounds that give so many sifted key bits"
    )
    parser.add_argument("--kappa", metavar="X", help="take X times the key length as epsilon_sec")
    group = parser.add_argument_group(
        "the search",
        "Passive settings: nu_t, key_cap, test_theta, test_phi, width, test_probability. Active "
        "settings: signal_, decoy_ and weakest_intensity, signal_, decoy_ and "
        "weakest_probability, test_probability, and bob_test_probability if the run has it. "
        "Pairs: test_probability, also of a block.",
    )
    group.add_argument(
        "--fix",
        action="append",
        default=[],
        metavar="NAME[=VALUE]",
        help="hold a setting at a value, or at the run's own; may be repeated",
    )
    group.add_argument(
        "--bound",
        action="append",
        default=[],
        metavar="NAME=LOW:HIGH",
        help="keep a setting in a range, of which one end may be left out; may be repeated",
    )
    group.add_argument(
        "--intervals",
        choices=("width", "consecutive", "free", "keep"),
        default="width",
        help="passive runs: the paper's single width (default), the same with consecutive test "
        "intervals, free edges in each basis, or the run's own intervals",
    )
    add_seed_argument(group)
    group.add_argument("--evaluations", metavar="COUNT", help="the budget (default 5000)")


def add_seed_argument(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--seed", default="0", help="the seed of all random choices (default 0)")


def search_options(options: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `verify.optimize`."""
    bounds = {}
    for name, text in _named(options.bound, "--bound").items():
        if text is None or text.count(":") != 1:
            raise refusal(f"--bound {shown(name)[1:-1]}", text, "LOW:HIGH, as in nu_t=0.1:0.3")
        bounds[name] = tuple(end.strip() or None for end in text.split(":"))
    found = {"fixed": _named(options.fix, "--fix"), "bounds": bounds}
    budget = {} if options.evaluations is None else {"evaluations": options.evaluations}
    plain = {name: getattr(options, name) for name in ("intervals", "seed", "block_size", "kappa")}
    return found | budget | plain


def _named(assignments: Iterable[str], option: str) -> dict[str, str | None]:
    found: dict[str, str | None] = {}
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        name = name.strip().lower().replace("-", "_").removeprefix("source.")
        if name in found:
            raise InputError(f"{option}: found {shown(name)} twice; allowed: once")
        found[name] = value if equals else None
    return found


class Helpers(TypedDict):
    executor: Executor | None
    progress: Progress


def add_worker_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--jobs", metavar="COUNT", help="processes to use (default: all cores)")
    parser.add_argument(
        "--overwrite", action="store_true", help="discard finished points and replace the outputs"
    )


@contextmanager
def workers(options: argparse.Namespace, kept_in: str, heavy: bool = True) -> Iterator[Helpers]:
    """The keywords `executor` and `progress`. After Ctrl-C, say how to go on."""
    from concurrent.futures import BrokenExecutor

    from ..studies.workers import local_pool, usable_cores

    count = min(usable_cores(), _MOST_JOBS) if heavy else 1
    if options.jobs is not None:
        count = integer(1, _MOST_JOBS)(options.jobs, "--jobs")
    again = "the same command without --overwrite" if options.overwrite else "the same command"
    resume = f"Finished points are kept in {kept_in}; run {again} to resume."
    tally = None
    try:
        with ending_in_order(), counting() as tally, ExitStack() as stack:
            executor = stack.enter_context(local_pool(count)) if count > 1 else None
            yield {"executor": executor, "progress": tally}
    except KeyboardInterrupt:
        if tally is not None and tally.counts is not None:
            print(printable(resume), file=sys.stderr)
        raise
    except BrokenExecutor:
        raise QkdcertError(f"a worker process was stopped from outside. {resume}") from None


def say_resumed(count: int) -> None:
    if count:
        output.say(f"Resumed: {count} of them were read as finished, and not derived again.")


def say_dropped(keys: Sequence[str], why: str) -> None:
    if keys:
        output.say(f"Dropped the ranges on {', '.join(keys)}: {why}.")


def say_declined(declined: int, evaluations: int) -> None:
    if declined:
        output.say(
            f"Float64 gave no number for {declined} of the {evaluations} evaluations; the search "
            "took those as bad points."
        )


def unfinished(points: Iterable[Point]) -> list[Point]:
    """The points that lack the number, or the proof, that was asked for."""
    from ..checker.verdicts import UNDECIDED
    from ..studies.points import NO_NUMBER

    return [point for point in points if point.status in (NO_NUMBER, UNDECIDED)]
