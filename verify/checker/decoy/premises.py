"""The counts that no channel gives, and the premises that a decoy run can break."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

from flint import arb

from qkdcert.records import ActiveRun

from ..balls import Infeasible, ball, figure, is_less, total
from ..premises import shannon_limit
from ..rules import Concern
from .bounds import Bounds
from .counts import Counts
from .deviations import Hoeffding
from .error_counts import error_concerns
from .parts import Parts

Bases = Mapping[str, tuple[Counts, Bounds]]


def require_enough_detections(bases: Bases) -> None:
    for basis, (counts, bounds) in bases.items():
        if is_less(seen := total(counts.detections), credited := bounds.vacuum + bounds.singles):
            raise Infeasible(
                f"the vacuum and single-photon bounds exceed all detections of the {basis} basis, "
                f"with {figure(credited)} against {figure(seen)}"
            )


def require_possible_errors(test: Bounds) -> None:
    if is_less(test.errors, 0):
        raise Infeasible(f"the bound on single-photon errors is negative: {figure(test.errors)}")


def require_enough_pulses(run: ActiveRun, parts: Parts, bases: Bases) -> None:
    """No kind of event is detected more often than it is sent, which Hoeffding's bound limits."""
    if run.rounds is None or run.observed is None:
        return
    source, epsilon = parts.photons.source, ball(parts.budget.share)
    groups = {("key", "test"): Fraction(1)} if run.test_probability is None else _shares(run)
    for names, share in groups.items():
        counts, bounds = zip(*(bases[name] for name in names), strict=True)
        kinds = {
            "single-photon events": (total(each.singles for each in bounds), source.emits(1)),
            "vacuum events": (total(each.vacuum for each in bounds), source.emits(0)),
        }
        for k, mu in enumerate(source.intensities):
            seen = total(each.detections[k] for each in counts)
            kinds[f"detections at intensity {figure(mu)}"] = seen, source.probabilities[k]
        for kind, (seen, chance) in kinds.items():
            mean = ball(run.rounds * share) * chance
            _, most = Hoeffding(-epsilon.log()).limits(mean, arb(run.rounds))
            if is_less(most, seen):
                raise Infeasible(
                    f"there are at least {figure(seen)} {kind} in the {' and the '.join(names)} "
                    f"basis, but {run.rounds} rounds send at most {figure(most)}, except with "
                    f"probability {figure(epsilon, 2)}"
                )


def _shares(run: ActiveRun) -> dict[tuple[str, ...], Fraction]:
    """The probability that both parties choose each basis."""
    q = run.test_probability or Fraction(0)
    return {("key",): (1 - q) ** 2, ("test",): q**2}


def concerns(run: ActiveRun, parts: Parts, bases: Bases, leakage: arb) -> Iterator[Concern]:
    (key, bounds), (test, _) = bases["key"], bases["test"]
    # A modelled leakage is above the limit of its own errors. Bob knows nothing of a vacuum's bit.
    limits = [*shannon_limit(leakage, [bounds.vacuum], [bounds.vacuum / 2], "vacuum events alone")]
    if run.error_correction.leakage_bits is not None:
        origin = f"{'observed' if run.observed else 'simulated'}, and taken per intensity"
        limits[:0] = shannon_limit(leakage, key.detections, key.errors, origin)
    yield from limits[:1]
    yield from error_concerns(run, parts, key, test)

    if run.test_probability is not None:
        key_share, test_share = _shares(run).values()
        tested, events = total(test.detections), total([*key.detections, *test.detections])
        mean = events * ball(test_share / (key_share + test_share))
        least, most = Hoeffding(-ball(parts.budget.share).log()).limits(mean, events)
        if tested < least or tested > most:
            yield Concern(
                "bases_unbalanced",
                f"The test basis has {figure(tested)} detections, where test_probability gives "
                f"about {figure(mean, 3)}. The analysis needs the same detection efficiency in "
                "both bases.",
                "Check test_probability, and the losses of each basis.",
                voids=False,
            )
