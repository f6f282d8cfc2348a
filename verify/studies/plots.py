"""Rate curves as PNG, SVG or PDF. The same curves give the same bytes."""

import io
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

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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


@dataclass(frozen=True, kw_only=True)
class Plot:
    lines: Sequence[Line]
    title: str
    """Drawn letter for letter."""
    axis: str
    logarithmic: bool = False
    caption: str = ""


def plot_format(path: StrPath) -> str:
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in _UNDATED:
        raise refusal("plot", str(path), "a name that ends in .png, .svg or .pdf")
    return kind


def render(plot: Plot, path: StrPath) -> bytes:
    """The plot in the format that the name asks for."""
    from matplotlib import style

    kind, stream = plot_format(path), io.BytesIO()
    # A user's matplotlibrc could otherwise hand the title to LaTeX.
    with global_settings(), style.context(["default", {"svg.hashsalt": "qkdcert"}]):
        # A letter that the font lacks is drawn as a box, which says as much as the warning.
        warnings.filterwarnings("ignore", "Glyph .* missing from|.*does not support .* natively")
        figure_of(plot).savefig(stream, format=kind, dpi=150, metadata=_UNDATED[kind])
    return stream.getvalue()


def figure_of(plot: Plot) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 5.4), layout="constrained")
    axes = figure.subplots()
    axes.set_xscale("log" if plot.logarithmic else "linear")
    has_key = any(rate for line in plot.lines for rate in line.rates)
    for line in plot.lines:
        rates = [rate or float("nan") for rate in line.rates]
        axes.plot(line.places, rates, label=line.label, **line.style)
        if keyless := [x for x, rate in zip(line.places, line.rates, strict=True) if rate == 0]:
            floor = [0.015] * len(keyless)
            axes.plot(keyless, floor, "x", color="0.4", transform=axes.get_xaxis_transform())
    if has_key:
        axes.set_yscale("log")
    else:
        axes.set_yticks([])
        axes.text(0.5, 0.5, "No key at any point", ha="center", transform=axes.transAxes)
    axes.set_title(textwrap.fill(printable(plot.title), 70), parse_math=False, loc="left")
    axes.set_xlabel(plot.axis)
    axes.set_ylabel("Secret key rate (bits per pulse)")
    axes.grid(color="0.9")
    axes.spines[["top", "right"]].set_visible(False)
    if any(line.label for line in plot.lines):
        # Rates fall with the distance, and rise with the rounds.
        axes.legend(
            loc="lower right" if plot.logarithmic else "lower left",
            framealpha=1,
            edgecolor="none",
            handlelength=3,
        )
    if plot.caption:
        caption = textwrap.fill(plot.caption, 120)
        figure.supxlabel(caption, fontsize=8.5, color="0.3", parse_math=False)
    return figure
