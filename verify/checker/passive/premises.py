"""The counts that no channel gives, and the premises that a passive run can break."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import pairwise

from flint import arb

from qkdcert.records import PassiveRun
from qkdcert.records.common import Count
from qkdcert.records.numbers import shown
from qkdcert.records.passive import count_lists

from ..balls import Infeasible, ball, figure, is_less, total
from ..premises import shannon_limit
from ..rules import Concern
from .estimation import Basis, Expected

_RARE_FIT = 1e-6


def require_consistent_errors(run: PassiveRun) -> None:
    """Some running total of errors over the intensity has to have the observed differences.

    Each condition bounds a difference of two totals, so Bellman–Ford settles if they can be met.
    """
    if run.observed is None:
        return
    intervals, errors = run.source.test_intervals, run.observed.test_errors
    edges = sorted({edge for interval in intervals for edge in interval})
    limits: list[tuple[int, int, Count]]
    limits = [(upper, lower, 0) for lower, upper in pairwise(range(len(edges)))]
    for interval, count in zip(intervals, errors, strict=True):
        lower, upper = map(edges.index, interval)
        limits += [(lower, upper, count), (upper, lower, -count)]
    totals: list[Count] = [0] * len(edges)
    for _ in edges:
        for start, end, most in limits:
            totals[end] = min(totals[end], totals[start] + most)
    if any(totals[end] > totals[start] + most for start, end, most in limits):
        raise Infeasible(
            f"the test errors {shown(errors)} contradict each other, as their intervals are "
            "equal, nested or overlapping. Each count has to cover its whole interval"
        )


def require_enough_detections(run: PassiveRun, singles: arb) -> None:
    if run.observed is not None and is_less(ball(sifted := sum(run.observed.key_counts)), singles):
        raise Infeasible(
            f"the bound of {figure(singles)} single-photon events exceeds all {shown(sifted)} "
            "detections of the key basis"
        )


def concerns(
    run: PassiveRun, key: Basis, expected: Expected | None, singles: arb, leakage: arb
) -> Iterator[Concern]:
    yield from guess_concerns(run)
    if first := next(_leakage_concerns(run, key, expected, singles, leakage), None):
        yield first


def guess_concerns(run: PassiveRun) -> Iterator[Concern]:
    # A simulator's counts are expectations, which are the proper guesses.
    if run.observed is None or run.observed.simulated or run.guesses is None:
        return
    remedy = (
        "Give the guesses that were fixed before the run, or remove [guesses] and give the design "
        "[channel]."
    )
    guessed, chance = count_lists(run.guesses), 1.0
    for name, counts in count_lists(run.observed).items():
        if any(counts) and counts == guessed[name]:
            cause = f"Kato's guesses equal the observed {name}, {shown(counts)}."
            yield Concern("guesses_equal_counts", f"{cause} They must not come from them.", remedy)
            return
        for count, guess in zip(counts, guessed[name], strict=True):
            # About the probability that a Poisson count comes this close to its mean.
            chance *= min(1, (2 * abs(count - guess) + 1) / math.sqrt(2 * math.pi * count + 1))
    if chance < _RARE_FIT:
        cause = "Kato's guesses fit the observed counts far better than chance allows."
        yield Concern("guesses_fit_counts", cause, remedy, voids=False)


def _leakage_concerns(
    run: PassiveRun, key: Basis, expected: Expected | None, singles: arb, leakage: arb
) -> Iterator[Concern]:
    """From the surest limit to the weakest sign. A model is above the limit of its own errors."""
    observed, is_stated = run.observed, run.error_correction.leakage_bits is not None
    # A cap is wide, so it sends a photon with the wrong bit at this rate.
    flips = [(1 - each.lambda_factor) / 2 if each else arb(1) for each in key.settings]
    counts = [] if observed is None else list(map(ball, observed.key_counts))
    flipped = [count * rate for count, rate in zip(counts, flips, strict=False)]
    by_source = shannon_limit(leakage, counts, flipped, "what the source alone causes")
    weaker_sign: Iterator[Concern] = iter(())
    if observed is not None and observed.key_errors is not None:
        weaker_sign = by_source
        if is_stated:
            yield from shannon_limit(
                leakage, [total(counts)], [ball(observed.key_errors)], "observed"
            )
    elif is_stated and observed is not None:
        yield from by_source
        if expected is not None and any(key.settings):
            errors = total(counts) * total(expected.key_errors) / total(expected.key_counts)
            weaker_sign = shannon_limit(leakage, [total(counts)], [errors], "the design channel's")
    elif is_stated and expected is not None:
        yield from shannon_limit(leakage, expected.key_counts, expected.key_errors, "simulated")
    origin = "what the source causes in the single photons alone"
    yield from shannon_limit(leakage, [singles], [singles * reduce(arb.min, flips)], origin)
    yield from (replace(each, code="leakage_doubtful", voids=False) for each in weaker_sign)
