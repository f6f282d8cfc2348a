"""A run's weights: its own, or tuned on its design. The observed counts are never read."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from qkdcert.records import PhaseScores, SharpRun, SinglesScores, Weights

from ..entropy import LN_2
from ..floats import Floats, guarded, log_inverse
from .barrier import ACCURACY, Problem, best_bet
from .counts import designed_counts, given_counts
from .emission import Emission, emission_of, require_sharp
from .inequality import PHASE, SINGLES, Bet
from .smoothing import DriftMaps

# The tuner leaves more photons to c_>. That can only overstate c, and it bounds time and memory.
_LARGEST_CUTOFF = 16
# With so many events, the finite-size penalty is below the tuner's accuracy.
_LIMIT_EVENTS = 1e24


@guarded
def with_weights(run: SharpRun) -> SharpRun:
    """The run with weights: its own, or those tuned on its guesses, or else on its channel."""
    require_sharp(run)
    return run if run.weights else replace(run, weights=weights_of(run))


def confidence_of(run: SharpRun) -> float:
    """ln(1/ε) for each of the two inequalities."""
    return log_inverse(run.security.epsilon_pe) + LN_2


def weights_of(run: SharpRun) -> Weights:
    if run.weights:
        return run.weights
    emission = _emission(run)
    if run.guesses is None:
        counts = _designed(run, emission)
    else:
        counts = np.maximum(given_counts(run, emission, run.guesses), 0)
    return _tuned(run, emission, counts, float(run.rounds))


def limit_weights(run: SharpRun) -> Weights:
    """The weights for the design channel as N → ∞."""
    emission = _emission(run)
    counts = _designed(run, emission)
    growth = _LIMIT_EVENTS / max(float(counts.sum()), 1e-100)
    return _tuned(run, emission, counts * growth, run.rounds * growth)


def _emission(run: SharpRun) -> Emission:
    return emission_of(run, min(run.analysis.photon_cutoff, _LARGEST_CUTOFF))


def _designed(run: SharpRun, emission: Emission) -> Floats:
    expected = designed_counts(run, emission)
    return emission.placed(expected.key_counts, expected.test_errors)


def _tuned(run: SharpRun, emission: Emission, counts: Floats, rounds: float) -> Weights:
    sources, found = [DriftMaps.of(emission)], []
    for goal in (SINGLES, PHASE):
        problem = Problem(goal, sources, counts, rounds, confidence_of(run))
        found.append(_written(run, emission, problem, best_bet(problem)))
    return Weights(singles=SinglesScores(**found[0]), phase=PhaseScores(**found[1]))


def _written(run: SharpRun, emission: Emission, problem: Problem, bet: Bet) -> dict[str, Any]:
    """Decimals no longer than the bound needs.

    Every score is rounded down. That cannot raise c, so no weight crosses a kink, where the loss
    would be that of all pulses, and not only of the detected ones.
    """
    allowed = problem.tolerance * bet.scale / np.maximum(problem.counts, 1)
    weights = list(map(_rounded_down, bet.weights.tolist(), (allowed / 4).tolist()))
    keys, sign = len(emission.key.settings), bet.goal.wrong
    placed = dict(zip(emission.key.settings, weights[:keys], strict=True))
    return {
        "scale": sign * _rounded_down(sign * bet.scale, ACCURACY * bet.scale),
        "key": [placed.get(j, 0) for j in range(len(run.source.key_intervals))],
        "test": weights[keys:],
    }


def _rounded_down(value: float, allowed: float) -> Fraction:
    """A decimal at most `allowed` below the value, with three digits or more."""
    unit = Fraction(10) ** math.floor(math.log10(max(min(allowed, abs(value) / 100), 1e-150)))
    return Fraction(value) // unit * unit
