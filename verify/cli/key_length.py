"""qkdcert key-length RUN [--engine both|fast|reference] [--digits D]"""

import argparse
from typing import Any, SupportsFloat

from qkdcert.records import PrecisionError, Result, Run, load_run, run_to_dict
from qkdcert.records.limits import MAX_REFERENCE_DIGITS
from qkdcert.records.ranges import at_point
from qkdcert.records.rules import integer

from ..analyses.registry import analysis_of
from ..crosscheck.comparison import compare, reference_digits, scalar_stages
from ..error_rates import error_rates
from . import key_length_view as view
from . import output, trials_view
from .key_length_view import agreement, spelled

_DIGITS = 30
_MIDDLE = "This is the middle of the ranges. qkdcert certify proves a length for the whole of them."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a run file, TOML or JSON")
    parser.add_argument("--engine", choices=("both", "fast", "reference"), default="both")
    parser.add_argument(
        "--digits", metavar="D", help="digits of the reference (default 30); implies --verbose"
    )
    output.add_verbose(parser, "every stage of each engine")
    trials_view.add_trials(parser, with_seed=True)


def execute(options: argparse.Namespace) -> int:
    asks_digits = options.digits is not None
    digits = integer(1, MAX_REFERENCE_DIGITS)(
        options.digits if asks_digits else _DIGITS, "--digits"
    )
    given = load_run(options.run)
    trials = trials_view.trials_of(given, options)
    whole = _with_weights(given)
    run = at_point(whole, {})
    results: dict[str, Result[Any]] = {}
    declined: dict[str, str] = {}
    for engine in ("fast", "reference") if options.engine == "both" else (options.engine,):
        if "fast" in results:
            view.announce(results["fast"], run, options.json)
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
            verdict |= {"first_divergence": check.first_divergence, "digits": agreement(check)}
        if trials is not None:
            verdict["trials"] = trials.document()
        output.print_json(document | verdict | {"remarks": remarks, "warnings": warnings})
    else:
        view.print_verdict(results, check, declined)
        for sentence in error_rates(given):
            output.say(sentence)
        for warning in warnings:
            output.say(warning, "Warning: ")
        print()
        if options.verbose or asks_digits or (check is not None and not check.agree):
            view.print_every_stage(results, check, digits)
        else:
            view.print_main_stages(results, check)
        print()
        # The reference's notes would only repeat those of the fast engine.
        notes = [note for note in next(iter(results.values())).notes if note != run.caution]
        for remark in (*notes, *remarks, *other_readings):
            output.say(remark)
        output.say("These are estimates. qkdcert certify proves a bound, and tests the premises.")
        if trials is not None:
            trials_view.print_trials(trials)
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


def _document(result: Result[SupportsFloat], digits: int) -> dict[str, object]:
    stages = {name: spelled(value, digits) for name, value in result.stages().items()}
    closing = ("key_length", "infeasible", "reason", "notes")
    return stages | {name: getattr(result, name) for name in closing}
