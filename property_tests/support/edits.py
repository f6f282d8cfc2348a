"""Runs that differ from another in one respect, and what it takes to make them."""

from dataclasses import replace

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


def observing_channel(run, **changes):
    """A passive run that observes the mean counts of its channel, or of that channel changed."""
    mean = numerics.passive.expected_counts(edited(run, "channel", **changes))
    counts = records.PassiveCounts(
        key_counts=map(round, mean.key_counts), test_errors=map(round, mean.test_errors)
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
