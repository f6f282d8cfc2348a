"""A decoy analysis with some of its parts swapped for known faults and variants."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from flint import arb

from qkdcert.records import ActiveRun
from qkdcert.verify.certification.witnesses import find_witness
from qkdcert.verify.checker.balls import ball, binary_entropy
from qkdcert.verify.checker.decoy.bounds import Limits, PhotonBounds
from qkdcert.verify.checker.decoy.counts import Counts, counts_of
from qkdcert.verify.checker.decoy.deviations import Deviation, Hoeffding
from qkdcert.verify.checker.decoy.length import leakage
from qkdcert.verify.checker.decoy.parts import Parts, parts_of
from qkdcert.verify.checker.decoy.sampling import Singles

VARIANTS: dict[str, tuple[str, object]] = {
    "clip_counts": ("clip_counts", True),
    "cap_errors": ("cap_errors", True),
    "least_vacuum_upper": ("vacuum_upper", "least"),
    "gamma_21": ("gamma_constant", 21),
    "gamma_19": ("gamma_constant", 19),
    "gamma_sampling": ("sampling", "gamma"),
}
"""The flags that stand for an option of [analysis]."""


@dataclass(frozen=True)
class _Chernoff:
    """The multiplicative Chernoff bounds, solved for the mean."""

    log_term: arb

    def limits(self, count: arb, events: arb) -> tuple[arb, arb]:
        beta = self.log_term
        lower = count - beta / 2 - (2 * beta * count + beta * beta / 4).sqrt()
        return lower, count + beta + (2 * beta * count + beta * beta).sqrt()


def altered_stages(run: ActiveRun, flags: Collection[str]) -> dict[str, arb]:
    """The stages under all these faults and variants at once."""
    options: dict[str, Any] = dict(VARIANTS[flag] for flag in flags if flag in VARIANTS)
    run = replace(run, analysis=replace(run.analysis, **options))
    parts, key_counts, ln2 = parts_of(run), counts_of(run, "key"), arb.const_log2()

    def factor(**choices: arb | int) -> arb:
        product = arb(1)
        for flag in choices.keys() & flags:
            product *= choices[flag]
        return product

    photons = _photon_bounds(parts, flags)
    key, test = photons.bounds(key_counts), photons.bounds(counts_of(run, "test"))
    singles = Singles(test.singles, key.singles, test.errors)
    phase, events = parts.sampling.phase(singles, lambda sample: find_witness(sample, 0))
    if phase < 0.5:
        gamma = phase - test.errors / test.singles
        phase -= gamma * (1 - factor(no_gamma=0, gamma_ln=ln2.sqrt()))
    entropy = binary_entropy(phase) * factor(entropy_ln=ln2, phase_count_for_rate=0)

    detections = key_counts.detections[: -1 if "weakest_intensity" in flags else None]
    errors = key_counts.errors[: -1 if {"weakest_intensity", "weakest_errors"} & {*flags} else None]
    leaked = leakage(run, Counts(detections, errors)) * factor(count_for_rate=0)
    if (efficiency := run.error_correction.efficiency) is not None:
        leaked *= factor(entropy_ln=ln2, no_efficiency=ball(1 / efficiency))
    constants = parts.budget.constant_bits() * factor(constants_ln=ln2, no_constants=0)
    return {
        "key_vacuum_lower": key.vacuum,
        "key_singles_lower": key.singles,
        "test_errors_upper": test.errors,
        "phase_error_upper": phase,
        "leakage_bits": leaked,
        "unrounded_length": key.vacuum + events * (1 - entropy) - leaked - constants,
    }


def _photon_bounds(parts: Parts, flags: Collection[str]) -> PhotonBounds:
    budget, photons = parts.budget, parts.photons
    log_term = -ball(
        budget.security.epsilon_sec if "no_union_bound" in flags else budget.share
    ).log()
    log_term /= arb.const_log2() if "deviation_log2" in flags else 1
    deviation: Deviation = (_Chernoff if "chernoff" in flags else Hoeffding)(log_term)
    altered = replace(photons, deviation=deviation)
    if "vacuum_sign" in flags:
        # The bounds are frozen, and this copy is ours alone.
        object.__setattr__(altered, "vacuum", lambda n: photons.vacuum(Limits(n.lower, n.lower)))
    return altered
