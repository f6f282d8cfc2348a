"""Errors that no channel spreads so over the intensities, although the formulas take them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from flint import arb

from qkdcert.records import ActiveRun

from ..balls import figure, total
from ..rules import Concern
from .bounds import TwoDecoys
from .counts import Counts
from .deviations import Hoeffding
from .parts import Parts


def error_concerns(run: ActiveRun, parts: Parts, key: Counts, test: Counts) -> Iterator[Concern]:
    """One concern at most. It voids the run if the length rests on those errors.

    A simulator's only warn: published ones share the errors out in proportion to the detections.
    """
    reads_key_errors = run.error_correction.leakage_bits is None or run.intensity_count == 2
    for basis, counts, voids in (("test", test, True), ("key", key, reads_key_errors)):
        for cause in _contradictions(run, parts, counts):
            yield Concern(
                "impossible_errors",
                f"No channel gives the errors of the {basis} basis: {cause}.",
                f"Check observed.{basis}_errors and its order, and source.intensities.",
                voids and not run.is_simulated,
            )
            return


def _contradictions(run: ActiveRun, parts: Parts, counts: Counts) -> Iterator[str]:
    """Scaled by e^μ/p, a count is a series in μ without negative terms, so it rises with μ."""
    full, deviation = parts.photons.source, Hoeffding(parts.budget.log_term)
    source = replace(
        full,
        intensities=full.intensities[full.sifted],
        probabilities=full.probabilities[full.sifted],
        sifted=slice(None),
    )
    scaling = TwoDecoys(source, deviation, run.analysis)
    right = [n - m for n, m in zip(counts.detections, counts.errors, strict=True)]
    kinds = {"wrong": counts.errors, "right": right}
    limits = {kind: scaling.limits(values) for kind, values in kinds.items()}
    for kind, (lower, upper) in limits.items():
        for strong, weak in combinations(range(len(lower)), 2):
            if upper[strong] < lower[weak]:
                mu, nu = (figure(source.intensities[k]) for k in (strong, weak))
                yield f"intensity {mu} has too few {kind} bits beside intensity {nu}"

    # A vacuum event is right or wrong by the toss of a coin.
    most = {kind: source.emits(0) * found.upper[-1] for kind, found in limits.items()}
    _, reach = deviation.limits(arb(0), total(most.values()))
    for kind, other in (("wrong", "right"), ("right", "wrong")):
        least = scaling.vacuum(replace(counts, detections=kinds[kind]))
        if least > most[other] + 2 * reach:
            yield (
                f"vacuum events give at least {figure(least)} {kind} bits, but at most "
                f"{figure(most[other])} {other} ones"
            )
