"""Designing a link."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import cast

from qkdcert.records import InputError, Run
from qkdcert.records.files import StrPath
from qkdcert.records.foreign import numpy_defaults
from qkdcert.records.numbers import refusal, shown

from ..analyses.registry import analysis_of
from ..checker.verdicts import VOID
from ..studies import Optimum, Reproduction, Sweep, Trials, reproduction, sweeping
from ..studies.axes import axes_of, labelled_values, listed_values
from ..studies.optimising import EVALUATIONS, Search, best_settings, design_of
from ..studies.points import INVALID, Job
from ..studies.sizing import Sizing
from ..studies.trials import TRIALS, Repeats
from ..studies.workers import Progress
from .warning import warn_of

_MOST_RUNS = 16


@numpy_defaults()
def optimize(
    run: Run,
    *,
    fixed: Mapping[str, object] | None = None,
    bounds: Mapping[str, tuple[object, object]] | None = None,
    intervals: str = "width",
    seed: int = 0,
    evaluations: int = EVALUATIONS,
    block_size: object = None,
    kappa: object = None,
) -> Optimum:
    """Search for the settings that give the most key on the run's channel.

    `fixed` maps a setting to its value, or to None for the run's own. `bounds` maps a setting
    to (lower, upper), where None leaves an end as it is. A passive run's `intervals` are the
    paper's ("width"), the same with "consecutive" test intervals, "free" edges, or the run's
    own ("keep"). The same arguments give the same result. Given weights are dropped, and the
    best run has its own. A point that tunes them counts as four `evaluations`.

    With `block_size`, each candidate gets the rounds whose expected sifted key bits reach it, and
    the most key per pulse wins. With `kappa`, epsilon_sec is that times the key length, rounded
    down. Ranges are dropped for their midpoints.
    """
    search = Search(fixed or {}, bounds or {}, intervals, seed, evaluations)
    tuning = analysis_of(run).tuning
    design = replace(design_of(run, tuning, "optimize"), ranges=None)
    best = best_settings(design, tuning, search, Sizing.read(design, block_size, kappa))
    warnings = tuple(analysis_of(run).caveats.warnings(best.run))
    warn_of(warnings)
    return replace(
        best, warnings=warnings, dropped_ranges=tuple(each.key for each in run.ranges or ())
    )


@numpy_defaults()
def sweep(
    run: Run | Sequence[Run] | Mapping[str, Run],
    over: str | tuple[str, str],
    values: Iterable[object],
    *,
    optimize: bool = False,
    certify: bool = False,
    fixed: Mapping[str, object] | None = None,
    bounds: Mapping[str, tuple[object, object]] | None = None,
    intervals: str = "width",
    seed: int = 0,
    evaluations: int = EVALUATIONS,
    block_size: object = None,
    kappa: object = None,
    out: StrPath | None = None,
    plots: Iterable[StrPath] = (),
    overwrite: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
    trials: int | None = None,
) -> Sweep:
    """The run at each of the `values` of a key of `key_lengths`, "distance_km" or "loss_db".

    Two keys, with a list of values for each, give a map. Several runs come as a list, or as a
    mapping from their labels. Rounds of `math.inf` give the asymptotic rate, which is always an
    estimate.

    With `optimize`, each point gets the search of `optimize`, under the same options. `out`
    names a CSV file; finished points are kept beside it, and the same call resumes from them.
    Points go to `executor`, which is left open. Without one, this process computes them.

    `block_size` and `kappa` apply to each point, with or without a search. The points keep the
    run's ranges, except on what is swept or searched, and `certify` proves over them. A search
    holds a swept setting fixed. `trials` gives each point so many trials, under `seed`.
    """
    search = Search(fixed or {}, bounds or {}, intervals, seed, evaluations)
    if not optimize and search != Search(seed=0 if trials is None else seed):
        raise InputError("optimize: found options for a search; allowed: only with --optimize")
    templates, axes = {}, []
    # An iterator can be read only once, and each run checks the keys for itself.
    listed = listed_values(over, values)
    for label, own in _labelled(run).items():
        analysis = analysis_of(own)
        with sweeping.naming(label):
            design = design_of(own, analysis.tuning, "sweep")
            axes = axes_of(design, listed)
            templates[label] = Job(
                design,
                analysis.tuning,
                search if optimize else None,
                bool(certify),
                sizing=Sizing.read(design, block_size, kappa),
                repeats=None if trials is None else _repeats(own, trials, seed),
            )
    result = sweeping.sweep(templates, axes, out, plots, overwrite, executor, progress)
    warnings = tuple(dict.fromkeys(_sweep_warnings(result, kappa is not None)))
    warn_of(warnings)
    return replace(result, warnings=warnings, _series=labelled_values(axes, values))


def _labelled(given: Run | Sequence[Run] | Mapping[str, Run]) -> Mapping[str, Run]:
    """A run on its own has the empty label. Those of a list have their names or protocols."""
    if not isinstance(given, list | tuple | Mapping):
        return {"": cast(Run, given)}
    if not 0 < len(given) <= _MOST_RUNS:
        raise InputError(f"run: found {len(given)} runs; allowed: 1 to {_MOST_RUNS}")
    if isinstance(given, Mapping):
        for label in given:
            if not isinstance(label, str) or not label.strip():
                raise refusal("run", label, "text as the label of each run")
        return given
    for run in given:
        analysis_of(run)
    names = [run.name or run.protocol for run in given]
    if len(set(names)) < len(names):
        names = [f"{place + 1}: {name}" for place, name in enumerate(names)]
    return dict(zip(names, given, strict=True))


def _sweep_warnings(result: Sweep, has_kappa: bool) -> Iterator[str]:
    """A run's first point speaks for the others, and its first void one for its kind."""
    moves_link_only = {result.over, result.second_over} <= {
        "distance_km",
        "loss_db",
        "rounds",
        None,
    }
    for label, part in result.by_run().items():
        valid = [point for point in part.points if point.status != INVALID]
        samples = [valid[0], *[point for point in valid if point.status == VOID][:1]]
        if not moves_link_only:
            samples.append(valid[-1])
        if has_kappa:
            samples.append(max(valid, key=lambda point: point.key_length or 0))
        # Each may take a certificate's time.
        for point in {id(each): each for each in samples}.values():
            for text in analysis_of(point.run).caveats.warnings(point.run):
                yield f"{shown(label)}: {text}" if label else text


@numpy_defaults()
def trials(run: Run, count: int = TRIALS, *, seed: int = 0) -> Trials:
    """Estimate the spread of the key length, and the chance of missing the run's claim.

    Each trial draws the counts of one experiment: around the channel's expectations, or around
    the run's observed counts if it has any. Guesses, weights and thresholds stay as the run
    fixed them. A trial that aborts, is infeasible or gets no number counts as no key.
    """
    return _repeats(run, count, seed).of(run)


def _repeats(run: Run, count: int, seed: int) -> Repeats:
    return Repeats(analysis_of(run).experiments, count, seed, run.claim)


@numpy_defaults()
def reproduce(
    out: StrPath | None = None,
    *,
    quick: bool = False,
    seed: int = 0,
    overwrite: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Reproduction:
    """Optimise and certify the points of the paper's figure, and measure its statements.

    The folder `out` receives the figure, two tables and the finished points, from which the
    same call resumes. `quick` takes few distances and short searches, to try things out.
    """
    options = (out, quick, seed, overwrite, executor, progress)
    return reproduction.reproduce(lambda run: analysis_of(run).tuning, *options)
