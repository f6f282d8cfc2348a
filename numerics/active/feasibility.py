"""Why no channel, or no source, can have given an active run's counts."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from qkdcert.records.numbers import decimal_context

from ..elementwise import Number, Truth, fsum, nowhere
from ..floats import rounded, varies
from .bounds import Bounds
from .channel import Basis, Counts, basis_probabilities, sifting_shares
from .decoys import Decoys
from .deviations import Hoeffding

_AGAINST = ": {:.10g} against {:.10g}"


class _Events(NamedTuple):
    """What a share of the pulses is said to have given."""

    place: str
    chosen: Basis
    vacuum: Number
    singles: Number
    counts: Sequence[Number]


class Objection(NamedTuple):
    """Where it holds, and its wording. Only a single point's numbers can be put into that."""

    holds: Truth
    wording: str
    numbers: tuple[Number, ...]

    @property
    def reason(self) -> str:
        return self.wording.format(*self.numbers)


def contradictions(
    key: Bounds, test: Bounds, decoys: Decoys, counts: Counts
) -> Iterator[Objection]:
    """Bounds that contradict each other or the counts."""
    opening = "no channel explains the counts: in the {} basis, "
    for basis, bounds, seen in (
        ("key", key, counts.key_counts),
        ("test", test, counts.test_counts),
    ):
        lower, upper = bounds.vacuum_lower, bounds.vacuum_upper
        # Crossed vacuum bounds also make s₀ + s₁ too large, so they come first, as the cause.
        if upper is not None and not nowhere(holds := lower > upper):
            cause = "the lower bound on vacuum events exceeds their upper bound"
            yield Objection(holds, opening + cause + _AGAINST, (basis, lower, upper))
        events, detections = lower + bounds.singles_lower, fsum(decoys.sifted(seen))
        if not nowhere(holds := events > detections):
            cause = (
                "the bounds on vacuum and single-photon events add up to more than the detections"
            )
            yield Objection(holds, opening + cause + _AGAINST, (basis, events, detections))
    if not nowhere(holds := test.errors_upper < 0):
        cause = "the upper bound on single-photon errors is negative: {:.10g}"
        yield Objection(holds, opening + cause, ("test", test.errors_upper))


def surpluses(
    key: Bounds, test: Bounds, decoys: Decoys, logarithm: Number, slack: float
) -> Iterator[Objection]:
    """Observed events that outnumber the pulses of their kind.

    Each limit fails with probability e^−`logarithm`, and is raised by the share `slack`.
    """
    run = decoys.run
    if run.rounds is None or run.observed is None:
        return
    rounds = rounded(run.rounds)
    allowance = Hoeffding(logarithm).excess(rounds)
    chances = [decoys.tau_1, decoys.tau_0, *map(rounded, run.source.probabilities)]
    for events in _groups(key, test, decoys):
        numbers = (events.singles, events.vacuum, *map(rounded, events.counts))
        shares = [events.chosen.both] * 2 + sifting_shares(run, events.chosen)
        for kind, (found, share, chance) in enumerate(zip(numbers, shares, chances, strict=True)):
            sent = (rounds * share * chance + allowance) * (1 + slack)
            if not nowhere(holds := found > sent):
                # A Decimal, since the probability may underflow.
                failure = (
                    None
                    if varies(holds)
                    else decimal_context(3).exp(Decimal.from_float(-logarithm))
                )
                wording = (
                    f"the source cannot have given the counts: {events.place}, there are at least "
                    f"{{:.10g}} {_name(kind)}, but {{}} rounds hold at most "
                    "{:.10g} such pulses, except with probability {:g}"
                )
                yield Objection(holds, wording, (found, run.rounds, sent, failure))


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
