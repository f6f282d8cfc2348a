"""A sharp run with observed counts, as the core sees it and as an independent integration does."""

from dataclasses import replace
from functools import cache

import numpy as np
from flint import ctx

from core.runs import BITS, OBSERVED, SHARP
from qkdcert.verify.checker.sharp.experiment import experiment_of
from support.sharp_rounds import Round

SEEN = replace(SHARP, observed=OBSERVED.observed)


@cache
def experiment(run):
    with ctx.workprec(100):
        return experiment_of(run, BITS)


@cache
def rounds_of(run):
    return Round(run, run.analysis.photon_cutoff)


def mean_counts(run, photons, outcomes):
    """If Bob's outcomes H and V are these operators on so many photons, and he sees no others."""
    measurement = [np.zeros((2, n + 1, n + 1)) for n in range(photons)] + [np.array(outcomes)]
    model = rounds_of(run)
    return run.rounds * model.tallies(model.chances(measurement).sum(axis=0))[0]


def floats(balls):
    return np.array(balls, float)
