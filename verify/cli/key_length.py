"""qkdcert key-length RUN [--engine both|fast|reference] [--digits D]"""

import argparse
from collections.abc import Iterator
from typing import Any, SupportsFloat

from qkdcert.records import PrecisionError, Result, Run, load_run, run_to_dict
from qkdcert.records.limits import MAX_REFERENCE_DIGITS
from qkdcert.records.ranges import at_point
from qkdcert.records.rules import integer

from ..analyses.registry import analysis_of
from ..crosscheck.comparison import CrossCheck, compare, reference_digits, scalar_stages
from . import output

_FAST_DIGITS = 16
_SIDE_BY_SIDE_DIGITS = 13
_ALONE_DIGITS = 45
_MIDDLE = "This is the middle of the ranges. qkdcert certify proves a length for the whole of them."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a run file, TOML or JSON")
    parser.add_argument("--engine", choices=("both", "fast", "reference"), default="both")
    parser.add_argument(
        "--digits", metavar="D", default="30", help="digits of the reference (default 30)"
    )


def execute(options: argparse.Namespace) -> int:
    digits = integer(1, MAX_REFERENCE_DIGITS)(options.digits, "--digits")
    given = load_run(options.run)
    whole = _with_weights(given)
    run = at_point(whole, {})
    results: dict[str, Result[Any]] = {}
    declined: dict[str, str] = {}
    for engine in ("fast", "reference") if options.engine == "both" else (options.engine,):
        try:
            results[engine] = _compute(engine, run, digits)
        except PrecisionError as error:
            declined[engine] = str(error)
    if not results:
        raise PrecisionError("; ".join(f"{engine}: {why}" for engine, why in declined.items()))
    analysis, check = analysis_of(run), None
    if len(results) == 2:
        check = compare(run, analysis.scales, results["fast"], results["reference"])
    caveats, exact_length = analysis.caveats, None
    causes = caveats.explanations(run, scalar_stages([*results.values()][-1]))
    # Weights are tuned for the whole of the ranges, and are judged so.
    judged = whole if "weights" in vars(whole) else run
    remarks, warnings = causes + caveats.remarks(judged), list(caveats.warnings(judged))
    remarks += [_MIDDLE] * bool(given.ranges)
    other_readings = caveats.other_readings(run)
    if run.with_exact_sampling():
        from ..estimates import exact_sampling_estimate
        from ..summaries import with_exact_sampling

        if (exact_length := exact_sampling_estimate(run)) is not None:
            remarks.append(with_exact_sampling(exact_length, "an estimate"))

    if options.json:
        document = {engine: _document(result, digits) for engine, result in results.items()}
        verdict: dict[str, object] = {"agree": check and check.agree, "declined": declined}
        verdict |= {"exact_sampling_length": exact_length, "other_readings": other_readings}
        if weights := run_to_dict(run).get("weights"):
            design = "guesses" if getattr(given, "guesses", None) else "channel"
            verdict["weights"] = weights
            verdict["weights_tuned_on"] = design if given.lacks_weights else None
        if check is not None:
            verdict |= {"first_divergence": check.first_divergence, "digits": _agreement(check)}
        output.print_json(document | verdict | {"remarks": remarks, "warnings": warnings})
    else:
        _print_verdict(results, check, declined)
        for warning in warnings:
            output.say(warning, "Warning: ")
        print()
        _print_stages(results, check, digits)
        print()
        # The reference's notes would only repeat those of the fast engine.
        notes = next(iter(results.values())).notes
        for remark in (*notes, *remarks, *other_readings):
            output.say(remark)
        output.say("These are estimates. qkdcert certify proves a bound, and tests the premises.")
    if declined:
        return output.UNDECIDED
    return output.FAILED if check is not None and not check.agree else output.FINE


def _with_weights(run: Run) -> Run:
    """Both engines get the weights that a certificate would. Other runs need not load the core."""
    if not run.lacks_weights:
        return run
    from ..estimates import with_weights

    return with_weights(run)


def _compute(engine: str, run: Run, digits: int) -> Result[SupportsFloat]:
    if engine == "fast":
        from qkdcert import numerics

        return numerics.key_length(run)
    from qkdcert import reference

    return reference.key_length(run, digits=reference_digits(digits))


def _spelled(value: object, digits: int) -> object:
    if isinstance(value, tuple):
        return [_spelled(entry, digits) for entry in value]
    if value is None or isinstance(value, float):
        return value
    from mpmath import nstr

    return nstr(value, digits)


def _document(result: Result[SupportsFloat], digits: int) -> dict[str, object]:
    stages = {name: _spelled(value, digits) for name, value in result.stages().items()}
    closing = ("key_length", "infeasible", "reason", "notes")
    return stages | {name: getattr(result, name) for name in closing}


def _agreement(check: CrossCheck) -> dict[str, int]:
    """The fewest agreeing digits within each stage."""
    fewest: dict[str, int] = {}
    for each in check.comparisons:
        fewest[each.stage] = min(each.digits, fewest.get(each.stage, each.digits))
    return fewest


def _print_verdict(
    results: dict[str, Result[SupportsFloat]], check: CrossCheck | None, declined: dict[str, str]
) -> None:
    engine, best = list(results.items())[-1]
    if check is None:
        lead = "UNDECIDED: key length" if declined else "Key length:"
        output.say(f"{lead} {best.key_length} bits, from the {engine} engine alone.")
    elif check.agree:
        output.say(f"AGREE: both engines give a key length of {best.key_length} bits.")
        if check.fast.key_length != best.key_length:
            output.say(f"Within its rounding error, the fast engine has {check.fast.key_length}.")
    else:
        output.say(f"DISAGREE: the first stage that diverges is {check.first_divergence}.")
    for name, why in declined.items():
        output.say(f"The {name} engine gives no number: {why}")
    if best.infeasible:
        output.say(f"Infeasible: {best.reason}")


def _print_stages(
    results: dict[str, Result[SupportsFloat]], check: CrossCheck | None, digits: int
) -> None:
    lengths = [str(result.key_length) for result in results.values()]
    if check is None:
        [(engine, result)] = results.items()
        rows = [("stage", engine), *_rows_alone(result, min(digits, _ALONE_DIGITS))]
        output.print_table([*rows, ("key_length", *lengths)], "<<")
        return
    table = [("stage", "fast", "reference", "digits")]
    for stage in _agreement(check):
        entries = [each for each in check.comparisons if each.stage == stage]
        if len(entries[-1].index) > 1:
            # A matrix is shown by the entry that agrees least.
            entries = [min(entries, key=lambda each: (each.agree, each.digits))]
        for each in entries:
            fast = _text(each.fast, _SIDE_BY_SIDE_DIGITS)
            reference = _text(each.reference, min(digits, _SIDE_BY_SIDE_DIGITS))
            table.append((each.label, fast, reference, f"{each.digits}{'' if each.agree else '!'}"))
    output.print_table([*table, ("key_length", lengths[0], lengths[1], "")], "<<<>")


def _rows_alone(result: Result[SupportsFloat], digits: int) -> Iterator[tuple[str, str]]:
    for name, value in result.stages().items():
        if not isinstance(value, tuple):
            yield name, _text(value, digits)
        elif not any(isinstance(entry, tuple) for entry in value):
            yield from ((f"{name}[{i}]", _text(entry, digits)) for i, entry in enumerate(value))


def _text(value: object, digits: int) -> str:
    if isinstance(value, float):
        return f"{value:.{min(digits, _FAST_DIGITS)}g}"
    return "-" if value is None else str(_spelled(value, digits))
