"""The key rate of one or several runs, along one key or over two."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qkdcert.records import InputError, Run
from qkdcert.records.display import Displayed, View
from qkdcert.records.files import StrPath
from qkdcert.records.numbers import refusal, shown

from .. import views
from . import batches
from .axes import Axis, Labelled, Plan, Value
from .journal import Journal
from .plots import plot_format, render
from .points import INVALID, Job, Point
from .sweep_plots import plot_of
from .tables import as_csv, row_of
from .workers import Progress, Runner, key_of

_MOST_POINTS = 100_000


@dataclass(frozen=True)
class Sweep(Displayed):
    over: str
    values: tuple[Value, ...]
    """Exact, apart from `math.inf` for the limit of many rounds."""
    points: tuple[Point, ...]
    """One for each entry of `values`: run by run, then by rising value, then by the second."""
    resumed: int
    """How many of the points an earlier call had finished."""
    warnings: tuple[str, ...] = ()
    """Those of a few points of each run, which speak for the others."""
    dropped_ranges: tuple[str, ...] = ()
    """The keys whose ranges the points lack, as the sweep or its search moves them."""
    second_over: str | None = None
    second_values: tuple[Value, ...] = ()
    """In a map, the second key's value at each point."""
    labels: tuple[str, ...] = ()
    """With several runs, that of each point."""
    _series: Labelled | None = field(default=None, compare=False, kw_only=True)

    def coordinates(self) -> dict[str, Sequence[object]]:
        """The columns that tell the points apart."""
        found: dict[str, Sequence[object]] = {"run": self.labels} if self.labels else {}
        found[self.over] = self.values
        return found | ({self.second_over: self.second_values} if self.second_over else {})

    @property
    def shared_run(self) -> Run:
        """The first point's run, with any swept option at its default, as no label may name it."""
        run = self.points[0].run
        usual = vars(type(run.analysis)()).items()
        swept = {name: x for name, x in usual if f"analysis.{name}" in self.coordinates()}
        return replace(run, analysis=replace(run.analysis, **swept)) if swept else run

    def rows(self) -> list[dict[str, object]]:
        """The rows of the CSV file."""
        compared = any(point.exact_sampling_length is not None for point in self.points)
        coordinates, rows = self.coordinates(), []
        for point, *place in zip(self.points, *coordinates.values(), strict=True):
            where = dict(zip(coordinates, place, strict=True))
            # A swept setting keeps its place in front, and its value at an invalid point.
            rows.append(
                where
                | row_of(point)
                | where
                | {"name": point.run.name}
                | ({"exact_sampling_length": point.exact_sampling_length} if compared else {})
                | (point.trials.columns() if point.trials else {})
                | ({"caution": point.run.caution} if point.run.caution else {})
            )
        return rows

    def to_frame(self) -> Any:
        """`table()` as a DataFrame. Over a Series, each run has its index and its order."""
        frame = super().to_frame()
        if self._series is None:
            return frame
        ranks = {value: rank for rank, value in enumerate(sorted(set(self.values)))}
        starts = range(0, len(self.points), len(ranks))
        rows = [start + ranks[value] for start in starts for value in self._series.values]
        places = np.tile(np.arange(len(self._series.index)), len(starts))
        return frame.take(rows).set_axis(self._series.index.take(places))

    def grid(self, name: str = "key_rate") -> NDArray[np.float64]:
        """A numeric column, with one axis for the runs if there are several, and one per key."""
        cells = [row.get(name) for row in self.rows()]
        if all(cell is None for cell in cells) and name not in ("key_rate", "key_length"):
            raise refusal("name", name, "a column of rows() that holds numbers")
        if any(isinstance(cell, str | tuple) for cell in cells):
            raise refusal("name", name, "a column of rows() that holds single numbers")
        shape = [len(set(column)) for column in self.coordinates().values()]
        return np.array(cells, dtype=float).reshape(shape)

    def by_run(self) -> dict[str, "Sweep"]:
        """Each run's own sweep under its label, which is empty if there is only one."""
        labels = list(dict.fromkeys(self.labels)) or [""]
        size = len(self.points) // len(labels)
        parts = (slice(start, start + size) for start in range(0, len(self.points), size))
        return {
            label: replace(
                self,
                values=self.values[part],
                points=self.points[part],
                second_values=self.second_values[part],
                labels=(),
            )
            for label, part in zip(labels, parts, strict=True)
        }

    def _view(self) -> View:
        return views.of_sweep(self)


def sweep(
    templates: Mapping[str, Job],
    axes: Sequence[Axis],
    out: StrPath | None,
    plots: Iterable[StrPath],
    overwrite: bool,
    executor: Executor | None,
    progress: Progress | None,
) -> Sweep:
    """A single run has the empty label."""
    if (count := len(templates) * math.prod(len(axis.values) for axis in axes)) > _MOST_POINTS:
        raise InputError(f"found {count} points in all; allowed: at most {_MOST_POINTS}")
    plans = [_plan(label, template, axes) for label, template in templates.items()]
    entries = [(plan, n) for plan in plans for n, j in enumerate(plan.jobs) if isinstance(j, Job)]
    jobs = [job for plan in plans for job in plan.jobs if isinstance(job, Job)]

    pictures = list(map(Path, [plots] if isinstance(plots, str | os.PathLike) else plots))
    for path in pictures:
        plot_format(path)
    tables = [] if out is None else [Path(out)]
    if {*tables} & {*pictures}:
        raise refusal("out", str(out), "a CSV file that is not also one of the plots")
    study = [*(axis.name for axis in axes), *(each.description() for each in templates.values())]
    journal = Journal(None if out is None else journal_path(out), study, overwrite)
    if journal.entries and journal.entries.keys() - set(map(key_of, jobs)):
        raise journal.refusal("found finished points that this sweep leaves out")
    journal.claim([*tables, *pictures])

    runner = Runner(journal, executor, progress)
    computed = iter(runner.points(jobs, partial(_in_batches, entries)))
    values = list(zip(*plans[0].places * len(plans), strict=True))
    result = Sweep(
        axes[0].name,
        values[0],
        tuple(point for plan in plans for point in _with_invalid(plan, computed)),
        runner.resumed,
        dropped_ranges=tuple(dict.fromkeys(key for plan in plans for key in plan.dropped_ranges)),
        labels=tuple(label for label in templates for _ in plans[0].places if label),
    )
    if len(axes) == 2:
        result = replace(result, second_over=axes[1].name, second_values=values[1])
    optimised = plans[0].template.search is not None
    outputs = {path: as_csv(result.rows()) for path in tables}
    journal.write(outputs | {path: render(plot_of(result, optimised), path) for path in pictures})
    return result


def journal_path(out: StrPath) -> str:
    return f"{os.fspath(out)}.points.json"


def _plan(label: str, template: Job, axes: Sequence[Axis]) -> Plan:
    with naming(label):
        return Plan(template, axes)


@contextmanager
def naming(label: str) -> Iterator[None]:
    """A refusal says which of several runs it is about."""
    try:
        yield
    except InputError as error:
        if not label:
            raise
        raise InputError(f"run {shown(label)}: {error}") from None


def _in_batches(entries: Sequence[tuple[Plan, int]], wanted: Sequence[int]) -> dict[int, Point]:
    """`wanted` are places among the entries, each of which is a plan and the number of its job."""
    found: dict[int, Point] = {}
    for plan, group in groupby(wanted, lambda place: entries[place][0]):
        places = {entries[place][1]: place for place in group}
        found |= {places[n]: point for n, point in batches.estimates(plan, list(places)).items()}
    return found


def _with_invalid(plan: Plan, computed: Iterator[Point]) -> Iterator[Point]:
    job = plan.template
    blank = dict.fromkeys(job.sizing.settings(job.run, job.tuning))
    for each in plan.jobs:
        if isinstance(each, Job):
            yield next(computed)
        else:
            yield Point(run=job.run, status=INVALID, note=str(each), settings=blank)
