"""qkdcert reproduce [--out FOLDER] [--quick]"""

from __future__ import annotations

import argparse
import os
import textwrap
from itertools import groupby
from typing import TYPE_CHECKING

from ..quoting import rate_text
from . import output, study_options

if TYPE_CHECKING:
    from ..studies import Point, Reproduction
    from ..studies.statements import Measurement, Statement

_SCOPE = (
    "The published figure's values are not available, so these curves are not compared with "
    "it. A certified point proves its key length, not that its settings are the best; the "
    "limits and the comparisons are estimates."
)
_QUICK = "With --quick the searches are too short to judge the paper's statements by."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", metavar="FOLDER", default="reproduction", help="default: reproduction"
    )
    parser.add_argument(
        "--quick", action="store_true", help="few distances and short searches, as a trial"
    )
    study_options.add_seed_argument(parser)
    study_options.add_worker_arguments(parser)


def execute(options: argparse.Namespace) -> int:
    from ..api.studies import reproduce
    from ..studies.reproduction import FIGURES, JOURNAL, TABLES

    with study_options.workers(options, os.path.join(options.out, JOURNAL)) as helpers:
        chosen = {name: getattr(options, name) for name in ("quick", "seed", "overwrite")}
        result = reproduce(options.out, **chosen, **helpers)
    points = [point for curve in result.curves.values() for point in curve.values()]
    unfinished = study_options.unfinished(points)
    remarks = [_SCOPE, _QUICK] if options.quick else [_SCOPE]

    if options.json:
        judged = [vars(each) | {"verdict": each.verdict} for each in result.statements]
        files = [os.path.join(options.out, name) for name in (*FIGURES, *TABLES)]
        found = {"statements": judged, "reach_km": result.reach_km, "points": result.rows()}
        output.print_json(found | {"resumed": result.resumed, "files": files, "remarks": remarks})
    else:
        _print_summary(result, points, unfinished)
        for statement in result.statements:
            _print_statement(statement)
        for remark in remarks:
            output.say(remark)
        output.say(f"Wrote {', '.join((*FIGURES, *TABLES))} in {options.out}.")
    return output.UNDECIDED if unfinished else output.FINE


def _print_summary(result: Reproduction, points: list[Point], unfinished: list[Point]) -> None:
    verdicts = [statement.verdict for statement in result.statements]
    whole, part, none = map(verdicts.count, ("holds", "holds in part", "does not hold"))
    output.say(
        f"Of {len(verdicts)} statements: {whole} hold wherever measured, {part} in part, "
        f"{none} nowhere."
    )
    if unfinished:
        output.say(f"UNDECIDED: {len(unfinished)} points lack a number or a proof.")
    else:
        certified = sum(point.status == "certified" for point in points)
        output.say(f"All {certified} finite-size points are certified.")
    study_options.say_resumed(result.resumed)
    declined = sum(point.declined for point in points)
    study_options.say_declined(declined, sum(point.evaluations for point in points))
    print()
    rows: list[tuple[str, ...]] = [("curve", "rate at 0 km", "key at (km)", "none found at (km)")]
    for name, ends in result.reach_km.items():
        rate = next(iter(result.curves[name].values())).key_rate or 0
        rows.append((name, rate_text(rate, 5), *(str(float(end)) for end in ends)))
    output.print_table(rows, "<>>>")
    print()


def _print_statement(statement: Statement) -> None:
    output.say(f"{statement.verdict.upper()}: {statement.name}")
    output.say(statement.paper, "  Paper:    ")
    output.say(statement.reading, "  Measured: ")
    for label, holds in (("  Holds:    ", True), ("  Does not: ", False)):
        chosen = [each for each in statement.measurements if each.holds is holds]
        for rounds, group in groupby(chosen, lambda each: each.rounds):
            block = "" if rounds is None else f"N = 1e{len(str(rounds)) - 1}: "
            # A tilde stands for a space at which the line must not break.
            text = block + ", ".join(_placed(each).replace(" ", "~") for each in group)
            for line in textwrap.wrap(text, output.WIDTH - len(label)):
                print(label + line.replace("~", " "))
                label = " " * len(label)
    print()


def _placed(measurement: Measurement) -> str:
    if measurement.distance_km is None:
        return measurement.shown
    return f"{measurement.shown} at {float(measurement.distance_km):.4g} km"
