"""Primal-dual Newton steps along the barrier's central path, and the things found that way."""

from collections.abc import Iterator

import numpy as np

from ..floats import Floats
from .inequality import PHASE, Bet, Goal
from .objective import Point, Problem, room_at

_SHRINK = 0.05
# Squared Newton decrements: for going on along the path, and for stopping on it.
_NEAR, _CENTRED = 10.0, 0.3
# A path usually takes 20 to 30 steps. Any point is valid, so giving up costs key and no security.
_MOST_STEPS = 300
_NEUTRAL = Goal(0, 0)


def best_bet(problem: Problem, accuracy: float) -> Bet:
    """Weights whose bound is within a few times `accuracy` × the sifted bits of the best."""
    barrier = max(1.0, 1e-3 * float(problem.counts.sum()))
    inverse_scale = 10 * barrier * max(1.0, len(problem.counts) / problem.confidence)
    for point in _path(_start(problem, inverse_scale, barrier), accuracy * problem.sifted):
        # No weights would bring the phase error below 1/2, and the rest of the path is slow.
        if problem.goal == PHASE and -point.surplus - point.gap > problem.sifted / 2:
            break
    reached = np.any([maps.rows[:, :-1].any(axis=0) for maps in problem.sources], axis=0)
    return Bet(problem.goal, 1 / point.x.item(-1), point.weights * reached)


def explained_counts(problem: Problem) -> Floats:
    """The counts, or the nearest that an attack can give on average if these are far from all.

    With s = r = 0, the largest S + ln(1/ε) is the relative entropy to that attack. Weights tuned on
    counts that far off would stake everything on the contradiction.
    """
    point = _against_counts(problem, problem.confidence / 8)
    if point is None:
        return problem.counts
    # The attack is read off the gradient, which takes a closer centre than the weights do.
    for _ in range(20):
        step, decrement = _newton_step(point, 1 / point.slacks)
        length = min(1 / (1 + decrement**0.5), 0.9 / max(0.9, point.to_wall(step)))
        point = Point(point.problem, point.x + length * step, point.barrier)
        if decrement < 1e-8:
            break
    return point.drift_slopes(1 / point.slacks).gradient[:-1] * point.barrier


def objection_to(problem: Problem) -> Floats | None:
    """Weights that win more than `confidence` with s = r = 0, if there are any."""
    point = _against_counts(problem, problem.confidence)
    return point.weights if point is not None and point.surplus > problem.confidence else None


def _against_counts(problem: Problem, least: float) -> Point | None:
    """The best point for s = r = 0, or None as soon as it cannot win `least`."""
    neutral = problem._replace(goal=_NEUTRAL, confidence=0.0)
    for point in _path(_start(neutral, 1.0, max(1.0, float(problem.counts.sum()))), 1e-3):
        if point.surplus + point.gap < least:
            return None
        if point.barrier < 1e-8 * point.surplus:
            break
    return point


def _start(problem: Problem, inverse_scale: float, barrier: float) -> Point:
    """Negative weights, at about the distance from the kinks that the barrier asks for."""
    stakes = 1 / (problem.counts / (3 * barrier) + 2 / inverse_scale)
    return Point(problem, np.append(-stakes, inverse_scale), barrier)


def _path(point: Point, last_barrier: float) -> Iterator[Point]:
    """A point near the path for each weight of the barrier, down to the last."""
    duals = 1 / point.slacks
    for _ in range(_MOST_STEPS):
        step, decrement = _newton_step(point, duals)
        moved, length = _descended(point, step, decrement)
        # Newton's step for dual × slack = 1. A dual below 1/slack would invite an overshoot.
        duals = length / point.slacks + duals * (2 - length - moved.slacks / point.slacks)
        duals = np.minimum(np.maximum(duals * moved.slacks, 1), 1e3) / moved.slacks
        point, is_last = moved, moved.barrier <= last_barrier
        if not length or decrement < (_CENTRED if is_last else _NEAR):
            if is_last:
                break
            yield point
            point = Point(point.problem, point.x, max(_SHRINK * point.barrier, last_barrier))
    yield point


def _newton_step(point: Point, duals: Floats) -> tuple[Floats, float]:
    """The step, and the squared decrement. Without a goal, t has no meaning and stays."""
    gradient, root = point.derivatives(duals)
    free = len(gradient) - (point.problem.goal == _NEUTRAL)
    # With many intervals and a large N, the Hessian itself is singular in float64.
    triangle = np.linalg.qr(root[:, :free], mode="r")
    inverse = np.linalg.inv(triangle)
    half = gradient[:free] @ inverse
    step = np.zeros_like(gradient)
    step[:free] = -(inverse @ half)
    return step, float(half @ half)


def _descended(point: Point, step: Floats, decrement: float) -> tuple[Point, float]:
    """Backtracks to a lower value, or stays if rounding hides it."""
    length = 0.99 / max(0.99, point.to_wall(step))
    while length * decrement > 1e-4 and room_at(point.x + length * step).min() > 0:
        trial = Point(point.problem, point.x + length * step, point.barrier)
        if trial.value < point.value - length * decrement / 4:
            return trial, length
        kink = point.to_kink(trial)
        length *= 0.5 if kink is None else max(0.02, 0.95 * kink)
    return point, 0.0
