"""A run of the sharp analysis under known faults and variants."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import ClassVar

import numpy as np

from qkdcert import numerics
from qkdcert.numerics.sharp.counts import shell_errors
from qkdcert.numerics.sharp.emission import Emission, emission_of
from qkdcert.numerics.sharp.inequality import PHASE, SINGLES, Bet, Bounds, bounds_of
from qkdcert.numerics.sharp.weights import confidence_of
from qkdcert.records import InputError, PassiveRun, PrecisionError, SharpRun
from qkdcert.verify.faults.models import RARELY_LOGM, Flags
from qkdcert.verify.faults.terms import Terms, entropy

from ..passive.conversion import as_published
from ..passive.faults import CUTOFFS, ExperimentModel
from .weights import design_section, in_hindsight, is_tuned

DRIFTS = ("singles_drift", "phase_drift")

_OF_DRIFT = {
    "whole_vacuum_errors": "c_0 takes every click of the vacuum as an error, and not half of them",
    "no_vacuum_errors": "c_0 leaves out the vacuum's errors",
    "drift_lambda_sign": "c_1 has lambda with the wrong sign",
    "drift_no_lambda": "c_1 takes the test states as pure",
    "drift_no_tail": "c leaves out the photon numbers above the cut-off",
}
_OF_SURPLUS = {
    "nested_counts": "the observed errors of nested test intervals are not made disjoint",
    "confidence_log2": "the inequalities have log2(1/epsilon) in place of ln(1/epsilon)",
    "no_confidence": "the inequalities leave out ln(1/epsilon)",
}
_OF_BOUNDS = frozenset(_OF_DRIFT | _OF_SURPLUS)


class GivenWeightsModel(ExperimentModel[SharpRun]):
    """The faults of code that is handed its weights. No answer of these rests on the tuner."""

    faults: ClassVar[Mapping[str, str]] = {
        **_OF_DRIFT,
        **_OF_SURPLUS,
        "whole_epsilon": "each inequality takes the whole of epsilon_pe",
        **ExperimentModel.faults,
    }
    variants = CUTOFFS | RARELY_LOGM

    def __init__(self, run: SharpRun) -> None:
        super().__init__(run)
        self._bounds = cache(self._bounds_under)

    def altered(self, run: SharpRun, flags: Flags) -> PassiveRun | SharpRun:
        if "whole_epsilon" not in flags:
            return run
        return replace(run, security=replace(run.security, epsilon_pe=2 * run.security.epsilon_pe))

    def affects(self, flag: str, name: str) -> bool:
        if name in DRIFTS:
            return flag in _OF_DRIFT or flag in CUTOFFS
        return super().affects(flag, name)

    def stage(self, name: str, flags: Flags) -> float | None:
        if name not in DRIFTS:
            return super().stage(name, flags)
        bounds = self._bounds(flags)
        return None if bounds is None else bounds.drifts[DRIFTS.index(name)]

    def terms(self, flags: Flags) -> Terms | None:
        terms = super().terms(flags - _OF_BOUNDS)
        if terms is None or not flags & _OF_BOUNDS:
            return terms
        if (bounds := self._bounds(flags)) is None:
            return None
        singles, errors = max(0.0, bounds.singles.value), max(0.0, bounds.errors.value)
        phase = errors / singles if 2 * errors < singles else 0.5
        return terms._replace(
            singles=singles, phase_error=phase, phase_bits=singles * entropy(phase)
        )

    def _bounds_under(self, flags: Flags) -> Bounds | None:
        with suppress(InputError, PrecisionError):
            run = self.altered(self.varied(flags), flags)
            if isinstance(run, SharpRun):
                return _faulty_bounds(numerics.sharp.with_weights(run), flags)
        return None


class SharpModel(GivenWeightsModel):
    faults: ClassVar[Mapping[str, str]] = {
        **GivenWeightsModel.faults,
        "published_analysis": "the analysis is the paper's, passive-bb84",
        "designed_weights": "the weights are tuned on the design",
        "weights_from_data": "the weights are tuned on the observed counts, which voids the bound",
    }

    def altered(self, run: SharpRun, flags: Flags) -> PassiveRun | SharpRun:
        follows_design = flags.intersection(CUTOFFS) and is_tuned(self.run)
        if follows_design or ("designed_weights" in flags and design_section(run)):
            run = replace(run, weights=None)
        if "weights_from_data" in flags and run.observed is not None:
            run = in_hindsight(run)
        return as_published(run) if "published_analysis" in flags else super().altered(run, flags)


def _faulty_bounds(run: SharpRun, flags: Flags) -> Bounds:
    seen = None if run.channel and "expected_counts" in flags else run.observed
    counts = seen or numerics.passive.expected_counts(run)
    errors = list(map(float, counts.test_errors))
    if not (seen and "nested_counts" in flags):
        errors = shell_errors(run, errors)
    confidence = confidence_of(run) / (math.log(2) if "confidence_log2" in flags else 1)
    weights = run.required_weights()
    return bounds_of(
        _faulty_emission(emission_of(run, run.analysis.photon_cutoff), flags),
        [Bet.of(SINGLES, weights.singles), Bet.of(PHASE, weights.phase)],
        np.array([*map(float, counts.key_counts), *errors]),
        run.rounds,
        0 if "no_confidence" in flags else confidence,
    )


def _faulty_emission(emission: Emission, flags: Flags) -> Emission:
    """Each fault of the drift amounts to another source."""
    key, test, noise = emission.key, emission.test, emission.test_noise
    masses = test.masses.copy()
    masses[:, 0] *= 0 if "no_vacuum_errors" in flags else 1 + ("whole_vacuum_errors" in flags)
    test = test._replace(masses=masses)
    if "drift_no_tail" in flags:
        key, test = (basis._replace(tails=0 * basis.tails) for basis in (key, test))
    if "drift_no_lambda" in flags:
        noise = 0 * noise
    if "drift_lambda_sign" in flags:
        noise = 2 - noise
    return emission._replace(key=key, test=test, test_noise=noise)
