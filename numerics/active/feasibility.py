"""Why no channel, or no source, can have given an active run's counts."""

from collections.abc import Iterator, Sequence
from decimal import Context, Decimal
from math import fsum
from typing import NamedTuple

from qkdcert.records.common import Count

from ..floats import rounded
from .bounds import Bounds
from .channel import Basis, Counts, basis_probabilities, sifting_shares
from .decoys import Decoys
from .deviations import Hoeffding


class _Events(NamedTuple):
    """What a share of the pulses is said to have given."""

    place: str
    chosen: Basis
    vacuum: float
    singles: float
    counts: Sequence[Count]


def contradictions(key: Bounds, test: Bounds, decoys: Decoys, counts: Counts) -> Iterator[str]:
    """Bounds that contradict each other or the counts."""
    for basis, bounds, seen in (
        ("key", key, counts.key_counts),
        ("test", test, counts.test_counts),
    ):
        for cause in _basis_contradictions(bounds, fsum(decoys.sifted(seen))):
            yield f"no channel explains the counts: in the {basis} basis, {cause}"
    if test.errors_upper < 0:
        yield (
            "no channel explains the counts: in the test basis, the upper bound on single-photon "
            f"errors is negative: {test.errors_upper:.10g}"
        )


def _basis_contradictions(bounds: Bounds, detections: float) -> Iterator[str]:
    # Crossed vacuum bounds also make s₀ + s₁ too large, so they come first, as the cause.
    if bounds.vacuum_upper is not None and bounds.vacuum_lower > bounds.vacuum_upper:
        yield (
            "the lower bound on vacuum events exceeds their upper bound: "
            f"{bounds.vacuum_lower:.10g} against {bounds.vacuum_upper:.10g}"
        )
    events = bounds.vacuum_lower + bounds.singles_lower
    if events > detections:
        yield (
            "the bounds on vacuum and single-photon events add up to more than the detections: "
            f"{events:.10g} against {detections:.10g}"
        )


def surpluses(
    key: Bounds, test: Bounds, decoys: Decoys, logarithm: float, slack: float
) -> Iterator[str]:
    """Observed events that outnumber the pulses of their kind.

    Each limit fails with probability e^−`logarithm`, and is raised by the share `slack`.
    """
    run = decoys.run
    if run.rounds is None or run.observed is None:
        return
    allowance = Hoeffding(logarithm).excess(run.rounds)
    chances = [decoys.tau_1, decoys.tau_0, *map(rounded, run.source.probabilities)]
    for events in _groups(key, test, decoys):
        numbers = (events.singles, events.vacuum, *events.counts)
        shares = [events.chosen.both] * 2 + sifting_shares(run, events.chosen)
        for kind, (found, share, chance) in enumerate(zip(numbers, shares, chances, strict=True)):
            sent = (run.rounds * share * chance + allowance) * (1 + slack)
            if found > sent:
                # A Decimal, since the probability may underflow.
                failure = Context(prec=3).exp(Decimal.from_float(-logarithm))
                yield (
                    f"the source cannot have given the counts: {events.place}, there are at least "
                    f"{float(found):.10g} {_name(kind)}, but {run.rounds} rounds hold at most "
                    f"{sent:.10g} such pulses, except with probability {failure:g}"
                )


def _name(kind: int) -> str:
    names = ("single-photon events", "vacuum events")
    return names[kind] if kind < len(names) else f"detections of intensities[{kind - len(names)}]"


def _groups(key: Bounds, test: Bounds, decoys: Decoys) -> list[_Events]:
    """Each basis by itself if its share of the pulses is known, or else the two together."""
    seen, q = decoys.run.observed, decoys.run.test_probability
    assert seen is not None
    if q is None:
        vacuum = key.vacuum_lower + test.vacuum_lower
        singles = key.singles_lower + test.singles_lower
        counts = [sum(both) for both in zip(seen.key_counts, seen.test_counts, strict=True)]
        return [_Events("in both bases together", Basis(1, 1), vacuum, singles, counts)]
    key_chosen, test_chosen = basis_probabilities(decoys.run)
    return [
        _Events(place, chosen, bounds.vacuum_lower, bounds.singles_lower, detections)
        for place, chosen, bounds, detections in (
            ("in the key basis", key_chosen, key, seen.key_counts),
            ("in the test basis", test_chosen, test, seen.test_counts),
        )
    ]
