"""Counts that no channel can give."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from qkdcert.records import ActiveRun
from qkdcert.records.numbers import shown

from ..precision import Real, exceeds, printed, real, resolved_sum
from .bounds import Basis, BasisBounds, emission_probability, sifted_total
from .channel import matching_chance
from .deviation import Hoeffding


def contradictions(
    run: ActiveRun, bases: Mapping[str, Basis], bounds: Mapping[str, BasisBounds], share: Fraction
) -> Iterator[str]:
    """Why the counts are infeasible, if they are. Each estimate may fail with `share`."""
    for name, basis in bases.items():
        for cause in _within_basis(sifted_total(run, basis.detections), bounds[name]):
            yield f"no channel explains the {name}-basis counts: {cause}"
    if (errors := bounds["test"].single_errors) < 0:
        yield (
            "no channel explains the test-basis counts: the upper bound on the single-photon "
            f"errors is negative ({printed(errors)})"
        )
    if run.rounds is None or run.observed is None:
        return

    q = run.test_probability
    for names in [["key", "test"]] if q is None else [["key"], ["test"]]:
        own_bases, own_bounds = [bases[name] for name in names], [bounds[name] for name in names]
        for events, found, chance in _tallies(run, own_bases, own_bounds):
            most = Hoeffding(share).count_upper(run.rounds * chance, run.rounds)
            if exceeds(found, most):
                where = "both bases" if q is None else f"the {names[0]} basis"
                yield (
                    f"the counts of {where} imply {printed(found)} {events}, but the source sent "
                    f"at most {printed(most)} such pulses in {run.rounds} rounds, except with "
                    f"probability {printed(share)}"
                )


def _within_basis(detections: Real, bounds: BasisBounds) -> Iterator[str]:
    # This implies the next contradiction, so it comes first as the more specific cause.
    if bounds.vacuum_upper is not None and exceeds(bounds.vacuum, bounds.vacuum_upper):
        yield (
            f"they imply at least {printed(bounds.vacuum)} vacuum events, "
            f"but their errors allow at most {printed(bounds.vacuum_upper)}"
        )
    if resolved_sum(bounds.vacuum, bounds.singles, -real(detections)) > 0:
        yield (
            "they imply more vacuum and single-photon events "
            f"({printed(bounds.vacuum + bounds.singles)}) than there are detections "
            f"({printed(detections)})"
        )


def _tallies(
    run: ActiveRun, bases: Sequence[Basis], bounds: Sequence[BasisBounds]
) -> Iterator[tuple[str, Real, Real]]:
    """Each kind of detection, how many these bases hold, and the chance of such a pulse."""
    singles, vacuum = sum(own.singles for own in bounds), sum(own.vacuum for own in bounds)
    picked = bases[0].choice
    yield "single-photon detections", singles, real(picked.both) * emission_probability(run, 1)
    yield "vacuum detections", vacuum, real(picked.both) * emission_probability(run, 0)
    for k, intensity in enumerate(run.source.intensities):
        found = sum(basis.detections[k] for basis in bases)
        chance = run.source.probabilities[k] * matching_chance(run, intensity, picked)
        yield f"detections at intensity {shown(intensity)}", found, real(chance)
