"""The counts that no channel gives. With no program to solve, each has its own test."""

from collections.abc import Sequence

from flint import arb

from qkdcert.records import SharpRun

from ..balls import Infeasible, figure, is_less, total
from ..passive.experiment import Counts
from ..passive.premises import require_enough_detections
from .drift import Basis


def require_placeable(run: SharpRun, counts: Counts, key: Basis, section: str) -> None:
    """The test errors are those of the shells."""
    for i, inner in enumerate(run.inner_tests):
        if inner is not None and is_less(counts.test_errors[i], 0):
            raise Infeasible(
                f"{section}.test_errors[{i}] is less than the count of an interval inside its own. "
                "Each count of nested intervals has to cover its whole interval"
            )
    for j, (count, setting) in enumerate(zip(counts.key_counts, key.settings, strict=True)):
        if setting is None and is_less(arb(0), count):
            raise Infeasible(
                f"{section}.key_counts[{j}] is positive, but the source never reaches its interval"
            )


def require_enough_pulses(
    run: SharpRun, name: str, counts: Sequence[arb], basis: Basis, surprise: arb
) -> None:
    for j, (count, setting) in enumerate(zip(counts, basis.settings, strict=True)):
        if setting and _too_many(
            count, sent := run.rounds * basis.share * setting.probability, surprise
        ):
            raise Infeasible(
                f"observed.{name}[{j}] stands for {figure(count)} events, but only about "
                f"{figure(sent, 4)} pulses of its interval were sent and sifted"
            )


def require_possible_bounds(
    run: SharpRun, key: Basis, singles: arb, unclipped_errors: arb, surprise: arb
) -> None:
    require_enough_detections(run, singles)
    sent = run.rounds * key.share * total(each.singles_probability for each in key.settings if each)
    if _too_many(singles, sent, surprise):
        raise Infeasible(
            f"the bound of {figure(singles)} single-photon events exceeds the {figure(sent, 4)} "
            "or so single photons that were sent in the key basis"
        )
    if is_less(unclipped_errors, 0):
        raise Infeasible(
            f"the bound on the phase errors is negative, {figure(unclipped_errors, 4)}: no channel "
            "gives so few test errors beside these key counts"
        )


def _too_many(count: arb, mean: arb, surprise: arb) -> bool:
    """Whether, by Chernoff's bound, so many independent events have a chance under e^−surprise."""
    if count <= mean:
        return False
    most = count.max(mean)
    return is_less(surprise, most * (most / mean).log() - (most - mean))
