"""qkdcert optimize RUN [--fix NAME=VALUE] [--bound NAME=LOW:HIGH] [--out FILE]"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from qkdcert.records import PrecisionError, Run, load_run
from qkdcert.records.kinds import Kind
from qkdcert.records.run_writing import names_json, run_text

from ..analyses.registry import analysis_of
from ..quoting import rate_text, shell_path
from ..summaries import bits, with_exact_sampling
from . import output, study_options
from .files import add_overwrite, guard_outputs, write_outputs

if TYPE_CHECKING:
    from ..studies import Optimum


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a run file without observed counts")
    parser.add_argument("--out", metavar="FILE", help="write a run file with the best settings")
    add_overwrite(parser)
    study_options.add_search_arguments(parser)


def execute(options: argparse.Namespace) -> int:
    from ..api.studies import optimize

    out = options.out
    run = load_run(options.run)
    guard_outputs([(out, [Kind.RUN])], [options.run], options.overwrite)
    with study_options.own_warnings():
        best = optimize(run, **study_options.search_options(options))
    if out is not None:
        write_outputs({out: run_text(best.run, is_json=names_json(out))}, options.overwrite)
    start, starting_rate = _own_key(run, options)
    remarks, warnings = analysis_of(run).caveats.remarks(best.run), best.warnings
    if best.exact_sampling_length is not None:
        remarks.append(with_exact_sampling(best.exact_sampling_length, "an estimate"))

    if options.json:
        found = {"key_rate": best.key_rate, "key_length": best.key_length, **best.settings}
        if best.bits_per_second is not None:
            found["bits_per_second"] = best.bits_per_second
        if best.dropped_ranges:
            found["dropped_ranges"] = best.dropped_ranges
        found |= {"starting_rate": starting_rate, "starting_length": start}
        found |= {"single_width_rate": best.single_width_rate}
        found |= {
            name: getattr(best, name)
            for name in ("evaluations", "declined", "at_limit", "exact_sampling_length")
        }
        output.print_json(found | {"out": out, "remarks": remarks, "warnings": warnings})
        return output.FINE
    _print_result(best, start, starting_rate)
    for warning in warnings:
        output.say(warning, "Warning: ")
    for remark in remarks:
        output.say(remark)
    subject = "length" if best.key_rate is None else "rate"
    if out is None:
        output.say(f"The {subject} is an estimate. --out writes a run file that certify accepts.")
    else:
        output.say(f"The {subject} is an estimate. For a rigorous bound:")
        print(f"  qkdcert certify {shell_path(out)}")
    return output.FINE


def _own_key(run: Run, options: argparse.Namespace) -> tuple[int | None, float | None]:
    """The length and rate with the settings that the run came with, if float64 can tell."""
    from qkdcert import numerics

    from ..studies.optimising import design_of, rate_of
    from ..studies.sizing import Sizing

    tuning, sizing = analysis_of(run).tuning, Sizing.read(run, options.block_size, options.kappa)
    try:
        own = sizing.applied(design_of(run, tuning, "optimize"), tuning)
        length = numerics.key_length(own).key_length
    except PrecisionError:
        return None, None
    return length, rate_of(length, own)


def _print_result(best: Optimum, start: int | None, starting_rate: float | None) -> None:
    from ..studies.tables import spelled

    if best.key_length and best.key_rate is None:
        output.say(f"Best key length found: {bits(best.key_length)}.")
        if start is not None:
            output.say(f"The run's own settings give {bits(start)}.")
    elif best.key_length:
        output.say(f"Best key rate found: {best.key_rate:.6e} per pulse, {best.key_length} bits.")
    else:
        output.say("NO KEY: none of the settings tried gives a key. These came closest.")
    if best.bits_per_second:
        output.say(f"That is {rate_text(best.bits_per_second, 7)} bits per second.")
    for subject, rate in (
        ("the run's own settings", starting_rate),
        ("the best single width", best.single_width_rate),
    ):
        if rate and best.key_rate is not None:
            gain = round(100 * (best.key_rate / rate - 1), 2) + 0
            output.say(f"That is {gain:+.2f}% against {subject} ({rate:.6e}).")
        elif rate is not None and best.key_length:
            output.say(f"There is no key with {subject}.")
    print()
    width = max(18, *(len(name) + 2 for name in best.settings))
    for name, value in best.settings.items():
        if value is not None:
            output.say(spelled(value), f"  {name:<{width}}")
    print()
    if best.at_limit and best.key_length:
        output.say(f"At an end of the range searched: {', '.join(best.at_limit)}.")
    study_options.say_dropped(best.dropped_ranges, "the search starts from their midpoints")
    study_options.say_declined(best.declined, best.evaluations)
