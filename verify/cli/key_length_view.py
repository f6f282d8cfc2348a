"""What `key-length` prints."""

import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from typing import SupportsFloat

from qkdcert.records import Result, Run

from ..crosscheck.comparison import CrossCheck
from ..stage_words import WORDS, main_names
from ..text import grouped
from . import output

_FAST_DIGITS = 16
_SIDE_BY_SIDE_DIGITS = 13
_ALONE_DIGITS = 45


def announce(fast: Result[SupportsFloat], run: Run, wants_json: bool) -> None:
    """The fast result, while the reference has yet to start.

    Redirected output has to begin with the verdict, so this then goes to standard error.
    """
    stream = sys.stdout if sys.stdout.isatty() and not wants_json else sys.stderr
    if stream is None or (wants_json and not stream.isatty()):
        return
    found = "no key, as the counts are infeasible" if fast.infeasible else f"{fast.key_length} bits"
    with redirect_stdout(stream):
        output.say(f"Fast estimate: {found}. The reference engine is next.")
        if run.caution:
            output.say(run.caution)
    stream.flush()


def spelled(value: object, digits: int) -> object:
    if isinstance(value, tuple):
        return [spelled(entry, digits) for entry in value]
    if value is None or isinstance(value, float):
        return value
    from mpmath import nstr

    return nstr(value, digits)


def agreement(check: CrossCheck) -> dict[str, int]:
    """The fewest agreeing digits within each stage."""
    fewest: dict[str, int] = {}
    for each in check.comparisons:
        fewest[each.stage] = min(each.digits, fewest.get(each.stage, each.digits))
    return fewest


def print_verdict(
    results: dict[str, Result[SupportsFloat]], check: CrossCheck | None, declined: dict[str, str]
) -> None:
    engine, best = list(results.items())[-1]
    if check is None:
        lead = "UNDECIDED: key length" if declined else "Key length:"
        output.say(f"{lead} {best.key_length} bits, from the {engine} engine alone.")
    elif check.agree:
        output.say(f"AGREE: both engines give a key length of {best.key_length} bits.")
        if check.fast.key_length != best.key_length:
            output.say(
                f"Within its rounding error, the fast engine has {grouped(check.fast.key_length)}."
            )
    else:
        output.say(f"DISAGREE: the first stage that diverges is {check.first_divergence}.")
        if words := WORDS.get(str(check.first_divergence)):
            output.say(f"Its meaning: {words}.")
    for name, why in declined.items():
        output.say(f"The {name} engine gives no number: {why}")
    if best.infeasible:
        output.say(f"Infeasible: {best.reason}")


def print_main_stages(results: dict[str, Result[SupportsFloat]], check: CrossCheck | None) -> None:
    engine, best = list(results.items())[-1]
    stages = best.stages()
    names = main_names(float(stages.get("unrounded_length", 0)) < 0)
    rows = [(name, _short(float(stages[name]))) for name in names if name in stages]
    rows.append(("key_length", grouped(best.key_length)))
    if check is None:
        output.print_stages(("stage", engine), rows, ">")
        print("--verbose lists every stage.")
        return
    agreed = agreement(check)
    counted = [(name, value, str(agreed.get(name, ""))) for name, value in rows]
    output.print_stages(("stage", engine, "digits"), counted, ">>")
    print("The digits are those on which the engines agree. --verbose lists every stage.")


def _short(value: float) -> str:
    return grouped(f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}")


def print_every_stage(
    results: dict[str, Result[SupportsFloat]], check: CrossCheck | None, digits: int
) -> None:
    lengths = [str(result.key_length) for result in results.values()]
    if check is None:
        [(engine, result)] = results.items()
        rows = _rows_alone(result, min(digits, _ALONE_DIGITS))
        output.print_stages(("stage", engine), [*rows, ("key_length", *lengths)], "<")
        return
    table = []
    for stage in agreement(check):
        entries = [each for each in check.comparisons if each.stage == stage]
        if len(entries[-1].index) > 1:
            # A matrix is shown by the entry that agrees least.
            entries = [min(entries, key=lambda each: (each.agree, each.digits))]
        for each in entries:
            fast = _text(each.fast, _SIDE_BY_SIDE_DIGITS)
            reference = _text(each.reference, min(digits, _SIDE_BY_SIDE_DIGITS))
            table.append((each.label, fast, reference, f"{each.digits}{'' if each.agree else '!'}"))
    table.append(("key_length", lengths[0], lengths[1], ""))
    output.print_stages(("stage", "fast", "reference", "digits"), table, "<<>")


def _rows_alone(result: Result[SupportsFloat], digits: int) -> Iterator[tuple[str, str]]:
    for name, value in result.stages().items():
        if not isinstance(value, tuple):
            yield name, _text(value, digits)
        elif not any(isinstance(entry, tuple) for entry in value):
            yield from ((f"{name}[{i}]", _text(entry, digits)) for i, entry in enumerate(value))


def _text(value: object, digits: int) -> str:
    if isinstance(value, float):
        return f"{value:.{min(digits, _FAST_DIGITS)}g}"
    return "-" if value is None else str(spelled(value, digits))
