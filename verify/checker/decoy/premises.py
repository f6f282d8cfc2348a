"""The counts that no channel gives, and the premises that a decoy run can break."""

from collections.abc import Iterator, Mapping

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


def require_enough_detections(bases: Bases, sifted: slice) -> None:
    for basis, (counts, bounds) in bases.items():
        seen, credited = total(counts.detections[sifted]), bounds.vacuum + bounds.singles
        if is_less(seen, credited):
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
    source, budget = parts.photons.source, parts.budget
    for names in [["key", "test"]] if run.test_probability is None else [["key"], ["test"]]:
        counts, bounds = zip(*(bases[name] for name in names), strict=True)
        chosen, measured = ball(counts[0].chosen or 1), ball(counts[0].measured or 1)
        kinds = {
            "single-photon events": (total(x.singles for x in bounds), chosen * source.emits(1)),
            "vacuum events": (total(x.vacuum for x in bounds), chosen * source.emits(0)),
        }
        for k, (mu, p) in enumerate(zip(source.intensities, source.probabilities, strict=True)):
            seen = total(each.detections[k] for each in counts)
            has_basis = run.vacuum_has_basis or not mu.is_zero()
            kinds[f"detections at intensity {figure(mu)}"] = seen, chosen * p if has_basis else p
        # So far the chances are Alice's. Bob has to choose the basis too.
        for kind, (seen, chance) in kinds.items():
            _, most = Hoeffding(budget.log_term).limits(
                run.rounds * measured * chance, arb(run.rounds)
            )
            if is_less(most, seen):
                raise Infeasible(
                    f"there are at least {figure(seen)} {kind} in the {' and the '.join(names)} "
                    f"basis, but {run.rounds} rounds send at most {figure(most)}, except with "
                    f"probability {figure(ball(budget.share), 2)}"
                )


def concerns(run: ActiveRun, parts: Parts, bases: Bases, leakage: arb) -> Iterator[Concern]:
    key, test = (bases[name][0].only(parts.photons.source.sifted) for name in ("key", "test"))
    _, bounds = bases["key"]
    # A modelled leakage is above the limit of its own errors. Bob knows nothing of a vacuum's bit.
    limits = [*shannon_limit(leakage, [bounds.vacuum], [bounds.vacuum / 2], "vacuum events alone")]
    if run.error_correction.leakage_bits is not None:
        origin = f"{'simulated' if run.is_simulated else 'observed'}, and taken per intensity"
        limits[:0] = shannon_limit(leakage, key.detections, key.errors, origin)
    yield from limits[:1]
    yield from error_concerns(run, parts, key, test)

    if run.test_probability is not None:
        in_key, in_test = (
            ball(each.chosen or 0) * ball(each.measured or 0) for each in (key, test)
        )
        tested, events = total(test.detections), total([*key.detections, *test.detections])
        mean = events * in_test / (in_key + in_test)
        least, most = Hoeffding(parts.budget.log_term).limits(mean, events)
        if tested < least or tested > most:
            yield Concern(
                "bases_unbalanced",
                f"The test basis has {figure(tested)} detections, where test_probability gives "
                f"about {figure(mean, 3)}. The analysis needs the same detection efficiency in "
                "both bases.",
                "Check test_probability, and the losses of each basis.",
                voids=False,
            )
