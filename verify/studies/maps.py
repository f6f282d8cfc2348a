"""Rates over two keys, as coloured cells."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RATE_TITLE = "Secret key rate (bits per pulse)"


class Scale(NamedTuple):
    title: str
    places: Sequence[float]
    logarithmic: bool

    def edges(self) -> NDArray[np.float64]:
        """Of the cells, half-way between the places as they are drawn."""
        drawn = np.log(self.places) if self.logarithmic else np.array(self.places)
        reach = np.diff(drawn) / 2 if len(drawn) > 1 else [abs(drawn[0]) / 20 or 0.5]
        edges = np.concatenate([drawn[:1] - reach[0], drawn[:-1] + reach, drawn[-1:] + reach[-1]])
        return np.exp(edges) if self.logarithmic else edges


class Map(NamedTuple):
    panels: Mapping[str, NDArray[np.float64]]
    """Rates indexed [across, up], with NaN for no number, under titles drawn letter for letter."""
    across: Scale
    up: Scale
    title: str
    caption: str


def figure_of_map(plot: Map) -> "Figure":
    """The panels share one scale of colours."""
    from matplotlib import colors
    from matplotlib.figure import Figure

    columns = math.ceil(math.sqrt(len(plot.panels)))
    rows = math.ceil(len(plot.panels) / columns)
    figure = Figure(figsize=(3.5 + 4.5 * columns, 2 + 3.6 * rows), layout="constrained")
    rates = np.array(list(plot.panels.values()))
    keyed = rates[rates > 0]
    norm = colors.LogNorm(keyed.min(), keyed.max()) if keyed.size else colors.Normalize(0, 1)
    edges, grey = (plot.across.edges(), plot.up.edges()), colors.ListedColormap(["0.85"])
    for number, (label, panel) in enumerate(plot.panels.items()):
        axes = figure.add_subplot(rows, columns, number + 1)
        axes.patch.set(hatch="////", edgecolor="0.75")
        axes.pcolormesh(*edges, np.where(panel == 0, 0, np.nan).T, cmap=grey, rasterized=True)
        shown = np.where(panel > 0, panel, np.nan).T
        cells = axes.pcolormesh(*edges, shown, norm=norm, cmap="viridis", rasterized=True)
        axes.set_xscale("log" if plot.across.logarithmic else "linear")
        axes.set_yscale("log" if plot.up.logarithmic else "linear")
        axes.set(xlabel=plot.across.title, ylabel=plot.up.title)
        heading = textwrap.fill(printable(label or plot.title), 45 if label else 60)
        axes.set_title(heading, parse_math=False, loc="left")
        if not (panel > 0).any():
            axes.text(0.5, 0.5, "No key at any point", ha="center", transform=axes.transAxes)
    if keyed.size:
        figure.colorbar(cells, ax=figure.axes, label=RATE_TITLE)
    add_caption(figure, plot.caption)
    return figure


def add_caption(figure: "Figure", caption: str) -> None:
    if caption:
        width = int(15 * figure.get_figwidth())
        text = "\n".join(textwrap.fill(line, width) for line in caption.splitlines())
        figure.supxlabel(text, fontsize=8.5, color="0.3", parse_math=False)
