"""qkdcert sweep RUN... (--distance | --loss | --rounds | --over KEY=) VALUES [--optimize]"""

import argparse
import math
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

from qkdcert.records import InputError, Run, exact, load_run
from qkdcert.records.numbers import decimal_context, refusal, shown

from ..analyses.registry import analysis_of
from ..checker.verdicts import VOID
from . import output, study_options
from .files import guard_outputs
from .trials_view import add_trials

if TYPE_CHECKING:
    from ..studies import Sweep

_SHORTCUTS = {
    "--distance": ("distance_km", "in km: 0:200:25, or 0,50,120"),
    "--loss": ("loss_db", "in dB, without the detectors"),
    "--rounds": ("rounds", "N; 1e9:1e12:x10 multiplies by 10, and inf is the limit"),
}
_FORMS = "numbers and ranges between commas, such as 0:200:25 or 1e9:1e12:x10 or 5,10,20"
# Fewer single estimates than this take less time than starting a process does.
_WORTH_A_POOL = 2000


class _AddAxis(argparse.Action):
    """The axes keep the order of their options."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        option_string: str | None = None,
    ) -> None:
        namespace.axes = [*(namespace.axes or ()), (option_string, values)]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "runs", nargs="+", metavar="RUN", help="run files without observed counts, for one plot"
    )
    axes = parser.add_argument_group("the axes", "One gives a curve, and two give a map.")
    for option, (_, meaning) in _SHORTCUTS.items():
        axes.add_argument(option, dest="axes", action=_AddAxis, metavar="VALUES", help=meaning)
    axes.add_argument(
        "--over",
        dest="axes",
        action=_AddAxis,
        metavar="KEY=VALUES",
        help="any number of the run: channel.dark_count=1e-8:1e-5:x10",
    )
    parser.add_argument("--optimize", action="store_true", help="optimise each point's settings")
    parser.add_argument("--certify", action="store_true", help="prove each point's key length")
    add_trials(parser)
    parser.add_argument("--out", metavar="FILE.csv", help="default: RUN's name and the axes")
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
    from .sweep_view import print_sweep

    axes = _axes(options.axes or ())
    out = _default_table(options.runs, list(axes)) if options.out is None else options.out
    plots = options.plot or [os.path.splitext(out)[0] + ".png"]
    if out.lower().endswith((".png", ".svg", ".pdf")):
        raise refusal("--out", out, "a CSV file; name a picture with --plot")
    guard_outputs([(path, ()) for path in (out, journal_path(out), *plots)], options.runs)
    runs, search = _labelled_runs(options.runs), study_options.search_options(options)
    (first, values), *second = axes.items()
    heavy = _is_heavy(options, list(runs.values()), math.prod(map(len, axes.values())))
    with (
        study_options.workers(options, journal_path(out), heavy) as helpers,
        study_options.own_warnings(),
    ):
        names = ("optimize", "certify", "overwrite", "trials")
        result = sweep(
            runs if len(runs) > 1 else next(iter(runs.values())),
            (first, second[0][0]) if second else first,
            list(axes.values()) if second else values,
            out=out,
            plots=plots,
            **{name: getattr(options, name) for name in names},
            **search,
            **helpers,
        )

    remarks, warnings = list(_remarks(result)), result.warnings
    if options.json:
        found = {"over": result.over, "points": result.rows(), "resumed": result.resumed}
        files = {"out": out, "plots": plots}
        if result.second_over:
            found["second_over"] = result.second_over
        if result.dropped_ranges:
            found["dropped_ranges"] = result.dropped_ranges
        output.print_json(found | files | {"remarks": remarks, "warnings": warnings})
    else:
        print_sweep(result, options.certify, options.kappa is not None)
        for warning in warnings:
            output.say(warning, "Warning: ")
        for remark in remarks:
            output.say(remark)
        output.say(f"Wrote {', '.join([out, *plots])}.")
    if any(point.status == VOID for point in result.points):
        return output.FAILED
    return output.UNDECIDED if study_options.unfinished(result.points) else output.FINE


def _remarks(result: "Sweep") -> Iterator[str]:
    """With several runs, each remark names those that it is about, unless that is all of them."""
    parts, about = result.by_run(), defaultdict(list)
    for label, part in parts.items():
        run = part.shared_run
        notes = next((point.trials.notes for point in part.points if point.trials), ())
        for remark in dict.fromkeys([*analysis_of(run).caveats.remarks(run), *notes]):
            about[remark].append(shown(label))
    for remark, labels in about.items():
        yield remark if len(labels) == len(parts) else f"{', '.join(labels)}: {remark}"


def _axes(given: Sequence[tuple[str, str]]) -> dict[str, list[Fraction | float]]:
    """Each key's values. Of a shortcut that is repeated, the last counts."""
    axes: dict[str, list[Fraction | float]] = {}
    for option, text in given:
        if option in _SHORTCUTS:
            axes[_SHORTCUTS[option][0]] = parse_values(text, option)
            continue
        key, equals, values = text.partition("=")
        if not equals:
            raise refusal(option, text, "KEY=VALUES, as in channel.dark_count=1e-8:1e-5:x10")
        if (key := key.strip().lower()) in axes:
            raise refusal(option, key, "each key once")
        axes[key] = parse_values(values, "--rounds" if key == "rounds" else option)
    if not 1 <= len(axes) <= 2:
        allowed = "one or two of --distance, --loss, --rounds and --over"
        raise InputError(f"found {len(axes)} axes; allowed: {allowed}")
    return axes


def _default_table(paths: Sequence[str], keys: Sequence[str]) -> str:
    short = {key: option[2:] for option, (key, _) in _SHORTCUTS.items()}
    words = [short.get(key) or "-".join(re.findall(r"[a-z_0-9]+", key))[:60] for key in keys]
    others = [f"and-{len(paths) - 1}-more"] if len(paths) > 1 else []
    return "-".join([Path(paths[0]).stem, *others, *words]) + ".csv"


def _labelled_runs(paths: Sequence[str]) -> dict[str, Run]:
    """Under their files' names, with the folders if those are needed to tell them apart."""
    if len(set(paths)) < len(paths):
        raise refusal("RUN", max(paths, key=paths.count), "each file once")
    stems = [Path(path).stem for path in paths]
    labels = stems if len(set(stems)) == len(stems) else paths
    return dict(zip(labels, map(load_run, paths), strict=True))


def _is_heavy(options: argparse.Namespace, runs: Sequence[Run], points: int) -> bool:
    """A batch in this process is quicker than any pool."""
    if options.optimize or options.certify:
        return points * len(runs) > 1
    if options.trials is not None:
        return points * len(runs) > _WORTH_A_POOL // 20
    is_sized = options.block_size is not None or options.kappa is not None
    return points * sum(is_sized or hasattr(run, "weights") for run in runs) > _WORTH_A_POOL


def parse_values(text: str, option: str) -> list[Fraction | float]:
    """Numbers and START:STOP:STEP ranges between commas. A step of xF multiplies by F.

    >>> [str(value) for value in parse_values("0:0.3:0.1,7", "--loss")]
    ['0', '1/10', '1/5', '3/10', '7']
    """
    from ..studies.axes import MOST_VALUES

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
        while value <= stop and len(values) <= MOST_VALUES:
            values.append(Fraction(round(value)) if multiplies and option == "--rounds" else value)
            value = _shortened(value * step) if multiplies else value + step
    if len(values) > MOST_VALUES:
        raise refusal(option, text, f"at most {MOST_VALUES} points")
    return values


def _shortened(value: Fraction) -> Fraction:
    """Twelve digits of a power, which would otherwise soon have more than a run may."""
    return Fraction(decimal_context(12).divide(value.numerator, value.denominator))
