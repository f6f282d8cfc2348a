"""The key rate over distance, loss or the number of rounds."""

import math
import os
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from pathlib import Path

from qkdcert import numerics
from qkdcert.records import InputError, Run, exact
from qkdcert.records.common import ROUNDS, whole_rounds
from qkdcert.records.display import Displayed, View
from qkdcert.records.files import StrPath
from qkdcert.records.limits import MAX_ROUNDS
from qkdcert.records.numbers import refusal

from .. import views
from ..checker.verdicts import CERTIFIED, VOID
from ..provenance import provenance
from .journal import Journal
from .plots import Line, Plot, plot_format, render
from .points import Job, Point
from .sizing import Sizing
from .tables import as_csv, row_of
from .workers import Progress, Runner, key_of

MOST_POINTS = 10_000
_AXES = {
    "distance_km": "Distance (km)",
    "loss_db": "Channel loss (dB)",
    "rounds": "Rounds N",
}
_SWEPT_KEYS = {
    "distance_km": ("channel.distance_km",),
    "loss_db": ("channel.loss_db", "channel.distance_km", "channel.attenuation_db_per_km"),
    "rounds": (),
}
_SEARCHED_KEYS = ("source.", "test_probability", "bob_test_probability")


@dataclass(frozen=True)
class Sweep(Displayed):
    over: str
    values: tuple[Fraction | float, ...]
    """Exact, apart from `math.inf` for the limit of many rounds."""
    points: tuple[Point, ...]
    """One for each of the values, which are in rising order."""
    resumed: int
    """How many of the points an earlier call had finished."""
    warnings: tuple[str, ...] = ()
    """Those of the first point, of the first that is void, and with κ of the longest key."""
    dropped_ranges: tuple[str, ...] = ()
    """The keys whose ranges the points lack, as the sweep or its search moves them."""

    def rows(self) -> list[dict[str, object]]:
        """The rows of the CSV file."""
        compared = any(point.exact_sampling_length is not None for point in self.points)
        return [
            {self.over: value}
            | row_of(point)
            | {"name": point.run.name}
            | ({"exact_sampling_length": point.exact_sampling_length} if compared else {})
            | ({"caution": point.run.caution} if point.run.caution else {})
            for value, point in zip(self.values, self.points, strict=True)
        ]

    def _view(self) -> View:
        return views.of_sweep(self)


def sweep(
    template: Job,
    over: str,
    values: Iterable[object],
    out: StrPath | None,
    plots: Iterable[StrPath],
    overwrite: bool,
    executor: Executor | None,
    progress: Progress | None,
) -> Sweep:
    places = _places(over, values)
    run, dropped = _without_moving_ranges(template, over)
    _require_sizable(template.sizing, run, over)
    jobs = [
        replace(template, run=moved(run, over, place))
        if isinstance(place, Fraction)
        else replace(template, run=run, certify=False, limit=numerics.asymptotic_rate)
        for place in places
    ]

    pictures = list(map(Path, [plots] if isinstance(plots, str | os.PathLike) else plots))
    for path in pictures:
        plot_format(path)
    tables = [] if out is None else [Path(out)]
    if {*tables} & {*pictures}:
        raise refusal("out", str(out), "a CSV file that is not also one of the plots")
    kept = None if out is None else journal_path(out)
    journal = Journal(kept, [over, template.description()], overwrite)
    if journal.entries.keys() - set(map(key_of, jobs)):
        raise journal.refusal("found finished points that this sweep leaves out")
    journal.claim([*tables, *pictures])

    runner = Runner(journal, executor, progress)
    points = runner.points(jobs)
    result = Sweep(over, places, tuple(points), runner.resumed, dropped_ranges=dropped)
    optimised = template.search is not None
    outputs = {path: as_csv(result.rows()) for path in tables}
    journal.write(outputs | {path: render(plot_of(result, optimised), path) for path in pictures})
    return result


def journal_path(out: StrPath) -> str:
    return f"{os.fspath(out)}.points.json"


def moved(run: Run, over: str, place: Fraction) -> Run:
    """The run at another distance, loss or number of rounds."""
    if over == "rounds":
        return replace(run, rounds=ROUNDS(place, "rounds"))
    assert run.channel is not None, "a design has a channel"
    if over == "loss_db":
        channel = replace(run.channel, loss_db=place, distance_km=None, attenuation_db_per_km=None)
        return replace(run, channel=channel)
    if run.channel.attenuation_db_per_km is None:
        allowed = "an attenuation, which a sweep over distance needs; or sweep over loss"
        raise refusal("channel.attenuation_db_per_km", None, allowed)
    return replace(run, channel=replace(run.channel, distance_km=place))


def _without_moving_ranges(template: Job, over: str) -> tuple[Run, tuple[str, ...]]:
    """The run with the ranges that hold at every point, and the keys of the others."""
    moving = _SWEPT_KEYS[over] + (_SEARCHED_KEYS if template.search else ())
    ranges = template.run.ranges or ()
    kept = tuple(each for each in ranges if not each.key.startswith(moving))
    dropped = tuple(each.key for each in ranges if each not in kept)
    return replace(template.run, ranges=kept or None), dropped


def _require_sizable(sizing: Sizing, run: Run, over: str) -> None:
    if sizing.block_size is not None and over == "rounds":
        allowed = "none in a sweep over rounds, as a block size sets the rounds"
        raise refusal("block_size", sizing.block_size, allowed)
    if sizing.kappa is not None and run.ranges:
        raise InputError(
            f"kappa: found a range on {run.ranges[0].key}; allowed: kappa or ranges, as the "
            "length over ranges is less than the estimate from which epsilon_sec would follow"
        )


def _places(over: str, values: Iterable[object]) -> tuple[Fraction | float, ...]:
    if over not in tuple(_AXES):
        raise refusal("over", over, ", ".join(_AXES))
    listed = isinstance(values, Iterable) and not isinstance(values, str | bytes)
    given = list(islice(values, MOST_POINTS + 1)) if listed else []
    if not 0 < len(given) <= MOST_POINTS:
        raise refusal(over, given if listed else values, f"a list of 1 to {MOST_POINTS} numbers")
    return tuple(sorted({_place(over, value) for value in given}))


def _place(over: str, value: object) -> Fraction | float:
    if over != "rounds":
        return exact(value, over)
    return math.inf if value in (math.inf, "inf") else exact(whole_rounds(value), over)


def plot_of(result: Sweep, optimised: bool) -> Plot:
    run, points = result.points[0].run, result.points
    finite = len(points) - (math.inf in result.values)
    proved = all(point.status == CERTIFIED for point in points[: finite or 1])
    caption = [
        "Settings optimised at each point" if optimised else "Fixed settings",
        "expected counts",
        "every point is certified" if proved else "estimates",
    ]
    if run.ranges:
        caption.append("the least over the ranges" if proved else "at the midpoints of the ranges")
    if any(point.key_rate == 0 for point in points):
        caption.append("a cross marks a point without a key")
    if void := sum(point.status == VOID for point in points):
        caption.append(f"{void} of {len(points)} points are void")
    if missing := sum(point.key_rate is None for point in points):
        caption.append(f"{missing} of {len(points)} points have no number")
    style = {"marker": "o", "markersize": 4 if len(points) <= 100 else 1, "color": "#1f5fa8"}
    places, rates = list(map(float, result.values[:finite])), [p.key_rate for p in points]
    lines = [Line(places, rates[:finite], style=style)]
    if finite < len(points):
        ends = [places[0] / 2, places[-1] * 2] if places else [1, MAX_ROUNDS]
        label, dashed = "$N \\to \\infty$, an estimate", {"color": "0.3", "ls": "--"}
        lines.append(Line(ends, rates[-1:] * 2, label, dashed))
    return Plot(
        lines=lines,
        title=run.name or run.protocol,
        axis=_AXES[result.over],
        logarithmic=result.over == "rounds",
        caption=" ".join(["; ".join(caption) + ".", *provenance(run)]),
    )
