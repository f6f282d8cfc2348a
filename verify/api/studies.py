"""Designing a link."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace

from qkdcert.records import InputError, Run
from qkdcert.records.files import StrPath

from ..analyses.registry import analysis_of
from ..checker.verdicts import VOID
from ..studies import Optimum, Reproduction, Sweep, reproduction, sweeping
from ..studies.optimising import EVALUATIONS, Search, best_settings, design_of
from ..studies.points import Job
from ..studies.sizing import Sizing
from ..studies.workers import Progress
from .warning import warn_of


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


def sweep(
    run: Run,
    over: str,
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
) -> Sweep:
    """The run at each of the `values` of "distance_km", "loss_db" or "rounds".

    Rounds of `math.inf` give the asymptotic rate, which is always an estimate.

    With `optimize`, each point gets the search of `optimize`, under the same options. `out`
    names a CSV file; finished points are kept beside it, and the same call resumes from them.
    Points go to `executor`, which is left open. Without one, this process computes them.

    `block_size` and `kappa` apply to each point, with or without a search. The points keep the
    run's ranges, except on what is swept or searched, and `certify` proves over them.
    """
    tuning = analysis_of(run).tuning
    run = design_of(run, tuning, "sweep")
    search = Search(fixed or {}, bounds or {}, intervals, seed, evaluations)
    if not optimize and search != Search():
        raise InputError("optimize: found options for a search; allowed: only with --optimize")
    sizing = Sizing.read(run, block_size, kappa)
    template = Job(run, tuning, search if optimize else None, bool(certify), sizing=sizing)
    result = sweeping.sweep(template, over, values, out, plots, overwrite, executor, progress)
    # The first point speaks for the security parameters, and the first void one for its kind.
    void = [point for point in result.points if point.status == VOID]
    caveats, samples = analysis_of(run).caveats, [result.points[0], *void[:1]]
    if kappa is not None:
        samples.append(max(result.points, key=lambda point: point.key_length or 0))
    warnings = tuple(
        dict.fromkeys(text for point in samples for text in caveats.warnings(point.run))
    )
    warn_of(warnings)
    return replace(result, warnings=warnings)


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
