"""Errors that no channel spreads so over the intensities, although the formulas take them."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations

from flint import arb

from qkdcert.records import ActiveRun

from ..balls import Undecided, figure, is_less, total
from ..rules import Concern
from .bounds import PhotonBounds, TwoDecoys
from .counts import Counts, Source
from .deviations import Hoeffding
from .parts import Parts

Less = Callable[[arb, arb], bool]


def error_concerns(run: ActiveRun, parts: Parts, key: Counts, test: Counts) -> Iterator[Concern]:
    """One concern at most. It voids the run if the length rests on those errors."""
    full, is_one_decoy = parts.photons.source, run.intensity_count == 2
    sifted = Source(full.intensities[full.sifted], full.probabilities[full.sifted], slice(None))
    scaling = TwoDecoys(sifted, Hoeffding(parts.budget.log_term), run.analysis)
    found = []
    for basis, counts in (("test", test), ("key", key)):
        only_their_sum_counts = basis == "key" and not is_one_decoy
        are_read = not only_their_sum_counts or run.error_correction.leakage_bits is None
        found += [(are_read, basis, x) for x in _falling_counts(scaling, counts, _test(are_read))]
        # Published simulators, and people who know one error rate, give it to every intensity.
        may_be_excused = run.is_simulated or only_their_sum_counts
        voids = are_read and not (may_be_excused and _has_one_rate(counts, operator.le))
        for cause in _unfair_coins(scaling, counts, _test(voids)):
            if voids and may_be_excused and _has_one_rate(counts, lambda x, y: not x > y):
                raise Undecided("the intensities may share one error rate")
            found.append((voids, basis, cause))
    if found:
        voids, basis, cause = max(found, key=lambda each: each[0])
        yield Concern(
            "impossible_errors",
            f"No channel gives the errors of the {basis} basis: {cause}.",
            f"Check observed.{basis}_errors and its order, and source.intensities.",
            voids,
        )


def _test(voids: bool) -> Less:
    """What would void has to be decided. A warning is given only where it is certain."""
    return is_less if voids else operator.lt


def _outcomes(counts: Counts) -> dict[str, list[arb]]:
    right = [n - m for n, m in zip(counts.detections, counts.errors, strict=True)]
    return {"wrong": list(counts.errors), "right": right}


def _falling_counts(scaling: PhotonBounds, counts: Counts, less: Less) -> Iterator[str]:
    """Scaled by e^μ/p, a count is a series in μ without negative terms, so it rises with μ."""
    for kind, values in _outcomes(counts).items():
        lower, upper = scaling.limits(values)
        for strong, weak in combinations(range(len(lower)), 2):
            if less(upper[strong], lower[weak]):
                mu, nu = (figure(scaling.source.intensities[k]) for k in (strong, weak))
                yield f"intensity {mu} has too few {kind} bits beside intensity {nu}"


def _unfair_coins(scaling: PhotonBounds, counts: Counts, less: Less) -> Iterator[str]:
    """A vacuum event is right or wrong by the toss of a coin."""
    outcomes, vacuum = _outcomes(counts), scaling.source.emits(0)
    most = {kind: vacuum * scaling.limits(values).upper[-1] for kind, values in outcomes.items()}
    _, reach = scaling.deviation.limits(arb(0), total(most.values()))
    for kind, other in (("wrong", "right"), ("right", "wrong")):
        least = scaling.vacuum(replace(counts, detections=outcomes[kind]))
        if less(most[other] + 2 * reach, least):
            yield (
                f"vacuum events give at least {figure(least)} {kind} bits, but at most "
                f"{figure(most[other])} {other} ones"
            )


def _has_one_rate(counts: Counts, at_most: Less) -> bool:
    """To within a factor of two."""
    rate = total(counts.errors) / total(counts.detections)
    return all(
        at_most(rate * n, 2 * m + 1) and at_most(m, 2 * rate * n + 1)
        for n, m in zip(counts.detections, counts.errors, strict=True)
    )
