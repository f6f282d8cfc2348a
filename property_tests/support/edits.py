"""Runs that differ from another in one respect, and what it takes to make them."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from qkdcert import numerics, records


def edited(run, section, **changes):
    return replace(run, **{section: replace(getattr(run, section), **changes)})


def with_more_loss(run, decibels):
    channel = run.channel
    if channel.loss_db is not None:
        return edited(run, "channel", loss_db=channel.loss_db + decibels)
    further = decibels / channel.attenuation_db_per_km
    return edited(run, "channel", distance_km=channel.distance_km + further)


def with_count(run, name, index, count, section="observed"):
    counts = list(getattr(getattr(run, section), name))
    counts[index] = count
    return edited(run, section, **{name: counts})


def errors_by_piece(run, whole):
    """Test errors that some set of rounds gives, however the intervals overlap.

    `whole` turns the mean errors of the disjoint pieces into whole numbers.
    """
    intervals = run.source.test_intervals
    pieces = list(pairwise(sorted({edge for interval in intervals for edge in interval})))
    design = replace(run, observed=None, guesses=None)
    means = numerics.passive.expected_counts(edited(design, "source", test_intervals=pieces))
    counts = dict(zip(pieces, whole(means.test_errors), strict=True))
    return [
        sum(count for (start, end), count in counts.items() if lower <= start and end <= upper)
        for lower, upper in intervals
    ]


def observing_channel(run, **changes):
    """A passive run that observes the mean counts of its channel, or of that channel changed."""
    actual = edited(run, "channel", **changes)
    counts = records.PassiveCounts(
        key_counts=map(round, numerics.passive.expected_counts(actual).key_counts),
        test_errors=errors_by_piece(actual, lambda means: map(round, means)),
    )
    return replace(run, observed=counts)


def trials(run, result):
    """N q ⟨1⟩ of each key setting and of each test setting."""
    test_rounds = run.rounds * run.test_probability
    return (
        float(run.rounds - test_rounds) * np.array(result.key_probability, dtype=float),
        float(test_rounds) * np.array(result.test_probability, dtype=float),
    )


def transmittance(channel):
    loss = channel.loss_db or (channel.distance_km or 0) * (channel.attenuation_db_per_km or 0)
    return float(channel.detector_efficiency) * 10 ** (-float(loss) / 10)
