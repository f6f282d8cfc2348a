"""The passive paper's rate-distance figure and statements, computed afresh."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from qkdcert.records import InputError
from qkdcert.records.display import Displayed, View
from qkdcert.records.files import StrPath

from .. import views
from ..checker.verdicts import CERTIFIED
from . import paper
from .journal import Journal
from .optimising import Search
from .paper import Curve, TuningOf
from .plots import Line, Plot, render
from .points import Point
from .statements import Curves, Statement, statements
from .tables import as_csv, row_of
from .workers import Progress, Runner

FIGURES = ("rate-distance.png", "rate-distance.svg", "rate-distance.pdf")
TABLES = ("rate-distance.csv", "statements.csv")
JOURNAL = "points.json"


class _Plan(NamedTuple):
    step_km: int
    halvings: int
    """How often the step is halved where a curve plunges or ends."""
    compared_km: Mapping[int, tuple[int, ...]]
    """For each exponent of N, the distances at which the variants are tried."""
    evaluations: int


_FULL = _Plan(25, 4, {9: (0, 50, 75), 12: (0, 50, 100, 150, 175)}, 1800)
_QUICK = _Plan(100, 0, {9: (0,), 12: (100,)}, 250)
# Loss alone lowers the rate about threefold in 25 km.
_PLUNGE = 6
_FIGURE = (*map(Curve, paper.LIMITS), *(Curve(exponent=s) for s in reversed(paper.EXPONENTS)))

_LIMIT_LOOKS: dict[str, tuple[str, dict[str, object]]] = {
    paper.ACTIVE: ("Active, three intensities, $N \\to \\infty$", {"color": "#d99a00", "lw": 2}),
    paper.PERFECT: (
        "Passive, perfect estimation",
        {"color": "#f08cb8", "ls": (0, (3, 1, 0.6, 1)), "lw": 3.5},
    ),
    paper.ASYMPTOTIC: ("Passive, $N \\to \\infty$", {"color": "#10275c", "lw": 1.4}),
}
_FINITE_LOOKS = {
    12: ("#17569e", "o"),
    11: ("#2878bd", "s"),
    10: ("#3f97d0", "^"),
    9: ("#5db2dd", "D"),
}


@dataclass(frozen=True)
class Reproduction(Displayed):
    curves: Mapping[str, Mapping[Fraction, Point]]
    """The points of the figure and of the variants, by the curve's name and the distance in km."""
    reach_km: Mapping[str, tuple[Fraction, Fraction]]
    """For each curve of the figure, the last distance with a key and the first with none found."""
    statements: tuple[Statement, ...]
    resumed: int

    def rows(self) -> list[dict[str, object]]:
        """The rows of rate-distance.csv."""
        return [
            {"curve": name, "distance_km": distance} | row_of(point)
            for name, points in self.curves.items()
            for distance, point in points.items()
        ]

    def _view(self) -> View:
        return views.of_reproduction(self)


def reproduce(
    tuning_of: TuningOf,
    out: StrPath | None,
    quick: bool,
    seed: int,
    overwrite: bool,
    executor: Executor | None,
    progress: Progress | None,
) -> Reproduction:
    plan = _QUICK if quick else _FULL
    search = Search(seed=seed, evaluations=plan.evaluations)
    folder = None if out is None else _made(out)
    journal = Journal(folder and folder / JOURNAL, ["reproduce", plan, search.seed], overwrite)
    journal.claim(folder / name for name in (*FIGURES, *TABLES) if folder)

    runner = Runner(journal, executor, progress)
    curves = _trace(runner, plan, search, tuning_of)
    result = Reproduction(
        {curve.name: points for curve, points in curves.items()},
        {curve.name: _reach(curves[curve]) for curve in _FIGURE},
        statements(curves),
        runner.resumed,
    )
    if folder is not None:
        plot = plot_of(curves)
        tables = map(as_csv, (result.rows(), _statement_rows(result.statements)))
        outputs = {folder / name: table for name, table in zip(TABLES, tables, strict=True)}
        journal.write(outputs | {folder / name: render(plot, name) for name in FIGURES})
    return result


def _made(out: StrPath) -> Path:
    try:
        Path(out).mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"cannot make the folder {out}: {cause}") from None
    return Path(out)


def _trace(runner: Runner, plan: _Plan, search: Search, tuning_of: TuningOf) -> Curves:
    """Step along each curve until its key ends, and close in on the end."""
    wanted = [
        (curve, Fraction(distance))
        for exponent, distances in plan.compared_km.items()
        for curve in (*(Curve(kind, exponent) for kind in paper.VARIANTS), Curve(exponent=exponent))
        for distance in distances
    ]
    curves: dict[Curve, dict[Fraction, Point]] = {curve: {} for curve in _FIGURE}
    while wanted := wanted + [
        (curve, distance) for curve in _FIGURE for distance in _next(curves[curve], plan)
    ]:
        points = runner.points(
            [curve.job(distance, search, tuning_of) for curve, distance in wanted]
        )
        for (curve, distance), point in zip(wanted, points, strict=True):
            curves.setdefault(curve, {})[distance] = point
        wanted = []
    return {curve: dict(sorted(points.items())) for curve, points in curves.items()}


def _next(points: Mapping[Fraction, Point], plan: _Plan) -> list[Fraction]:
    """The distances that a curve still lacks: steps, then halves of those where it plunges."""
    step, farthest = Fraction(plan.step_km), max(points, default=Fraction(0))
    steps = [step * j for j in range(int(farthest / step) + 1)]
    if farthest in points and points[farthest].has_key:
        steps.append(farthest + step)
    if lacking := [distance for distance in steps if distance not in points]:
        return lacking
    rates = {distance: point.key_rate or 0 for distance, point in sorted(points.items())}
    return [
        (near + far) / 2
        for near, far in pairwise(rates)
        if rates[near] > _PLUNGE * rates[far] and (far - near) * 2**plan.halvings > step
    ]


def _reach(points: Mapping[Fraction, Point]) -> tuple[Fraction, Fraction]:
    last = max((km for km, point in points.items() if point.has_key), default=Fraction(0))
    return last, min((km for km in points if km > last), default=last)


def _statement_rows(found: Iterable[Statement]) -> list[dict[str, object]]:
    return [
        {"statement": statement.name, "rounds": each.rounds, "distance_km": each.distance_km}
        | {"value": each.value, "holds": "yes" if each.holds else "no"}
        for statement in found
        for each in statement.measurements
    ]


def plot_of(curves: Curves) -> Plot:
    lines = []
    finite = (point for curve in _FIGURE if curve.exponent for point in curves[curve].values())
    proved = all(point.status == CERTIFIED for point in finite)
    for curve in _FIGURE:
        if curve.exponent is None:
            label, style = _LIMIT_LOOKS[curve.kind]
        else:
            colour, marker = _FINITE_LOOKS[curve.exponent]
            label = f"Passive, $N = 10^{{{curve.exponent}}}$"
            style = {"color": colour, "ls": "--", "lw": 1.3, "marker": marker, "ms": 3.5}
        points = {km: point.key_rate for km, point in curves[curve].items() if point.has_key}
        lines.append(Line(list(map(float, points)), list(points.values()), label, style))
    return Plot(
        lines=lines,
        title="Fully passive decoy-state BB84: key rate against distance",
        axis="Distance (km)",
        caption="Recomputed from Zapatero and Curty's formulas, on expected counts. "
        + ("Markers are certified; the limits are estimates." if proved else "All are estimates."),
    )
