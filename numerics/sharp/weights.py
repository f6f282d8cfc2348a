"""A run's weights: its own, or tuned on its design. The observed counts play no part."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from qkdcert.records import PhaseScores, SharpRun, SinglesScores, Weights

from ..accuracy import PROMISED_ACCURACY
from ..entropy import LN_2
from ..floats import Floats, guarded, log_inverse
from .barrier import best_bet, explained_counts
from .corners import BOX_ACCURACY, Box, source_ranges
from .counts import designed_counts, given_counts, in_one_row
from .emission import Emission, emission_of, require_sharp
from .inequality import PHASE, SINGLES, Bet, bounds_of
from .objective import Problem
from .smoothing import DriftMaps

# The barrier's last weight, as a share of the sifted bits. It also keeps the terms of c so far
# from their kinks that float64 can tell their signs.
_ACCURACY = 1e-9
# The tuner leaves more photons to c_>. That can only overstate c, and it bounds time and memory.
_LARGEST_CUTOFF = 16
# ln(1/ε) per sifted bit. Below the first, the finite-size penalty is less than that accuracy.
# Above the second, the penalty itself keeps the weights small enough for float64.
_LEAST_CONFIDENCE, _MOST_CONFIDENCE = 1e-20, 1e-9
# So many events stand for N → ∞.
_LIMIT_EVENTS = 1e24


@guarded
def with_weights(run: SharpRun) -> SharpRun:
    """The run with weights: its own, or those tuned on its guesses, or else on its channel.

    If the source or the test probability has ranges, they are tuned for the worst case in them.
    """
    require_sharp(run)
    return run if run.weights else replace(run, weights=weights_of(run))


def confidence_of(run: SharpRun) -> float:
    """ln(1/ε) for each of the two inequalities."""
    return log_inverse(run.security.epsilon_pe) + LN_2


def weights_of(run: SharpRun, emission: Emission | None = None) -> Weights:
    """`emission` is the run's own, if the caller has it."""
    if run.weights:
        return run.weights
    if emission is None or run.analysis.photon_cutoff > _LARGEST_CUTOFF:
        emission = emission_of(run, tuned_cutoff(run))
    if run.guesses is None:
        return _tuned(
            run, emission, problem_of(run, emission, in_one_row(designed_counts(run, emission)))
        )
    # Guesses that contradict the intervals make the run infeasible, but it still has its drifts.
    guesses = np.maximum(given_counts(run, run.guesses), 0) * (emission.shares > 0)
    problem = problem_of(run, emission, guesses)
    return _tuned(run, emission, problem._replace(counts=explained_counts(problem)))


def limit_weights(run: SharpRun) -> Weights:
    """The weights for the design channel as N → ∞."""
    emission = emission_of(run, tuned_cutoff(run))
    problem = problem_of(run, emission, in_one_row(designed_counts(run, emission)))
    growth = _LIMIT_EVENTS / max(float(problem.counts.sum()), 1e-100)
    return _tuned(
        run, emission, problem._replace(counts=problem.counts * growth, rounds=run.rounds * growth)
    )


def tuned_cutoff(run: SharpRun) -> int:
    return min(run.analysis.photon_cutoff, _LARGEST_CUTOFF)


def problem_of(run: SharpRun, emission: Emission, counts: Floats) -> Problem:
    return Problem(SINGLES, [DriftMaps.of(emission)], counts, float(run.rounds), confidence_of(run))


def _tuned(run: SharpRun, emission: Emission, problem: Problem) -> Weights:
    if source_ranges(run):
        accuracy, tuner = BOX_ACCURACY, Box(run, tuned_cutoff(run)).best_bet
    else:
        accuracy, tuner = _ACCURACY, partial(best_bet, accuracy=_ACCURACY)
    # With many intervals and a vast N, the best weights are huge and cancel. Tuning for a smaller
    # ε keeps them down, until float64 can deliver the length.
    confidence = max(problem.confidence, _LEAST_CONFIDENCE * problem.sifted)
    while True:
        cautious = problem._replace(confidence=confidence)
        bets = [tuner(cautious._replace(goal=goal)) for goal in (SINGLES, PHASE)]
        bounds = bounds_of(emission, bets, problem.counts, problem.rounds, problem.confidence)
        allowed = PROMISED_ACCURACY / 2 * max(bounds.singles.value, problem.sifted / 100)
        if bounds.secret_bits.error <= allowed or confidence > _MOST_CONFIDENCE * problem.sifted:
            break
        confidence *= 100
    keys = len(run.source.key_intervals)
    singles, phase = (_written(problem, bet, accuracy, keys) for bet in bets)
    return Weights(singles=SinglesScores(**singles), phase=PhaseScores(**phase))


def _written(problem: Problem, bet: Bet, accuracy: float, keys: int) -> dict[str, Any]:
    """Decimals no longer than the bound needs.

    Every score is rounded down. That cannot raise c, so no weight crosses a kink, where the loss
    would be that of all pulses, and not only of the detected ones.
    """
    allowed = accuracy * problem.sifted * bet.scale / np.maximum(problem.counts, 1)
    weights = list(map(_rounded_down, bet.weights.tolist(), allowed.tolist()))
    sign = bet.goal.wrong
    scale = sign * _rounded_down(sign * bet.scale, accuracy * bet.scale)
    return {"scale": scale, "key": weights[:keys], "test": weights[keys:]}


def _rounded_down(value: float, allowed: float) -> Fraction:
    """A decimal at most `allowed` below the value, with three digits or more."""
    if not value:
        return Fraction(0)
    unit = Fraction(10) ** math.floor(math.log10(min(allowed, abs(value) / 100)))
    return Fraction(value) // unit * unit
