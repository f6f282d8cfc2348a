"""Runs of the sharp analysis: the passive strategy's experiments, with shells and weights."""

import math
from dataclasses import replace
from itertools import pairwise

from qkdcert import numerics, records, reference
from support.dice import decimal, rolled
from support.edits import edited, errors_by_piece
from support.strategies import passive_runs


def weighted(run, singles, phase=None):
    """Each of the two is (scale, key, test)."""
    names = ("scale", "key", "test")
    weights = records.Weights(
        singles=records.SinglesScores(**dict(zip(names, singles, strict=True))),
        phase=records.PhaseScores(**dict(zip(names, phase or singles, strict=True))),
    )
    return replace(run, weights=weights)


def observing(run, key, test, **more):
    return replace(run, observed=records.PassiveCounts(key_counts=key, test_errors=test, **more))


def guessing(run, key, test):
    return replace(run, guesses=records.PassiveGuesses(key_counts=key, test_errors=test))


def analysed(run):
    """By the fast path. Where that refers its user to the reference, by the reference."""
    try:
        return numerics.key_length(run)
    except records.PrecisionError:
        return reference.key_length(numerics.sharp.with_weights(run), digits=15)


def _test_intervals(dice, source):
    """On the source's edges: all nested, all consecutive, or nested in groups."""
    edges = sorted({edge for interval in source.test_intervals for edge in interval})
    joins, intervals = dice.pick([[True], [False], [True, False]]), []
    for lower, upper in list(pairwise(edges))[-len(source.test_intervals) :]:
        intervals.append((intervals[-1][0] if dice.pick(joins) and intervals else lower, upper))
    return dice.shuffled(intervals)


def _with_counts(dice, design, observed):
    """The sections `observed` and `guesses` for a passive design, and its leakage."""
    simulated, expected = dice.one_in(4), numerics.passive.expected_counts(design)

    def near(means):
        counts = (max(0, mean + dice.between(-3, 3) * math.sqrt(mean)) for mean in means)
        return list(map(records.exact if simulated else round, counts))

    sections = {}
    if dice.one_in(2) if observed is None else observed:
        key, [errors] = near(expected.key_counts), near([expected.key_errors])
        sections["observed"] = records.PassiveCounts(
            key_counts=key,
            test_errors=errors_by_piece(design, near),
            key_errors=min(errors, sum(key)) if dice.one_in(2) else None,
            simulated=simulated,
        )
        if dice.one_in(3):
            guessed = near(expected.key_counts), errors_by_piece(design, near)
            sections["guesses"] = guessing(design, *guessed).guesses
    return sections


@rolled(80)
def any_weights(dice, run):
    """Of either sign and of any size that matters, zeros included."""

    def scores():
        size = dice.magnitude(1e-6, 3)
        key, test = (
            [dice.pick([1, -1, -1, 1, 0]) * decimal(size * dice.magnitude(0.01, 3)) for _ in each]
            for each in (run.source.key_intervals, run.source.test_intervals)
        )
        return size, key, test

    return weighted(run, scores(), scores())


@rolled(40)
def nearby_weights(dice, run):
    """The run's own, each moved by up to a share of itself."""
    reach = dice.magnitude(1e-5, 0.3)

    def moved(values):
        return [value * (1 + reach * dice.between(-1, 1)) for value in values]

    each = vars(run.weights).values()
    return weighted(run, *((*moved([x.scale]), moved(x.key), moved(x.test)) for x in each))


@rolled(440)
def sharp_runs(dice, *, weights=None, observed=None, **choices):
    """`weights` is "none", "tuned", "nearby" or "any". The choices are those of `passive_runs`."""
    design = passive_runs.roll(dice, observed=False, guesses=False, **choices)
    design = edited(design, "source", test_intervals=_test_intervals(dice, design.source))
    design = edited(design, "channel", misalignment=dice.pick([0, 0, 1]) * dice.between(0, 0.02))
    shared = ("rounds", "test_probability", "source", "channel", "error_correction")
    epsilons = dict(vars(design.security))
    run = records.SharpRun(
        **{name: getattr(design, name) for name in shared},
        **_with_counts(dice, design, observed),
        security=records.SharpSecurity(epsilon_pe=epsilons.pop("epsilon"), **epsilons),
        analysis=records.SharpOptions(photon_cutoff=design.analysis.photon_cutoff),
    )
    weights = weights or dice.pick(["tuned", "tuned", "nearby", "any"])
    if weights == "any":
        return any_weights.roll(dice, run)
    run = run if weights == "none" else numerics.sharp.with_weights(run)
    return nearby_weights.roll(dice, run) if weights == "nearby" else run
