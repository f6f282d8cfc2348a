"""qkdcert sweep RUN (--distance | --loss | --rounds) VALUES [--optimize] [--certify]"""

from __future__ import annotations

import argparse
import math
import os
import re
from dataclasses import replace
from decimal import Context
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

from qkdcert.records import exact, load_run
from qkdcert.records.numbers import refusal

from ..analyses.registry import analysis_of
from ..checker.verdicts import VOID
from ..quoting import rate_text
from . import output, study_options
from .files import guard_outputs

if TYPE_CHECKING:
    from ..studies import Sweep

_AXES = {"distance": "distance_km", "loss": "loss_db", "rounds": "rounds"}
_FORMS = "numbers and ranges between commas, such as 0:200:25 or 1e9:1e12:x10 or 5,10,20"
# Fewer plain estimates than this take less time than starting a process does.
_WORTH_A_POOL = 2000
_MOST_ROWS_SHOWN = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a run file without observed counts")
    axis = parser.add_mutually_exclusive_group(required=True)
    axis.add_argument("--distance", metavar="VALUES", help="in km: 0:200:25, or 0,50,120")
    axis.add_argument("--loss", metavar="VALUES", help="in dB, without the detectors")
    axis.add_argument(
        "--rounds", metavar="VALUES", help="N; 1e9:1e12:x10 multiplies by 10, and inf is the limit"
    )
    parser.add_argument("--optimize", action="store_true", help="optimise each point's settings")
    parser.add_argument("--certify", action="store_true", help="prove each point's key length")
    parser.add_argument("--out", metavar="FILE.csv", help="default: RUN's name and the axis")
    parser.add_argument(
        "--plot",
        action="append",
        metavar="FILE",
        help="PNG, SVG or PDF; may be repeated (default: a PNG beside the CSV file)",
    )
    study_options.add_worker_arguments(parser)
    study_options.add_search_arguments(parser)


def execute(options: argparse.Namespace) -> int:
    from ..api.studies import sweep
    from ..studies.sweeping import journal_path

    axis = next(name for name in _AXES if getattr(options, name) is not None)
    values = parse_values(getattr(options, axis), f"--{axis}")
    out = f"{Path(options.run).stem}-{axis}.csv" if options.out is None else options.out
    plots = options.plot or [os.path.splitext(out)[0] + ".png"]
    if out.lower().endswith((".png", ".svg", ".pdf")):
        raise refusal("--out", out, "a CSV file; name a picture with --plot")
    guard_outputs([(path, ()) for path in (out, journal_path(out), *plots)], [options.run])
    run, search = load_run(options.run), study_options.search_options(options)
    heavy = len(values) > (1 if options.optimize or options.certify else _WORTH_A_POOL)
    with (
        study_options.workers(options, journal_path(out), heavy) as helpers,
        study_options.own_warnings(),
    ):
        chosen = {name: getattr(options, name) for name in ("optimize", "certify", "overwrite")}
        result = sweep(
            run, _AXES[axis], values, out=out, plots=plots, **chosen, **search, **helpers
        )

    remarks, warnings = analysis_of(run).caveats.remarks(result.points[0].run), result.warnings
    if options.json:
        found = {"over": result.over, "points": result.rows(), "resumed": result.resumed}
        files = {"out": out, "plots": plots}
        if result.dropped_ranges:
            found["dropped_ranges"] = result.dropped_ranges
        output.print_json(found | files | {"remarks": remarks, "warnings": warnings})
    else:
        _print_points(result, options.certify, options.kappa is not None)
        for warning in warnings:
            output.say(warning, "Warning: ")
        for remark in remarks:
            output.say(remark)
        output.say(f"Wrote {', '.join([out, *plots])}.")
    if any(point.status == VOID for point in result.points):
        return output.FAILED
    return output.UNDECIDED if study_options.unfinished(result.points) else output.FINE


def parse_values(text: str, option: str) -> list[Fraction | float]:
    """Numbers and START:STOP:STEP ranges between commas. A step of xF multiplies by F.

    >>> [str(value) for value in parse_values("0:0.3:0.1,7", "--loss")]
    ['0', '1/10', '1/5', '3/10', '7']
    """
    from ..studies.sweeping import MOST_POINTS

    values: list[Fraction | float] = []
    for part in text.split(","):
        if option == "--rounds" and part.strip().lower() == "inf":
            values.append(math.inf)
            continue
        if ":" not in part:
            # 1,000 is more likely one thousand than the two points 1 and 0.
            if part[:1] == "0" and part[1:2].isdigit():
                raise refusal(option, text, f"{_FORMS}, with no thousands separators")
            if re.fullmatch(r"[\d. ]+(-|\.\.|to)[\d. ]+", part):
                raise refusal(option, text, _FORMS)
            values.append(exact(part, option))
            continue
        if part.count(":") != 2:
            raise refusal(option, text, _FORMS)
        first, last, rule = part.lower().split(":")
        value, stop = exact(first, option), exact(last, option)
        multiplies, step = (
            rule.strip().startswith("x"),
            exact(rule.strip().removeprefix("x"), option),
        )
        if stop < value or (value <= 0 or step <= 1 if multiplies else step <= 0):
            raise refusal(option, part, "START:STOP:STEP that rises from START to STOP")
        while value <= stop and len(values) <= MOST_POINTS:
            values.append(Fraction(round(value)) if multiplies and option == "--rounds" else value)
            value = _shortened(value * step) if multiplies else value + step
    if len(values) > MOST_POINTS:
        raise refusal(option, text, f"at most {MOST_POINTS} points")
    return values


def _shortened(value: Fraction) -> Fraction:
    """Twelve digits of a power, which would otherwise soon have more than a run may."""
    return Fraction(Context(prec=12).divide(value.numerator, value.denominator))


def _print_points(result: Sweep, certified: bool, has_kappa: bool) -> None:
    from ..certification.certifying import certify
    from ..summaries import models, terms

    points = result.points
    statuses = [point.status for point in points]
    tally = ", ".join(f"{statuses.count(each)} {each}" for each in sorted(set(statuses)))
    with_key = sum(point.has_key for point in points)
    lead = f"Key at {with_key} of" if with_key else "NO KEY at any of"
    output.say(f"{lead} {len(points)} points. Status: {tally}.")
    run, sentences = points[0].run, []
    if certified and has_kappa:
        sentences = ["Each point has its own security parameters, in the CSV file.", *models(run)]
    elif certified:
        # Nothing else changes a security parameter, so one point speaks for all.
        sentences = terms(certify(replace(run, ranges=None)))
    if run.ranges:
        proved = "A certified length holds everywhere in the ranges."
        sentences.append(proved if certified else "The estimates take the midpoints of the ranges.")
    for sentence in sentences:
        output.say(sentence)
    study_options.say_dropped(result.dropped_ranges, "these inputs move from point to point")
    study_options.say_resumed(result.resumed)
    print()
    if len(points) <= _MOST_ROWS_SHOWN:
        _print_table(result)
    void = [point for point in points if point.status == VOID]
    for point in (*void[:1], *study_options.unfinished(points)[:1]):
        output.say(f"The first point with status {point.status}: {point.note}")
    declined = sum(point.declined for point in points)
    study_options.say_declined(declined, sum(point.evaluations for point in points))


def _print_table(result: Sweep) -> None:
    from ..studies.tables import spelled

    def rate(value: float | None) -> str:
        return "-" if value is None else rate_text(value, 7)

    points = result.points
    columns = {
        result.over: list(map(spelled, result.values)),
        "key_rate": [rate(point.key_rate) for point in points],
    }
    if points[0].run.seconds is not None:
        columns["bits_per_second"] = [rate(point.bits_per_second) for point in points]
    columns["key_length"] = [spelled(point.key_length) or "-" for point in points]
    columns["status"] = [point.status for point in points]
    if any(compared := [spelled(point.exact_sampling_length) for point in points]):
        columns["with exact sampling"] = compared
    sides = "".join("<" if name == "status" else ">" for name in columns)
    output.print_table([tuple(columns), *zip(*columns.values(), strict=True)], sides)
    print()
