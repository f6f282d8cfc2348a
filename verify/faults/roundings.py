"""The inputs of a run that may have been rounded after its claim was computed."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from qkdcert.records import InputError, Run
from qkdcert.records.common import Range
from qkdcert.records.printed import PROBABILITIES, printed_ranges, reading_of
from qkdcert.records.ranges import assignments, changed, path_of, value_at, variables

_HALF = Fraction(1, 2)
# A number of one or two digits, such as 0.15, was most likely chosen. So was f_EC.
_FEWEST_DIGITS, _MOST_DIGITS = 3, 13
_CHOSEN = ("error_correction.efficiency",)


def moved_runs(run: Run, middle: Run) -> Iterator[tuple[float, Run]]:
    """`middle` with one such input moved, and the share of that move that its rounding allows."""
    spans = {each.key: each for each in (*_whole_counts(run), *_printed(run), *variables(run))}
    for key, lower, upper in spans.values():
        value = value_at(run, key)
        reach = max(value - lower, upper - value)
        step = max(1, int(reach)) if isinstance(value, int) else reach
        for moved in (value + step, value - step):
            with suppress(InputError):
                yield float(reach / step), _moved(middle, key, moved)
                break


def _moved(run: Run, key: str, value: Fraction | int) -> Run:
    changes = assignments(run, {key: value})
    if key.startswith(PROBABILITIES):
        shares = vars(run)["source"].probabilities
        others = (k for k in range(len(shares)) if k != path_of(key)[-1])
        taker = max(others, key=shares.__getitem__)
        changes["source", "probabilities", taker] = shares[taker] + value_at(run, key) - value
    moved: Run = changed(run, changes, replace)
    return moved


def _whole_counts(run: Run) -> Iterator[Range]:
    """They may be a simulator's, rounded, unless some of them have kept their fractions."""
    counts: dict[str, object] = {}
    for section in ("observed", "block"):
        record = vars(run).get(section)
        for name, value in vars(record).items() if record else ():
            if isinstance(value, tuple):
                counts |= {f"{section}.{name}[{k}]": each for k, each in enumerate(value)}
            elif type(value) is int:
                counts[f"{section}.{name}"] = value
    whole = {key: count for key, count in counts.items() if isinstance(count, int)}
    if len(whole) == len(counts):
        yield from (Range(key, count - _HALF, count + _HALF) for key, count in whole.items())


def _printed(run: Run) -> Iterator[Range]:
    """Counts that lack digits, and other inputs with enough digits to be no round choice."""
    found = list(printed_ranges(run, list(run.ranges or ()), has_gains=False))
    for key, x in (run.printed or {}).items():
        if key.startswith(PROBABILITIES) and not x.is_range and x.lower < x.upper:
            found.append(Range(key, x.lower, x.upper))
    for each in found:
        if each.key not in _CHOSEN and (reading := reading_of(run, each.key)):
            steps = abs(reading.value) / (each.upper - each.lower)
            is_count = each.key.startswith("observed.")
            if is_count or 10 ** (_FEWEST_DIGITS - 1) <= steps < 10**_MOST_DIGITS:
                yield each
