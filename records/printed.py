"""Ranges from a run's printed digits: each number stands for all values that print like it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from .active import ActiveRun
from .common import Range, Run
from .errors import InputError
from .numbers import refusal, shown
from .passive import PassiveExperiment
from .quantities import Reading
from .ranges import at_point, value_at

Readings = dict[str, Reading]

PROBABILITIES = "source.probabilities"
_COUNTS = ("observed.", "block.key_bits", "block.test_bits")
_ALWAYS_CALIBRATED = ("source.", "detectors.", "block.", "error_correction.", "analysis.overlap")
_A_HAIR = Fraction(1, 10**30)


def reading_of(run: Run, key: str) -> Reading | None:
    """How an input was printed, unless it has been changed since."""
    reading = (run.printed or {}).get(key)
    try:
        return reading if reading and reading.value == value_at(run, key) else None
    except InputError:
        return None


def edge_reading(run: Run, edge: Fraction) -> Reading | None:
    """Equal edges are one threshold. It has the range stated for any, or else the fewest digits."""
    found = (x for key, x in (run.printed or {}).items() if "_intervals" in key and x.value == edge)
    return max(found, key=lambda x: (x.is_range, x.upper - x.lower), default=None)


def rounded_counts(run: Run) -> list[str]:
    """The keys of counts that lack digits, and are yet taken as exact."""
    ranged = {each.key for each in run.ranges or ()}
    return [
        key
        for key, reading in (run.printed or {}).items()
        if key.startswith((*_COUNTS, "error_correction.leakage_bits"))
        if reading.lacks_digits and key not in ranged and reading_of(run, key)
    ]


def printed_ranges(run: Run, stated: list[Range], has_gains: bool) -> Iterator[Range]:
    """For the calibrated inputs and the counts that have no range yet."""
    taken = {each.key for each in stated}
    edges = {Fraction(1), *(value_at(run, key) for key in taken if "_intervals" in key)}
    for key, reading in (run.printed or {}).items():
        if key in taken or reading.is_range or reading.value == 0 or key.startswith(PROBABILITIES):
            continue
        if key.startswith(_COUNTS):
            if reading.lacks_digits:
                yield Range(key, reading.lower, reading.upper)
        elif "_intervals" in key:
            if reading.value not in edges and reading is edge_reading(run, reading.value):
                edges.add(reading.value)
                yield Range(key, reading.lower, reading.upper)
        elif _is_calibrated(run, key, has_gains):
            lower, upper = (_clipped(run, key, end) for end in (reading.lower, reading.upper))
            if lower < upper:
                yield Range(key, lower, upper)


def _is_calibrated(run: Run, key: str, has_gains: bool) -> bool:
    """Whether the length depends on this input, as a measured number."""
    if key.endswith("test_probability"):
        scales_counts = has_gains or (isinstance(run, ActiveRun) and not run.vacuum_has_basis)
        return run.is_design or scales_counts or isinstance(run, PassiveExperiment)
    if key.startswith("channel."):
        if isinstance(run, PassiveExperiment) and run.observed is not None:
            return run.error_correction.leakage_bits is None and run.observed.key_errors is None
        return run.is_design
    return key.startswith(_ALWAYS_CALIBRATED)


def _clipped(run: Run, key: str, end: Fraction) -> Fraction:
    """A value that sits on its key's limit, like an efficiency of 1, has no room on that side."""
    value = Fraction(value_at(run, key))
    try:
        at_point(run, {key: value + (end - value) * _A_HAIR})
    except InputError:
        return value
    return end


def balanced(shares: Mapping[str, Reading], as_printed: bool) -> Readings:
    """Probabilities that add up to 1, each moved and narrowed within its range as that needs."""
    free = {key: x for key, x in shares.items() if as_printed or x.is_range}
    rest = 1 - sum(x.value for key, x in shares.items() if key not in free)
    if not free or (len(free) == 1 and not as_printed):
        return {}
    least, most = sum(x.lower for x in free.values()), sum(x.upper for x in free.values())
    excess = sum(x.value for x in free.values()) - rest
    if not least <= rest <= most:
        allowed = f"a sum of 1 within their digits or ranges, not {shown(1 + excess)}"
        raise refusal(PROBABILITIES, [x.value for x in shares.values()], allowed)
    return {
        key: replace(
            x,
            value=x.value - (excess and excess * (x.upper - x.lower) / (most - least)),
            lower=max(x.lower, rest - (most - x.upper)),
            upper=min(x.upper, rest - (least - x.lower)),
            is_range=True,
        )
        for key, x in free.items()
    }
