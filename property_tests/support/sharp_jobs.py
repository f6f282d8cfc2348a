"""Sharp runs with simulated counts, for the tests of the commands."""

from dataclasses import replace

from qkdcert import numerics, records

from . import load_case
from .edits import edited, with_more_loss

UNREVIEWED = "has not been peer reviewed"


def design(rounds=10**9, distance_km=75):
    """The settings of the stored observed case, without its counts and weights."""
    run = replace(
        load_case("sharp/observed"),
        rounds=rounds,
        observed=None,
        weights=None,
        error_correction=records.ErrorCorrection(efficiency="1.16"),
    )
    return edited(run, "channel", distance_km=distance_km)


def sampled(run, random, more_loss_db=0):
    """The run with Poisson counts from its channel, or a lossier one. No intervals overlap."""
    means = numerics.passive.expected_counts(with_more_loss(run, more_loss_db))
    key, test = (random.poisson(x).tolist() for x in (means.key_counts, means.test_errors))
    return replace(run, observed=records.PassiveCounts(key_counts=key, test_errors=test))
