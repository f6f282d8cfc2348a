"""Runs that differ from another in one respect."""

from dataclasses import replace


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
