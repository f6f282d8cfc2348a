"""Runs of the one-decoy analysis of Wiesemann et al., arXiv:2405.16578."""

from dataclasses import dataclass, field

from .active import SAMPLING, VACUUM_UPPER, ActiveOptions, FixedLengthRun
from .rules import boolean, choice, nested, ruled


@dataclass(frozen=True, kw_only=True)
class WiesemannOptions(ActiveOptions):
    """The defaults are those of the authors' program."""

    clip_counts: bool = field(default=True, metadata=ruled(boolean))
    """Clip each count's limits to [0, the basis's total], and s_0^u and v to its detections."""
    sampling: str = field(default="serfling", metadata=SAMPLING)
    deviation: str = field(
        default="hoeffding", metadata=ruled(choice("hoeffding", "azuma", "chernoff"))
    )
    vacuum_upper: str = field(default="least", metadata=VACUUM_UPPER)
    count_vacuum: bool = field(default=False, metadata=ruled(boolean))
    """Credit the vacuum events to the key."""


@dataclass(frozen=True, kw_only=True)
class Wiesemann2024Run(FixedLengthRun):
    protocol = "decoy-bb84-wiesemann2024"
    title = "Wiesemann, Krause, Tupkary, Lütkenhaus, Rusca and Walenta (2024), one decoy"
    checked_against = "the authors' code, and not the paper"
    intensity_count = 2

    analysis: WiesemannOptions = field(
        default=WiesemannOptions(), metadata=nested(WiesemannOptions)
    )
