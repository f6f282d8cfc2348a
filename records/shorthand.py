"""Keys that a run file may use in place of a passive source's intervals."""

from fractions import Fraction
from itertools import pairwise

from .common import OPEN_UNIT
from .limits import MAX_SETTINGS
from .numbers import refusal
from .passive import Interval
from .rules import integer

SHORTHAND_KEYS = ("width", "settings")


def paper_intervals(
    width: Fraction, settings: int = 4
) -> tuple[tuple[Interval, ...], tuple[Interval, ...]]:
    """The paper's consecutive key intervals and nested test intervals, for w and d."""
    return _intervals(width, settings)


def _intervals(w: object, d: object) -> tuple[tuple[Interval, ...], tuple[Interval, ...]]:
    width = OPEN_UNIT(w, "source.width")
    settings = integer(1, MAX_SETTINGS)(d, "source.settings")
    if width * (settings - 1) >= 1:
        raise refusal("source.width", width, f"below 1/{settings - 1} with {settings} settings")
    edges = [j * width for j in range(settings)] + [Fraction(1)]
    return tuple(pairwise(edges)), tuple((edges[0], edge) for edge in edges[1:])


def expanded(source: dict[str, object]) -> dict[str, object]:
    """The table [source] with its shorthand replaced by the lists that it stands for."""
    if source.keys().isdisjoint(SHORTHAND_KEYS):
        return source
    if "key_intervals" in source or "test_intervals" in source:
        key = "width" if "width" in source else "settings"
        allowed = "either width (with settings), or key_intervals and test_intervals"
        raise refusal(f"source.{key}", source[key], allowed)
    rest = dict(source)
    intervals = _intervals(rest.pop("width", None), rest.pop("settings", 4))
    return rest | {"key_intervals": intervals[0], "test_intervals": intervals[1]}
