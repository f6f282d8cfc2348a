"""A sweep as curves, or as a map for each run."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from qkdcert.records.limits import MAX_ROUNDS

from ..checker.verdicts import CERTIFIED, VOID
from ..provenance import provenance, swapped_parts
from .axes import Value
from .maps import Map, Scale
from .plots import Line, Plot
from .points import INVALID, NO_NUMBER

if TYPE_CHECKING:
    from .sweeping import Sweep

_TITLES = {
    "distance_km": "Distance (km)",
    "loss_db": "Channel loss (dB)",
    "rounds": "Rounds N",
}
# After the first, Okabe and Ito's, which the colour-blind can tell apart.
_COLOURS = ("#1f5fa8", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = "os^Dv<>ph"


def plot_of(result: Sweep, optimised: bool) -> Plot | Map:
    parts, run = result.by_run(), result.points[0].run
    title = f"{len(parts)} runs" if len(parts) > 1 else run.name or run.protocol
    between = "\n" if result.labels else " "
    caption = between.join(["; ".join(_facts(result, optimised)) + ".", *_sources(result)])
    across = _scale(result.over, result.values)
    if result.second_over is not None:
        panels = {_label(label, part): part.grid() for label, part in parts.items()}
        return Map(panels, across, _scale(result.second_over, result.second_values), title, caption)
    lines = [line for entry in enumerate(parts.items()) for line in _lines(entry[0], *entry[1])]
    return Plot(
        lines=lines,
        title=title,
        axis=across.title,
        logarithmic=across.logarithmic,
        caption=caption,
        legend="below" if len(parts) > 1 else None,
    )


def _scale(name: str, values: Sequence[Value]) -> Scale:
    """Logarithmic for rounds, and for values that grow by factors rather than by steps."""
    places = sorted({float(value) for value in values} - {math.inf})
    name = name.removeprefix("channel.") if name.removeprefix("channel.") in _TITLES else name
    grows = len(places) > 2 and places[0] > 0 and places[-1] >= 30 * places[0]
    grows = grows and places[(len(places) - 1) // 2] < places[-1] / 4
    return Scale(
        _TITLES.get(name, name), places, name == "rounds" or (grows and name not in _TITLES)
    )


def _label(label: str, part: Sweep) -> str:
    """With the analysis, as the caption has no room for several."""
    run = part.shared_run
    analysis = ", ".join([run.protocol, *swapped_parts(run)])
    return label and (analysis if label == run.protocol else f"{label} ({analysis})")


def _lines(number: int, label: str, part: Sweep) -> Iterator[Line]:
    finite = len(part.points) - (math.inf in part.values)
    places, points = list(map(float, part.values[:finite])), part.points[:finite]
    colour, marker = _COLOURS[number % len(_COLOURS)], _MARKERS[number % len(_MARKERS)]
    style = {"marker": marker, "markersize": 4 if len(points) <= 100 else 1, "color": colour}
    band = [
        (each.trials.percentile_5.value / rounds, each.trials.percentile_95.value / rounds)
        if each.trials and (rounds := each.run.rounds)
        else (math.nan, math.nan)
        for each in points
    ]
    has_trials = any(each.trials for each in points)
    yield Line(
        places,
        [point.key_rate for point in points],
        _label(label, part) or None,
        style,
        is_users=True,
        band=band if has_trials else (),
        floor=number if label else None,
    )
    if finite < len(part.points):
        ends = [places[0] / 2, places[-1] * 2] if places else [1, MAX_ROUNDS]
        name = None if label else "$N \\to \\infty$, an estimate"
        dashed = {"color": colour if label else "0.3", "ls": "--"}
        yield Line(ends, [part.points[-1].key_rate] * 2, name, dashed)


def _facts(result: Sweep, optimised: bool) -> Iterator[str]:
    points, is_map = result.points, result.second_over is not None
    valid = [point for point in points if point.status != INVALID]
    pairs = zip(result.values, points, strict=True)
    finite = [point for value, point in pairs if value != math.inf and point.status != INVALID]
    proved = all(point.status == CERTIFIED for point in finite or valid)
    yield "Settings optimised at each point" if optimised else "Fixed settings"
    yield "expected counts"
    yield "every point is certified" if proved else "estimates"
    if any(point.run.ranges for point in points):
        yield "the least over the ranges" if proved else "at the midpoints of the ranges"
    if any(point.key_rate == 0 for point in points):
        yield f"{'grey' if is_map else 'a cross'} marks a point without a key"
    if result.labels and math.inf in result.values:
        yield "a dashed line is an estimate of the limit of many rounds"
    if not is_map and (trials := next((each.trials for each in points if each.trials), None)):
        yield f"a band is an estimate: the middle 90% of {trials.count} trials with random counts"
    blank = ", and are hatched" if is_map else ""
    for status, words in ((VOID, "are void"), (INVALID, f"are invalid{blank}")):
        if count := sum(point.status == status for point in points):
            yield f"{count} of {len(points)} points {words}"
    if missing := sum(point.key_rate is None for point in valid):
        yield f"{missing} of {len(points)} points have {NO_NUMBER}{blank}"


def _sources(result: Sweep) -> list[str]:
    runs = [part.shared_run for part in result.by_run().values()]
    if not result.labels:
        return provenance(runs[0])
    return list(dict.fromkeys(f"{run.protocol}: {run.caution}" for run in runs if run.caution))
