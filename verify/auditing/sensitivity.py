"""How the key length responds to errors in the calibrated inputs. All of it is an estimate."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

from qkdcert.records import InputError, Run
from qkdcert.records.numbers import exact_text
from qkdcert.records.printed import edge_reading, reading_of

from ..estimates import estimate
from .entries import InputSensitivity, Response, Sensitivity
from .needs import AnyAccounts, Input

_ONE_PERCENT = Fraction(1, 100)
_ROUNDING_RULE = (
    "An input is taken as good to half a unit in its last printed digit: 0.5 as 0.5 +/- 0.05, and "
    "0.500 as 0.5 +/- 0.0005, so write all the digits that are known. An input with a range moves "
    "to its ends. Zeros, fractions such as 1/3, counts, rounds and security parameters stay as "
    "they are. For a proof over the printed digits, use certify --as-printed."
)


def plain_inputs(run: Run, section: str, names: Iterable[str] = ()) -> Iterator[Input]:
    """The numbers that are set in a section, or those named. "" is the top of the run file."""
    record = getattr(run, section) if section else run
    for name in names or vars(record):

        def moved(run: Run, value: Fraction, name: str = name) -> Run:
            change: dict[str, Any] = {name: value}
            if section:
                change = {section: replace(getattr(run, section), **change)}
            return replace(run, **change)

        if isinstance(getattr(record, name), Fraction):
            yield Input(f"{section}.{name}".lstrip("."), getattr(record, name), moved)


def printed_rounding(value: Fraction) -> Fraction:
    """Half a unit in the last place of the shortest decimal, for a value that no file printed.

    >>> [str(printed_rounding(Fraction(text))) for text in ("0.50", "50", "1/3")]
    ['1/20', '1/2', '0']
    """
    text = exact_text(value)
    if "/" in text:
        return Fraction(0)
    return Fraction(10) ** min(0, int(Decimal(text).as_tuple().exponent)) / 2


def _room(run: Run, entry: Input) -> tuple[Fraction, Fraction]:
    """The steps from an input to the ends of its range, or of the values that print like it."""
    is_edge = entry.key.startswith("interval edge")
    for key, lower, upper in run.ranges or ():
        if key == entry.key or (is_edge and "_intervals" in key and lower <= entry.value <= upper):
            return lower - entry.value, upper - entry.value
    if reading := edge_reading(run, entry.value) if is_edge else reading_of(run, entry.key):
        return reading.lower - entry.value, reading.upper - entry.value
    return -printed_rounding(entry.value), printed_rounding(entry.value)


def sensitivity_of(given: Run, accounts: AnyAccounts) -> Sensitivity:
    run = replace(given, ranges=None)
    base = estimate(run)
    if base is None:
        return Sensitivity((), None, ("Neither engine gives a number for this run.",))

    def response(*moves: tuple[Input, Fraction]) -> Response | None:
        varied = run
        for entry, step in moves:
            with suppress(InputError):
                varied = entry.moved(varied, entry.value + step)
        result = None if varied == run else estimate(varied)
        if result is None:
            return None
        return Response(result.key_length - base.key_length, result.infeasible)

    rows = []
    worse: list[tuple[Input, Fraction]] = []
    better: list[tuple[Input, Fraction]] = []
    for entry in accounts.calibrated_inputs(run):
        if entry.value == 0:
            continue
        step, (down, up) = entry.value * _ONE_PERCENT, _room(given, entry)
        lower, higher = response((entry, -step)), response((entry, step))
        lost = max((max(0, -side.bits) for side in (lower, higher) if side), default=None)
        ends = {end: response((entry, end)) for end in (down, up)}
        rows.append(
            InputSensitivity(
                entry.key,
                entry.value,
                lost,
                lower,
                higher,
                max(-down, up),
                ends[down],
                ends[up],
            )
        )
        effects = {Fraction(0): 0} | {end: side.bits for end, side in ends.items() if side}
        worse.append((entry, min(effects, key=effects.__getitem__)))
        better.append((entry, max(effects, key=effects.__getitem__)))

    found = [response(*worse), response(*better)]
    found += [side for row in rows for side in (row.rounding_lower, row.rounding_higher)]
    lengths = [base.key_length] + [base.key_length + side.bits for side in found if side]
    counts = (
        "The expected counts move with each input, so this shows how the design responds."
        if run.is_design
        else "The observed counts stay as they are while each input moves."
    )
    notes = (counts, *accounts.sensitivity_notes(run), _ROUNDING_RULE)
    return Sensitivity(tuple(rows), (min(lengths), max(lengths)), notes)
