"""Counts that no channel can give."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from qkdcert.records import ActiveRun
from qkdcert.records.numbers import shown

from ..precision import Real, exceeds, printed, real, resolved_sum
from .bounds import Basis, BasisBounds, emission_probability
from .deviation import Hoeffding


def contradictions(
    run: ActiveRun, bases: Mapping[str, Basis], bounds: Mapping[str, BasisBounds], share: Fraction
) -> Iterator[str]:
    """Why the counts are infeasible, if they are. `share` is ε_sec / C."""
    for name, basis in bases.items():
        for cause in _within_basis(basis, bounds[name]):
            yield f"no channel explains the {name}-basis counts: {cause}"
    if (errors := bounds["test"].single_errors) < 0:
        yield (
            "no channel explains the test-basis counts: the upper bound on the single-photon "
            f"errors is negative ({printed(errors)})"
        )
    if run.rounds is None or run.observed is None:
        return

    q = run.test_probability
    groups = [(["key", "test"], Fraction(1))]
    if q is not None:
        groups = [(["key"], (1 - q) ** 2), (["test"], q**2)]
    for names, sifted in groups:
        own_bases, own_bounds = [bases[name] for name in names], [bounds[name] for name in names]
        for events, found, chance in _tallies(run, own_bases, own_bounds):
            most = Hoeffding(share).count_upper(real(run.rounds * sifted) * chance, run.rounds)
            if exceeds(found, most):
                where = "both bases" if q is None else f"the {names[0]} basis"
                yield (
                    f"the counts of {where} imply {printed(found)} {events}, but the source sent "
                    f"at most {printed(most)} such pulses in {run.rounds} rounds, except with "
                    f"probability {printed(share)}"
                )


def _within_basis(basis: Basis, bounds: BasisBounds) -> Iterator[str]:
    # This implies the next contradiction, so it comes first as the more specific cause.
    if bounds.vacuum_upper is not None and exceeds(bounds.vacuum, bounds.vacuum_upper):
        yield (
            f"they imply at least {printed(bounds.vacuum)} vacuum events, "
            f"but their errors allow at most {printed(bounds.vacuum_upper)}"
        )
    detections = sum(basis.detections)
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
    yield "single-photon detections", singles, emission_probability(run, 1)
    yield "vacuum detections", vacuum, emission_probability(run, 0)
    for k, intensity in enumerate(run.source.intensities):
        found = sum(basis.detections[k] for basis in bases)
        yield (
            f"detections at intensity {shown(intensity)}",
            found,
            real(run.source.probabilities[k]),
        )
