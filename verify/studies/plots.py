"""Rate curves as PNG, SVG or PDF. The same curves give the same bytes."""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qkdcert.records.files import StrPath
from qkdcert.records.numbers import refusal

from ..settings import global_settings
from ..text import printable
from .maps import RATE_TITLE, Map, add_caption, figure_of_map

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

_UNDATED: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


@dataclass(frozen=True)
class Line:
    places: Sequence[float]
    rates: Sequence[float | None]
    """None where there is no number. A 0 is drawn as a cross on the floor."""
    label: str | None = None
    """Our own text, which may hold mathematics between dollar signs."""
    style: dict[str, Any] = field(default_factory=dict)
    is_users: bool = False
    """Whether the label is a user's text after all, and is drawn letter for letter."""
    band: Sequence[tuple[float, float]] = ()
    """A lower and an upper rate at each place."""
    floor: int | None = None
    """Among several runs, the row of this one's crosses, which then have its colour."""


@dataclass(frozen=True, kw_only=True)
class Plot:
    lines: Sequence[Line]
    title: str
    """Drawn letter for letter."""
    axis: str
    logarithmic: bool = False
    caption: str = ""
    legend: str | None = None
    """With "below" it is under the axes, where labels of any length cover no curve."""


def plot_format(path: StrPath) -> str:
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in _UNDATED:
        raise refusal("plot", str(path), "a name that ends in .png, .svg or .pdf")
    return kind


def render(plot: Plot | Map, path: StrPath) -> bytes:
    """The plot in the format that the name asks for."""
    from matplotlib import style

    kind, stream = plot_format(path), io.BytesIO()
    # A user's matplotlibrc could otherwise hand the title to LaTeX.
    with global_settings(), style.context(["default", {"svg.hashsalt": "qkdcert"}]):
        # A letter that the font lacks is drawn as a box, which says as much as the warning.
        warnings.filterwarnings("ignore", "Glyph .* missing from|.*does not support .* natively")
        figure_of(plot).savefig(stream, format=kind, dpi=150, metadata=_UNDATED[kind])
    return stream.getvalue()


def figure_of(plot: Plot | Map) -> "Figure":
    from matplotlib.figure import Figure

    if isinstance(plot, Map):
        return figure_of_map(plot)
    labelled = [line for line in plot.lines if line.label]
    height = 5.4 + (0.25 * len(labelled) if plot.legend else 0)
    figure = Figure(figsize=(8, height), layout="constrained")
    axes = figure.subplots()
    axes.set_xscale("log" if plot.logarithmic else "linear")
    handles = [(_drawn(axes, line), line) for line in plot.lines]
    if any(rate for line in plot.lines for rate in line.rates):
        axes.set_yscale("log")
        _shade(axes, plot.lines)
    else:
        axes.set_yticks([])
        axes.text(0.5, 0.5, "No key at any point", ha="center", transform=axes.transAxes)
    axes.set_title(textwrap.fill(printable(plot.title), 70), parse_math=False, loc="left")
    axes.set_xlabel(plot.axis)
    axes.set_ylabel(RATE_TITLE)
    axes.grid(color="0.9")
    axes.spines[["top", "right"]].set_visible(False)
    if labelled:
        _add_legend(axes, plot, [(handle, line) for handle, line in handles if line.label])
    add_caption(figure, plot.caption)
    return figure


def _drawn(axes: "Axes", line: Line) -> "Line2D":
    (handle,) = axes.plot(line.places, [rate or math.nan for rate in line.rates], **line.style)
    if keyless := [x for x, rate in zip(line.places, line.rates, strict=True) if rate == 0]:
        floor = [0.015 + 0.025 * (line.floor or 0)] * len(keyless)
        colour = "0.4" if line.floor is None else handle.get_color()
        axes.plot(keyless, floor, "x", color=colour, transform=axes.get_xaxis_transform())
    return handle


def _shade(axes: "Axes", lines: Sequence[Line]) -> None:
    """A band that reaches no key goes down to the floor."""
    if not (banded := [line for line in lines if line.band]):
        return
    ends = [
        (x, y)
        for each in banded
        for x, pair in zip(each.places, each.band, strict=True)
        for y in pair
        if y > 0
    ]
    axes.update_datalim(ends)
    axes.autoscale_view()
    floor, _ = axes.set_ylim(*axes.get_ylim())
    for line in banded:
        lower, upper = zip(*line.band, strict=True)
        lowest, tops = [y or floor for y in lower], [y or math.nan for y in upper]
        axes.fill_between(line.places, lowest, tops, color=line.style["color"], alpha=0.15, lw=0)


def _add_legend(axes: "Axes", plot: Plot, entries: Sequence[tuple["Line2D", Line]]) -> None:
    # Rates fall with the distance, and rise with the rounds.
    place: dict[str, Any] = {"loc": "lower right" if plot.logarithmic else "lower left"}
    if plot.legend:
        place = {"loc": "upper left", "bbox_to_anchor": (0, -0.12)}
    handles = [handle for handle, _ in entries]
    # The labels go in afterwards, as a legend drops one that starts with an underscore.
    legend = axes.legend(
        handles, ["-"] * len(handles), framealpha=1, edgecolor="none", handlelength=3, **place
    )
    for text, (_, line) in zip(legend.get_texts(), entries, strict=True):
        label = line.label or ""
        text.set_text(textwrap.fill(printable(label), 80) if line.is_users else label)
        text.set_parse_math(not line.is_users)
