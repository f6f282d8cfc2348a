"""Counts that no channel explains. Each function gives its reasons, the first of which is told."""

from collections.abc import Iterator

import gmpy2

from qkdcert.records import PassiveCounts, PassiveGuesses, SharpRun
from qkdcert.records.numbers import shown

from ..passive.channel import Regions, basis_rounds
from ..passive.estimation import singles_probability
from ..precision import Real, logarithm, printed, real
from .bounds import Tally
from .signs import Signs


def tally_of(run: SharpRun, counts: PassiveCounts | PassiveGuesses) -> Tally:
    """A shell's errors are its interval's, less those of the largest interval inside."""
    errors = counts.test_errors
    within = (0 if inner is None else errors[inner] for inner in run.inner_tests)
    return Tally(counts.key_counts, [x - y for x, y in zip(errors, within, strict=True)])


def impossible_counts(run: SharpRun, regions: Regions, signs: Signs) -> Iterator[str]:
    """What is wrong with the counts or the guesses, whatever the weights."""
    given = [counts for counts in (run.observed, run.guesses) if counts]
    for counts in given:
        name = f"{counts.section}.test_errors"
        for i, errors in enumerate(tally_of(run, counts).shells):
            if errors < 0:
                yield (
                    f"the test errors contradict their intervals: {name}[{run.inner_tests[i]}] is "
                    f"more than {name}[{i}], although the latter's interval holds the former's"
                )
    for counts in given:
        for j, region in enumerate(regions.key):
            if region is None and counts.key_counts[j]:
                yield (
                    f"{counts.section}.key_counts[{j}] is positive, but the source emits nothing "
                    "in that interval"
                )
    if run.observed is None:
        return
    tally, (key_rounds, test_rounds) = tally_of(run, run.observed), basis_rounds(run)
    for events, rounds, settings, found in (
        ("detections in key interval", key_rounds, regions.key, tally.key),
        ("errors in test shell", test_rounds, regions.test, tally.shells),
    ):
        for j, (region, count) in enumerate(zip(settings, found, strict=True)):
            if region and _too_many(run, count, pulses := rounds * region.probability, signs):
                yield (
                    f"no channel explains the {shown(count)} {events} {j}, which has only about "
                    f"{printed(pulses)} pulses"
                )


def impossible_bounds(
    run: SharpRun, regions: Regions, singles: Real, phase_errors: Real, signs: Signs
) -> Iterator[str]:
    """What is wrong with the bounds, before their clips, that observed counts lead to."""
    if run.observed is None:
        return
    implied = "no channel explains the counts: they imply"
    if signs.total(singles, -(detections := sum(run.observed.key_counts))) > 0:
        yield (
            f"{implied} more single-photon events ({printed(singles)}) than there are "
            f"detections ({printed(detections)})"
        )
    sent = basis_rounds(run)[0] * singles_probability(regions.key_union)
    if _too_many(run, singles, sent, signs):
        yield (
            f"{implied} more single-photon events ({printed(singles)}) than the source sends "
            f"single photons (about {printed(sent)})"
        )
    if phase_errors < 0:
        yield f"{implied} a negative number of phase errors ({printed(phase_errors)})"


def _too_many(run: SharpRun, count: Real, mean: Real, signs: Signs) -> bool:
    """Whether Chernoff's bound puts the chance of so many below ε_PE / 2."""
    count = real(count)
    if count <= mean:
        return False
    if not mean:
        return True
    log_epsilon = logarithm(run.security.epsilon_pe / 2)
    return bool(signs.total(count * gmpy2.log(count / mean), -count, mean, log_epsilon) > 0)
