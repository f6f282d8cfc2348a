"""A decoy analysis with some of its parts swapped for known faults and variants."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from flint import arb

from qkdcert.records import ActiveRun
from qkdcert.verify.certification.witnesses import find_witness
from qkdcert.verify.checker.balls import ball, binary_entropy, total
from qkdcert.verify.checker.decoy.bounds import PhotonBounds
from qkdcert.verify.checker.decoy.counts import Counts, counts_of
from qkdcert.verify.checker.decoy.papers import parts_of
from qkdcert.verify.checker.decoy.parts import Parts
from qkdcert.verify.checker.decoy.sampling import Singles
from qkdcert.verify.checker.leakage import leakage
from qkdcert.verify.checker.rules import Problem, Witness

VARIANTS: dict[str, tuple[str, object]] = {
    "clip_counts": ("clip_counts", True),
    "cap_errors": ("cap_errors", True),
    "least_vacuum_upper": ("vacuum_upper", "least"),
    "gamma_21": ("gamma_constant", 21),
    "gamma_19": ("gamma_constant", 19),
    "gamma_sampling": ("sampling", "gamma"),
    "chernoff": ("deviation", "chernoff"),
}
"""The flags that stand for an option of [analysis]."""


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
    phase, events = parts.sampling.phase(singles, _witness)
    if phase < 0.5:
        gamma = phase - test.errors / test.singles
        phase -= gamma * (1 - factor(no_gamma=0, gamma_ln=ln2.sqrt()))
    entropy = binary_entropy(phase) * factor(entropy_ln=ln2, phase_count_for_rate=0)

    detections = key_counts.detections[: -1 if "weakest_intensity" in flags else None]
    errors = key_counts.errors[: -1 if {"weakest_intensity", "weakest_errors"} & {*flags} else None]
    leaked = leakage(run, total(detections), total(errors), _witness) * factor(count_for_rate=0)
    if (efficiency := run.error_correction.efficiency) is not None:
        leaked *= factor(entropy_ln=ln2, no_efficiency=ball(1 / efficiency))
    constants = parts.budget.constant_bits * factor(constants_ln=ln2, no_constants=0)
    return {
        "key_vacuum_lower": key.vacuum,
        "key_singles_lower": key.singles,
        "test_errors_upper": test.errors,
        "phase_error_upper": phase,
        "leakage_bits": leaked,
        "unrounded_length": key.vacuum + events * (1 - entropy) - leaked - constants,
    }


def _witness(problem: Problem) -> Witness:
    return find_witness(problem, 0)


def _photon_bounds(parts: Parts, flags: Collection[str]) -> PhotonBounds:
    photons, epsilon_sec = parts.photons, parts.budget.epsilon_sec
    log_term = photons.deviation.log_term
    if "no_union_bound" in flags:
        log_term = -(epsilon_sec if isinstance(epsilon_sec, arb) else ball(epsilon_sec)).log()
    log_term /= arb.const_log2() if "deviation_log2" in flags else 1
    altered = replace(photons, deviation=replace(photons.deviation, log_term=log_term))
    if "vacuum_sign" in flags:

        def wrong_vacuum(counts: Counts) -> arb:
            (*_, stronger, weaker), n = (
                photons.source.intensities,
                altered.limits(counts.detections),
            )
            bracket = stronger * n.lower[-1] - weaker * n.lower[-2]
            return photons.source.emits(0) * bracket / (stronger - weaker)

        # The bounds are frozen, and this copy is ours alone.
        object.__setattr__(altered, "vacuum", wrong_vacuum)
    return altered
